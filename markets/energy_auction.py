"""A released import path. Nothing in vppsim uses it."""

from .clearing.energy_auction import against_orders, around_price  # noqa: F401

"""A released import path. Nothing in vppsim uses it."""

from .clearing.merit_order import Outcome, cross, match, take_cheapest  # noqa: F401

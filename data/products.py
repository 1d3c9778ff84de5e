"""A released import path. Nothing in vppsim uses it."""

from .core.products import GateClosure, OrderLimits, Product  # noqa: F401

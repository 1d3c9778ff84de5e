"""The merit order, and the auctions built on it."""

from .clearing import Clearing, stack  # noqa: F401 - a released import path

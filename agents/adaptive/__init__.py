"""`adaptive`: the one scheduler and dispatcher, with what a trading desk learns from the recent past."""

from .inputs import AdaptiveInputs
from .strategy import Adaptive, AdaptiveSettings

__all__ = ["Adaptive", "AdaptiveInputs", "AdaptiveSettings"]

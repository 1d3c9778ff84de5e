"""A battery that has lost capacity."""

from math import floor

from .store import Battery

FADE_STEP = 0.0025
"""Capacity falls by this share at a time, since each fall has the planning models built anew."""
WORN_OUT_SHARE = 0.05
"""A battery with no more than this left is worn out, and a run lets it fade no further."""


class FadedBattery(Battery):
    """Its usable energy has shrunk from the top. Degradation is still priced by the battery as built."""

    faded_share: float

    @property
    def max_mwh(self) -> float:
        return (self.soc_max - (self.soc_max - self.soc_min) * self.faded_share) * self.energy_mwh

    @property
    def day_end_range_mwh(self) -> tuple[float, float]:
        low_mwh, high_mwh = super().day_end_range_mwh
        return min(low_mwh, self.max_mwh), min(high_mwh, self.max_mwh)


def after_fade(battery: Battery, faded_mwh: float) -> Battery:
    """The battery as built, less `faded_mwh` to the nearest step."""
    share = min(
        FADE_STEP * floor(faded_mwh / battery.energy_mwh / FADE_STEP + 0.5 + 1e-6), 1 - WORN_OUT_SHARE
    )
    if not share:
        return battery
    # Strategies tell the keys that the scenario gave from those that they may choose.
    return FadedBattery.model_construct(battery.model_fields_set, **dict(battery), faded_share=share)

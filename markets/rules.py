"""Market rules as data, and the presets that name a set of them."""

from datetime import time, timedelta
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator, model_validator

from ..data.settings import Duration, Settings

Market = Literal["day_ahead", "afrr", "fcr"]
Pricing = Literal["pay-as-cleared", "pay-as-bid"]

_BLOCK_MINUTES = (15, 30, 60, 120, 180, 240, 360, 480, 720, 1_440)


class Rules(Settings):
    """How the markets clear and settle. The defaults are the `europe` preset."""

    time_zone: str = "Europe/Brussels"
    """The zone of delivery days and gate times."""
    currency: str = "EUR"
    """The label on amounts. Nothing is converted."""

    day_ahead_gate: time = time(12)
    """When day-ahead orders close, on the day before delivery."""
    price_floor: float = -500
    """The lowest day-ahead limit price, per MWh."""
    price_cap: float = 4_000
    """The highest day-ahead limit price, per MWh."""
    volume_step_mw: float = Field(0.1, ge=0)
    """Orders are multiples of this: energy is rounded to the nearest, reserve down. 0 allows any size."""
    min_bid_mw: float = Field(0, ge=0)
    """Smaller day-ahead orders are dropped."""
    min_reserve_bid_mw: float = Field(0, ge=0)
    """Smaller aFRR and FCR offers are dropped."""

    afrr_gate: time = time(9)
    """When aFRR capacity offers close, on the day before delivery."""
    afrr_block: Duration = timedelta(hours=1)
    """The length of an aFRR capacity product."""
    afrr_capacity_pricing: Pricing = "pay-as-cleared"
    """Whether awarded capacity earns the marginal price or its own."""
    afrr_ratio: Literal["demand"] | float | None = None
    """Up ÷ down capacity of each provider (χ): a number, `demand` for the system's ratio, or unset."""
    afrr_activation: Literal["merit-order", "pro-rata"] = "merit-order"
    """Whether the cheapest energy is called first, or every provider by the same share."""
    afrr_energy_pricing: Pricing = "pay-as-cleared"
    """Whether activated energy earns the marginal price or its own."""
    afrr_netting: bool = False
    """Whether a provider's up and down activation within a step cancel out before settlement."""
    shortfall_factor: float = Field(1.5, ge=0)
    """Reserve that was sold but not held costs this many times its marginal capacity price."""

    fcr_gate: time | None = None
    """When FCR offers close, on the day before delivery. Unset means there is no FCR market."""
    fcr_block: Duration = timedelta(hours=4)
    """The length of an FCR product."""
    fcr_demand_mw: float = Field(600, gt=0)
    """The FCR that the system buys. Others offer all of it at the recorded price."""
    fcr_price: float | None = Field(None, ge=0)
    """A constant FCR price, per MW and hour, for data without an `fcr_price` column."""
    fcr_deadband_hz: float = Field(0.01, ge=0)
    """No response is due within this distance of the nominal frequency."""
    fcr_full_response_hz: float = Field(0.2, gt=0)
    """The full response is due from this distance on."""

    imbalance: Literal["dual", "single"] = "dual"
    """Whether surplus and shortfall have a price each, or share one."""
    imbalance_margin: float = Field(10, ge=0)
    """Without imbalance prices in the data, deviations settle this far from the day-ahead price, per MWh."""
    extra_gas_factor: float = Field(1, ge=0)
    """Gas burnt beyond the day-ahead purchase costs this many times the gas price."""

    @field_validator("time_zone")
    @classmethod
    def _zone_exists(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f'{name!r} is not a time zone; write a name such as "Europe/Madrid"') from None
        return name

    @field_validator("day_ahead_gate", "afrr_gate", "fcr_gate")
    @classmethod
    def _gate_is_local(cls, gate: time | None) -> time | None:
        if gate is not None and (gate.tzinfo is not None or gate.second or gate.microsecond):
            raise ValueError('a gate is a local time in whole minutes, with no offset; write it as "12:00"')
        return gate

    @field_validator("afrr_block", "fcr_block")
    @classmethod
    def _blocks_fill_a_day(cls, block: timedelta) -> timedelta:
        if block / timedelta(minutes=1) not in _BLOCK_MINUTES:
            raise ValueError(
                'blocks must fill a day; write "15min", "30min", or hours that divide 24, as "4h"'
            )
        return block

    @field_validator("afrr_ratio", mode="before")
    @classmethod
    def _ratio_is_positive(cls, ratio: object) -> object:
        in_range = isinstance(ratio, int | float) and not isinstance(ratio, bool) and 0.001 <= ratio <= 1_000
        if not in_range and ratio not in (None, "demand"):
            raise ValueError(f'{ratio!r} is not a ratio; write "demand", or a number from 0.001 to 1000')
        return ratio

    @model_validator(mode="after")
    def _ranges_are_open(self) -> Self:
        for low, high in (("price_floor", "price_cap"), ("fcr_deadband_hz", "fcr_full_response_hz")):
            if getattr(self, low) >= getattr(self, high):
                values = f"{low} ({getattr(self, low):g}) is not below {high} ({getattr(self, high):g})"
                raise ValueError(f"{values}; change one of them")
        return self


_GERMANY: dict[str, Any] = {
    "time_zone": "Europe/Berlin",
    "afrr_block": "4h",
    "afrr_capacity_pricing": "pay-as-bid",
    "min_reserve_bid_mw": 1,
    "imbalance": "single",
}

PRESETS: dict[str, dict[str, Any]] = {
    "europe": {},
    "spain-2016": {
        "time_zone": "Europe/Madrid",
        "price_floor": 0,
        "price_cap": 180.3,
        "afrr_gate": time(16),
        "afrr_ratio": "demand",
        "afrr_activation": "pro-rata",
        "afrr_netting": True,
    },
    "germany-2019": _GERMANY
    | {"price_cap": 3_000, "afrr_gate": time(8), "afrr_energy_pricing": "pay-as-bid"},
    "germany-2024": _GERMANY | {"fcr_gate": time(8)},
    "britain-2020": {
        "time_zone": "Europe/London",
        "currency": "GBP",
        "day_ahead_gate": time(11),
        "price_cap": 3_000,
        "volume_step_mw": 0.001,
        "fcr_gate": time(10),
        "fcr_block": "30min",
        "fcr_price": 5,
        "fcr_deadband_hz": 0.05,
        "fcr_full_response_hz": 0.15,
        "imbalance": "single",
    },
}

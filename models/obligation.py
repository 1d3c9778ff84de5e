"""What a step owes, and what a strategy asks of each asset to meet it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import nan
from typing import Any, Self

from ..data.core.products import ReservePart

NOMINATION = "reserve_schedule"


@dataclass(frozen=True, slots=True)
class Setpoint:
    """What a strategy asks of an asset for one step."""

    power_mw: float = 0.0
    """Into the grid, before any activation. The plant adds activation and frequency response."""
    up_mw: float = 0.0
    """Short for `reserve_mw["up"]`, the asset's part of the upward aFRR; so for all four."""
    down_mw: float = 0.0
    fcr_up_mw: float = 0.0
    fcr_down_mw: float = 0.0
    heat_mw: float | None = None
    """A zone's heat pump: positive heats, negative cools. None leaves it to the thermostat."""
    keep_comfort: bool = False
    """Whether the thermostat corrects `heat_mw` where that would leave the comfort limits."""
    reserve_mw: Mapping[str, float] = field(default_factory=dict, hash=False)
    """The asset's part of each reserve, by keys such as `mfrr_up`. If no asset names a part of a reserve,
    the assets share it by their ratings."""

    def part_mw(self, key: str) -> float:
        """The asset's part of one reserve, however it was given.

        Args:
            key: Such as `up`, `fcr_down` or `mfrr_up`.

        Returns:
            The power, or 0 if none was named.
        """
        return self.reserve_mw.get(key) or getattr(self, f"{key}_mw", 0.0)


def _view(key: str, meaning: str) -> property:
    return property(lambda self: self[key], doc=meaning)


def _sum(ending: str, meaning: str) -> property:
    return property(
        lambda self: sum((mw for key, mw in self.items() if key.endswith(ending)), 0.0), doc=meaning
    )


class Obligation(dict[str, float]):
    """What an agent must deliver in one step, in MW by each product's `key`. What it does not owe is 0."""

    __slots__ = ()
    _fields = ("sold_mw", "up_mw", "down_mw", "fcr_mw", "activated_up_mw", "activated_down_mw", "gas_mw")
    _fields += ("reserve_schedule_mw", "fcr_low_mw", "fcr_high_mw")

    sold_mw = _view("sold", "The net sale of energy.")
    gas_mw = _view("gas", "The gas that was bought day-ahead.")
    reserve_schedule_mw = _view(
        NOMINATION, "The nominated power of the assets that can be activated, or NaN."
    )
    up_mw = _view("up", "Upward aFRR capacity.")
    down_mw = _view("down", "Downward aFRR capacity.")
    activated_up_mw = _view("activated_up", "Upward aFRR activation.")
    activated_down_mw = _view("activated_down", "Downward aFRR activation.")
    fcr_mw = _view("fcr", "Symmetric frequency response.")
    fcr_low_mw = _sum("_low", "Response to low frequency alone, where the two sides are sold apart.")
    fcr_high_mw = _sum("_high", "Response to high frequency alone.")

    def __init__(self, *values_mw: Any, **named_mw: float) -> None:
        """Give a mapping by product key, or name each volume as in `Obligation(sold_mw=2, mfrr_up_mw=1)`."""
        if values_mw and isinstance(values_mw[0], dict):
            super().__init__(values_mw[0])
        else:
            named_mw = dict(zip(self._fields, values_mw, strict=False)) | named_mw
        for name, mw in named_mw.items():
            self[name.removesuffix("_mw")] = mw

    def __missing__(self, key: str) -> float:
        return nan if key == NOMINATION else 0.0

    @property
    def response_mw(self) -> tuple[float, float]:
        """All frequency response, up and down."""
        return self.fcr_mw + self.fcr_low_mw, self.fcr_mw + self.fcr_high_mw

    def _replace(self, **named_mw: float) -> Self:
        return type(self)(self, **named_mw)

    def _asdict(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in self._fields}


def held_mw(obligation: Obligation, parts: Iterable[ReservePart]) -> list[float]:
    """The reserve that some parts need, up and down."""
    totals_mw = [0.0, 0.0]
    for part in parts:
        totals_mw[part.side] += part.total_mw(obligation)
    return totals_mw


def activated_mw(obligation: Obligation, parts: Iterable[ReservePart]) -> list[float]:
    """The activation of some parts, up and down."""
    totals_mw = [0.0, 0.0]
    for part in parts:
        if product := part.activation:
            totals_mw[part.side] += obligation[product.key]
    return totals_mw

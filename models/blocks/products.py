"""The things that a plant bids for: energy, each kind of reserve, and gas."""

from collections.abc import Sequence
from typing import Any

from ..outlook import Reserve, Series, Volume
from ..solver.program import Program
from .frame import Frame
from .part import Part


class Product(Part):
    """A bid at a price. It is a decision until its market clears, and the award from then on."""

    def __init__(self, model: Any, name: str, frame: Frame) -> None:
        super().__init__(model, name, frame.shape)
        self._frame = frame
        self.price = self.parameter("price", over=(self.steps,))
        self._low_mw, self._high_mw = self.parameter("low_mw"), self.parameter("high_mw")
        self.volume_mw = self.variable("volume_mw", self._low_mw, self._high_mw)
        self.constrain(self._one_bid)

    def load_bid(self, program: Program, volume: Volume, price: Series) -> None:
        program[self._low_mw], program[self._high_mw] = volume
        program[self.price] = price

    def amount(self, s: int, t: int) -> Any:
        """price·volume·Δ"""
        return self.hours * self.price[t] * self.volume_mw[s, t]

    def _one_bid(self, s: int, t: int) -> Any:
        """The first stage's bid is the same in all scenarios."""
        return self._frame.non_anticipative(self.volume_mw, s, t)


class ReserveProduct(Product):
    """Capacity R that the units hold between them. Only an award can fall short, never an open bid."""

    def __init__(self, model: Any, name: str, frame: Frame, sides: Sequence[Sequence[Any]]) -> None:
        """Each of `sides` lists the units' variables that must add up to the capacity."""
        super().__init__(model, name, frame)
        self._sides = sides
        self._same_block = self.parameter("same_block", over=(self.steps,))
        self._shortfall_price = self.parameter("shortfall_price", over=(self.steps,))
        self.energy_value = self.parameter("energy_value")
        self.shortfall_mw = self.variable("shortfall_mw", high=self._low_mw)
        self.constrain(self._held, over=(self.scenarios, self.steps, range(len(sides))))
        self.constrain(self._whole_blocks)

    def load(self, program: Program, reserve: Reserve) -> None:
        self.load_bid(program, reserve.volume, reserve.capacity_price)
        program[self._same_block] = reserve.same_block
        program[self._shortfall_price] = reserve.shortfall_price
        program[self.energy_value] = reserve.activated_share * reserve.energy_price

    def energy_amount(self, s: int, t: int) -> Any:
        """energy price·μ·R·Δ"""
        return self.hours * self.energy_value[s, t] * self.volume_mw[s, t]

    def shortfall_cost(self, s: int, t: int) -> Any:
        return self.hours * self._shortfall_price[t] * self.shortfall_mw[s, t]

    def _held(self, s: int, t: int, side: int) -> Any:
        """Σ_units r + shortfall = R"""
        return sum(part[s, t] for part in self._sides[side]) + self.shortfall_mw[s, t] == self.volume_mw[s, t]

    def _whole_blocks(self, s: int, t: int) -> Any:
        """R(t) = R(t−1) within a block"""
        return self._same_block[t] * (self.volume_mw[s, t] - self.volume_mw[s, t - 1]) == 0 if t else None

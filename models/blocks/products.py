"""A planning model's term for each product that the plant trades."""

from collections.abc import Sequence
from typing import Any

from ...data.core.products import Product
from ..inputs import ModelInputs, Reserve, Series, Volume
from ..solver.program import Program
from .frame import Frame
from .part import Part


class BidTerm(Part):
    """A bid at a price. It is a decision until its market clears, and the award from then on."""

    def __init__(self, model: Any, name: str, frame: Frame) -> None:
        super().__init__(model, name, frame.shape)
        self._frame = frame
        self.price = self.parameter("price", over=self.steps)
        self._low_mw = self.parameter("low_mw")
        self._high_mw = self.parameter("high_mw")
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


class EnergyTerm(BidTerm):
    """The net position S. What it adds to the position held, H, is one volume for a whole product."""

    def __init__(self, model: Any, frame: Frame) -> None:
        super().__init__(model, "energy", frame)
        self._held_mw = self.parameter("held_mw", over=self.steps)
        if self.shape.energy_blocks:
            self._same_block = self.parameter("same_block", over=self.steps)
            self.constrain(self._whole_blocks)
        if self.shape.trading_costs:
            self._cost = self.parameter("cost", over=self.steps)
            self._sale_mw = self.variable("sale_mw")
            self._purchase_mw = self.variable("purchase_mw")
            self.constrain(self._traded)

    def load(self, program: Program, inputs: ModelInputs) -> None:
        self.load_bid(program, inputs.sold, inputs.price)
        program[self._held_mw] = inputs.held_mw
        if self.shape.energy_blocks:
            program[self._same_block] = inputs.same_block
        if self.shape.trading_costs:
            program[self._cost] = inputs.trading_cost

    def amount(self, s: int, t: int) -> Any:
        """(price·S − cost·(sale + purchase))·Δ"""
        if not self.shape.trading_costs:
            return super().amount(s, t)
        return super().amount(s, t) - self.hours * self._cost[t] * self.turnover_mw(s, t)

    def turnover_mw(self, s: int, t: int) -> Any:
        """sale + purchase"""
        return self._sale_mw[s, t] + self._purchase_mw[s, t]

    def _traded(self, s: int, t: int) -> Any:
        """S − H = sale − purchase"""
        return self.volume_mw[s, t] - self._held_mw[t] == self._sale_mw[s, t] - self._purchase_mw[s, t]

    def _whole_blocks(self, s: int, t: int) -> Any:
        """S(t) − H(t) = S(t−1) − H(t−1) within a block"""
        before_mw, now_mw = (self.volume_mw[s, u] - self._held_mw[u] for u in (max(t - 1, 0), t))
        return self._same_block[t] * (now_mw - before_mw) == 0 if t else None


class ReserveTerm(BidTerm):
    """A reserve product's capacity R. Only an award can fall short, never an open bid."""

    def __init__(self, model: Any, frame: Frame, product: Product) -> None:
        super().__init__(model, f"reserve_{product.key}", frame)
        self.product = product
        self._same_block = self.parameter("same_block", over=self.steps)
        self._shortfall_price = self.parameter("shortfall_price", over=self.steps)
        self._energy_value = self.parameter("energy_value")
        self._opportunity_cost = self.parameter("opportunity_cost", over=self.steps)
        self.extra_hours = self.parameter("extra_hours", over=())
        self.shortfall_mw = self.variable("shortfall_mw", high=self._low_mw)

    def hold(self, sides: Sequence[tuple[Sequence[Any], Sequence["ReserveTerm"]]]) -> None:
        """Each side pairs the units' variables with the products, this among them, that they must cover."""
        self.constrain(self._held, each=sides)
        self.constrain(self._whole_blocks)

    def load(self, program: Program, reserve: Reserve) -> None:
        self.load_bid(program, reserve.volume, reserve.capacity_price)
        program[self._same_block] = reserve.same_block
        program[self.extra_hours] = reserve.extra_hours
        program[self._shortfall_price] = reserve.shortfall_price
        program[self._energy_value] = reserve.activated_share * reserve.energy_price
        program[self._opportunity_cost] = reserve.opportunity_cost

    def penalty(self, s: int, t: int) -> Any:
        """opportunity cost·R·Δ"""
        return self.hours * self._opportunity_cost[t] * self.volume_mw[s, t]

    def energy_amount(self, s: int, t: int) -> Any:
        """±energy price·μ·R·Δ"""
        sign = self.product.activation.sign if self.product.activation else 0
        return sign * self.hours * self._energy_value[s, t] * self.volume_mw[s, t]

    def shortfall_cost(self, s: int, t: int) -> Any:
        return self.hours * self._shortfall_price[t] * self.shortfall_mw[s, t]

    def _held(self, s: int, t: int, side: Any) -> Any:
        """Σ_units r + Σ_products shortfall = Σ_products R"""
        parts, terms = side
        held_mw = sum(part[s, t] for part in parts) + sum(term.shortfall_mw[s, t] for term in terms)
        return held_mw == sum(term.volume_mw[s, t] for term in terms)

    def _whole_blocks(self, s: int, t: int) -> Any:
        """R(t) = R(t−1) within a block"""
        return self._same_block[t] * (self.volume_mw[s, t] - self.volume_mw[s, t - 1]) == 0 if t else None

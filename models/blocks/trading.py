"""Ties the units to the markets: bids, balances and the grid connection."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..outlook import Outlook
from ..portfolio import Portfolio
from ..solver.program import Program
from .frame import Frame
from .part import Part
from .products import Product, ReserveProduct
from .unit import Unit

TIE_BREAK_PER_MWH = 1e-3
"""Keeps a deviation, or gas bought late, strictly worse than trading day-ahead."""


class Trading(Part):
    """The day-ahead sale S, reserve R↑, R↓ and F, gas, and the imbalance that closes the power balance."""

    def __init__(self, model: Any, frame: Frame, portfolio: Portfolio, units: Sequence[Unit[Any]]) -> None:
        super().__init__(model, "trading", frame.shape)
        self._frame, self._units = frame, units
        self.energy = Product(model, "day_ahead", frame)
        self._long_price = self.parameter("long_price", over=(self.steps,))
        self._short_price = self.parameter("short_price", over=(self.steps,))
        self.long_mw, self.short_mw = self.variable("long_mw"), self.variable("short_mw")
        self.amounts: dict[str, Callable[[int, int], Any]] = {
            "day_ahead": self.energy.amount,
            "imbalance": self._imbalance_amount,
        }
        """The income at a node, by ledger item."""
        self.reserves: dict[str, ReserveProduct] = {}
        if self.shape.afrr:
            self._add_afrr(model)
        if self.shape.fcr:
            sides = [self._parts("fcr_up_mw"), self._parts("fcr_down_mw")]
            self.reserves["fcr"] = ReserveProduct(model, "fcr", frame, sides)
            self.amounts["fcr_capacity"] = self.reserves["fcr"].amount
        if reserves := self.reserves.values():
            self.amounts["reserve_shortfall"] = lambda s, t: -sum(r.shortfall_cost(s, t) for r in reserves)
        self.gas = self._add_gas(model) if self._parts("gas_mw") else None
        self.constrain(self._power_balance)
        if portfolio.grid_limit_mw is not None:
            self._line_mw = portfolio.grid_limit_mw
            self.constrain(self._export_limit, self._import_limit)

    def load(self, program: Program, outlook: Outlook) -> None:
        price = outlook.day_ahead_price
        self.energy.load_bid(program, outlook.sold, price)
        program[self._long_price] = np.minimum(outlook.long_price, price - TIE_BREAK_PER_MWH)
        program[self._short_price] = np.maximum(outlook.short_price, price + TIE_BREAK_PER_MWH)
        for name, product in self.reserves.items():
            product.load(program, getattr(outlook, name))
        if self.shape.afrr and not self.shape.real_time:
            ratio = np.nan if outlook.up_ratio is None else outlook.up_ratio
            program[self._has_ratio], program[self._ratio] = ~np.isnan(ratio), np.nan_to_num(ratio)
        if self.gas is not None:
            self.gas.load_bid(program, outlook.gas, outlook.gas_price)
            program[self._extra_gas_price] = np.maximum(outlook.extra_gas_price, 0) + TIE_BREAK_PER_MWH

    def _parts(self, name: str) -> list[Any]:
        return [part for unit in self._units if (part := getattr(unit, name)) is not None]

    def _add_afrr(self, model: Any) -> None:
        up, down = (
            ReserveProduct(model, f"afrr_{side}", self._frame, [self._parts(f"{side}_mw")])
            for side in ("up", "down")
        )
        self.reserves |= {"up": up, "down": down}
        self.amounts |= {
            "afrr_up_capacity": up.amount,
            "afrr_down_capacity": down.amount,
            "afrr_up_energy": up.energy_amount,
            "afrr_down_energy": lambda s, t: -down.energy_amount(s, t),
        }
        if not self.shape.real_time:
            self._has_ratio = self.parameter("has_ratio", over=(self.steps,))
            self._ratio = self.parameter("ratio", over=(self.steps,))
            self.constrain(self._reserve_ratio)

    def _add_gas(self, model: Any) -> Product:
        gas = self._gas = Product(model, "gas", self._frame)
        self._extra_gas_price = self.parameter("extra_gas_price", over=(self.steps,))
        self._extra_gas_mw = self.variable("extra_gas_mw")
        self.amounts["fuel"] = lambda s, t: (
            -gas.amount(s, t) - self.hours * self._extra_gas_price[t] * self._extra_gas_mw[s, t]
        )
        self.constrain(self._gas_balance)
        return gas

    def _imbalance_amount(self, s: int, t: int) -> Any:
        return self.hours * (
            self._long_price[t] * self.long_mw[s, t] - self._short_price[t] * self.short_mw[s, t]
        )

    def _power_balance(self, s: int, t: int) -> Any:
        """Σ_units p − S − (μ↑·R↑ − μ↓·R↓) = long − short"""
        owed_mw = self.energy.volume_mw[s, t]
        if self.shape.afrr:
            up, down = self.reserves["up"], self.reserves["down"]
            owed_mw = owed_mw + self._frame.activation_mw(up.volume_mw, down.volume_mw, s, t)
        power_mw = sum(unit.power_mw[s, t] for unit in self._units)
        return power_mw - owed_mw == self.long_mw[s, t] - self.short_mw[s, t]

    def _reserve_ratio(self, s: int, t: int) -> Any:
        """R↑ = χ·R↓"""
        up, down = self.reserves["up"], self.reserves["down"]
        return self._has_ratio[t] * up.volume_mw[s, t] == self._ratio[t] * down.volume_mw[s, t]

    def _gas_balance(self, s: int, t: int) -> Any:
        """Σ_units gas ≤ bought + extra"""
        burnt_mw = sum(part[s, t] for part in self._parts("gas_mw"))
        return burnt_mw <= self._gas.volume_mw[s, t] + self._extra_gas_mw[s, t]

    def _export_limit(self, s: int, t: int) -> Any:
        """Σ_units (b + r↑ + f↑) ≤ line"""
        return sum(unit.highest_mw(s, t) for unit in self._units) <= self._line_mw

    def _import_limit(self, s: int, t: int) -> Any:
        """−Σ_units (b − r↓ − f↓) ≤ line"""
        return -sum(unit.lowest_mw(s, t) for unit in self._units) <= self._line_mw

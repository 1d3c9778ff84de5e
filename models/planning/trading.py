"""Ties the units to the markets: bids, balances and the grid connection."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from math import inf
from typing import Any

import numpy as np

from ...data.core.books import DIRECTIONS
from ..assets.unit import Unit
from ..blocks.frame import Frame
from ..blocks.part import Part
from ..blocks.price_slope import PriceSlope
from ..blocks.products import BidTerm, EnergyTerm, ReserveTerm
from ..inputs import ModelInputs, Reserve
from ..portfolio import Portfolio
from ..solver.program import Program

TIE_BREAK_PER_MWH = 1e-3
"""Keeps a deviation, or gas bought late, strictly worse than a trade."""


_NOT_TRADED = Reserve()
Amount = Callable[[int, int], Any]
ENERGY = "energy"
"""Stands for the ledger item of whichever market trades the energy."""


class Trading(Part):
    """The net sale S, each reserve product, gas, and the imbalance that closes the power balance."""

    def __init__(self, model: Any, frame: Frame, portfolio: Portfolio, units: Sequence[Unit[Any]]) -> None:
        super().__init__(model, "trading", frame.shape)
        self._frame = frame
        self._units = units
        self.energy = EnergyTerm(model, frame)
        self._long_price = self.parameter("long_price", over=(self.steps,))
        self._short_price = self.parameter("short_price", over=(self.steps,))
        self._deviation_penalty = self.parameter("deviation_penalty", over=(self.steps,))
        self.long_mw, self.short_mw = self.variable("long_mw"), self.variable("short_mw")
        self.amounts: dict[str, list[Amount]] = defaultdict(list)
        """The parts of the income at a node, by ledger item."""
        self.amounts |= {ENERGY: [self.energy.amount], "imbalance": [self._imbalance_amount]}
        if self.shape.imbalance_slope_per_mw:
            low_mw, high_mw = portfolio.power_range_mw
            slope = PriceSlope(model, self.shape, self.long_mw, self.short_mw, high_mw - low_mw)
            self.amounts["imbalance"].append(lambda s, t: -slope.cost(s, t))
        self.reserves = {product.key: ReserveTerm(model, frame, product) for product in self.shape.reserves}
        for term in self.reserves.values():
            self._add_reserve(term)
        self._limits = [
            limit for limit in self.shape.limits if any(key in self.reserves for key, _ in limit.weights)
        ]
        if self._limits:
            self._most = self.parameter("most", over=(range(len(self._limits)), self.steps))
            self.constrain(self._prequalified, over=(self.scenarios, self.steps, range(len(self._limits))))
        if self._parts("longer_up_mwh"):
            self.constrain(self._longer_services, over=(self.scenarios, self.steps, DIRECTIONS))
        self._in_band = {"up", "down"} <= self.reserves.keys() and not self.shape.real_time
        if self._in_band:
            self._has_ratio = self.parameter("has_ratio", over=(self.steps,))
            self._ratio = self.parameter("ratio", over=(self.steps,))
            self.constrain(self._reserve_ratio)
        self.gas = self._add_gas(model) if self._parts("gas_mw") else None
        self.constrain(self._power_balance)
        self._line = portfolio.line
        self._fees = portfolio.fees
        if self._line.export_mw < inf:
            self.constrain(self._export_limit)
        if self._line.import_mw < inf:
            self.constrain(self._import_limit)
        self._add_fees()

    def load(self, program: Program, inputs: ModelInputs) -> None:
        self.energy.load(program, inputs)
        if self.shape.deliberate_imbalance:
            long_price = inputs.long_price - TIE_BREAK_PER_MWH
            short_price = np.maximum(inputs.short_price, inputs.long_price) + TIE_BREAK_PER_MWH
        else:
            gap = inputs.trading_cost + TIE_BREAK_PER_MWH
            long_price = np.minimum(inputs.long_price, inputs.price - gap)
            short_price = np.maximum(inputs.short_price, inputs.price + gap)
        program[self._long_price] = long_price
        program[self._short_price] = short_price
        program[self._deviation_penalty] = inputs.deviation_penalty
        for key, term in self.reserves.items():
            term.load(program, inputs.reserves.get(key, _NOT_TRADED))
        if self._limits:
            # An award may pass a limit by the market's tolerance.
            held = [
                sum(w * inputs.reserves.get(key, _NOT_TRADED).volume.low_mw for key, w in limit.weights)
                for limit in self._limits
            ]
            program[self._most] = [
                np.maximum(limit.most, mw + np.zeros(len(self.steps)))
                for limit, mw in zip(self._limits, held, strict=True)
            ]
        if self._in_band:
            ratio = np.nan if inputs.up_ratio is None else inputs.up_ratio
            program[self._has_ratio] = ~np.isnan(ratio)
            program[self._ratio] = np.nan_to_num(ratio)
        if self.gas is not None:
            self.gas.load_bid(program, inputs.gas, inputs.gas_price)
            program[self._extra_gas_price] = np.maximum(inputs.extra_gas_price, 0) + TIE_BREAK_PER_MWH

    def penalty(self, s: int, t: int) -> Any:
        """deviation penalty·(long + short)·Δ, and the reserves' opportunity costs"""
        deviation = self.hours * self._deviation_penalty[t] * (self.long_mw[s, t] + self.short_mw[s, t])
        return deviation + sum(term.penalty(s, t) for term in self.reserves.values())

    def _parts(self, name: str) -> list[Any]:
        return [part for unit in self._units if (part := getattr(unit, name)) is not None]

    def _sharing(self, kind: str, side: str) -> list[ReserveTerm]:
        """The products of a kind that need headroom on one side."""
        terms = self.reserves.values()
        return [term for term in terms if term.product.kind == kind and term.product.acts(side)]

    def _add_reserve(self, term: ReserveTerm) -> None:
        product = term.product
        prefix = "fcr_" if product.kind == "response" else ""
        sharing = {side: self._sharing(product.kind, side) for side in DIRECTIONS}
        term.hold(
            [
                (self._parts(f"{prefix}{side}_mw"), terms)
                for side, terms in sharing.items()
                if terms[:1] == [term]
            ]
        )
        self.amounts[product.name].append(term.amount)
        self.amounts["reserve_shortfall"].append(lambda s, t: -term.shortfall_cost(s, t))
        if product.activation is not None:
            self.amounts[product.activation.name].append(term.energy_amount)

    def _add_fees(self) -> None:
        if self._fees.exchange_per_mwh and self.shape.trading_costs:
            # It is part of the trading cost, but an item of its own in the ledger.
            self.amounts[ENERGY].append(self._exchange_fee)
            self.amounts["fees"].append(lambda s, t: -self._exchange_fee(s, t))
        if self._fees.import_per_mwh or self._fees.export_per_mwh:
            self._import_mw, self._export_mw = self.variable("import_mw"), self.variable("export_mw")
            self.amounts["fees"].append(lambda s, t: -self._grid_fee(s, t))
            self.constrain(self._metered)

    def _exchange_fee(self, s: int, t: int) -> Any:
        """fee·(sale + purchase)·Δ"""
        return self.hours * self._fees.exchange_per_mwh * self.energy.turnover_mw(s, t)

    def _grid_fee(self, s: int, t: int) -> Any:
        """(import fee·import + export fee·export)·Δ"""
        fees = self._fees
        return self.hours * (
            fees.import_per_mwh * self._import_mw[s, t] + fees.export_per_mwh * self._export_mw[s, t]
        )

    def _metered(self, s: int, t: int) -> Any:
        """Σ_units p = export − import"""
        return (
            sum(unit.power_mw[s, t] for unit in self._units) == self._export_mw[s, t] - self._import_mw[s, t]
        )

    def _add_gas(self, model: Any) -> BidTerm:
        gas = self._gas = BidTerm(model, "gas", self._frame)
        self._extra_gas_price = self.parameter("extra_gas_price", over=(self.steps,))
        self._extra_gas_mw = self.variable("extra_gas_mw")
        self.amounts["fuel"].append(
            lambda s, t: -gas.amount(s, t) - self.hours * self._extra_gas_price[t] * self._extra_gas_mw[s, t]
        )
        self.constrain(self._gas_balance)
        return gas

    def _imbalance_amount(self, s: int, t: int) -> Any:
        return self.hours * (
            self._long_price[t] * self.long_mw[s, t] - self._short_price[t] * self.short_mw[s, t]
        )

    def _power_balance(self, s: int, t: int) -> Any:
        """Σ_units p − S − (μ↑·R↑ − μ↓·R↓) = long − short"""
        committed_mw = self.energy.volume_mw[s, t]
        if {"up", "down"} <= self.reserves.keys():
            up = self.reserves["up"]
            down = self.reserves["down"]
            committed_mw = committed_mw + self._frame.activation_mw(up.volume_mw, down.volume_mw, s, t)
        power_mw = sum(unit.power_mw[s, t] for unit in self._units)
        return power_mw - committed_mw == self.long_mw[s, t] - self.short_mw[s, t]

    def _prequalified(self, s: int, t: int, k: int) -> Any:
        """Σ_products weight·R ≤ most, for each limit of the prequalification"""
        weights = self._limits[k].weights
        return (
            sum(w * self.reserves[key].volume_mw[s, t] for key, w in weights if key in self.reserves)
            <= self._most[k, t]
        )

    def _longer_services(self, s: int, t: int, side: str) -> Any:
        """Σ_units longer ≥ Σ_services (τ − τ_shortest)·(R − shortfall)"""
        shortest = min(terms.held_hours for terms in self.shape.terms("response"))
        needed_mwh = sum(
            (terms.held_hours - shortest) * (term.volume_mw[s, t] - term.shortfall_mw[s, t])
            for term in self._sharing("response", side)
            if (terms := term.product.terms)
        )
        return sum(part[s, t] for part in self._parts(f"longer_{side}_mwh")) >= needed_mwh

    def _reserve_ratio(self, s: int, t: int) -> Any:
        """R↑ = χ·R↓"""
        up = self.reserves["up"]
        down = self.reserves["down"]
        return self._has_ratio[t] * up.volume_mw[s, t] == self._ratio[t] * down.volume_mw[s, t]

    def _gas_balance(self, s: int, t: int) -> Any:
        """Σ_units gas ≤ bought + extra"""
        burnt_mw = sum(part[s, t] for part in self._parts("gas_mw"))
        return burnt_mw <= self._gas.volume_mw[s, t] + self._extra_gas_mw[s, t]

    def _export_limit(self, s: int, t: int) -> Any:
        """Σ_units (b + r↑ + f↑) ≤ line"""
        return sum(unit.highest_mw(s, t) for unit in self._units) <= self._line.export_mw

    def _import_limit(self, s: int, t: int) -> Any:
        """−Σ_units (b − r↓ − f↓) ≤ line"""
        return -sum(unit.lowest_mw(s, t) for unit in self._units) <= self._line.import_mw

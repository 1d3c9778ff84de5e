"""Ties the units to the markets: bids, balances and the grid connection."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from typing import Any

import numpy as np

from ...data.core.products import Limit, ReservePart
from ..assets.unit import Unit
from ..blocks.frame import Frame
from ..blocks.part import Part
from ..blocks.price_slope import PriceSlope
from ..blocks.products import BidTerm, EnergyTerm, ReserveTerm
from ..inputs import ModelInputs
from ..portfolio import Portfolio
from ..solver.program import Program

TIE_BREAK_PER_MWH = 1e-3
"""Keeps a deviation, or gas bought late, strictly worse than a trade."""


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
        self._long_price = self.parameter("long_price", over=self.steps)
        self._short_price = self.parameter("short_price", over=self.steps)
        self._deviation_penalty = self.parameter("deviation_penalty", over=self.steps)
        self.long_mw = self.variable("long_mw")
        self.short_mw = self.variable("short_mw")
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
            (limit, self.parameter(f"most_{n}", over=self.steps))
            for n, limit in enumerate(self.shape.limits)
            if any(key in self.reserves for key, _ in limit.weights)
        ]
        self.constrain(self._prequalified, each=self._limits)
        longer = [part for part in self.shape.parts if any(part in unit.longer_mwh for unit in units)]
        self.constrain(self._longer_services, each=longer)
        self._bands = {
            part: (
                self.parameter(f"has_{part.key}_ratio", over=self.steps),
                self.parameter(f"{part.key}_ratio", over=self.steps),
            )
            for part in self.shape.parts_of("capacity", 0)
            if part.products[0].ratio is not None and not self.shape.real_time
        }
        self.constrain(self._reserve_ratio, each=list(self._bands))

        self._burnt_mw = [unit.gas_mw for unit in units if unit.gas_mw is not None]
        self.gas = self._add_gas(model) if self._burnt_mw else None
        self.constrain(self._power_balance)
        lines = [
            (side, line_mw, [unit for unit in units if unit.asset in site.assets])
            for side in (0, 1)
            for site in portfolio.sites
            if (line_mw := site.line[side]) < inf
        ]
        self.constrain(self._connection, each=lines)
        self._exchange_fee_per_mwh = portfolio.fees.exchange_per_mwh
        self._add_rates()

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
            term.load(program, inputs.reserve(key))
        for limit, most in self._limits:
            # An award may pass a limit by the market's tolerance.
            held = sum(w * inputs.reserve(key).volume.low_mw for key, w in limit.weights)
            program[most] = np.maximum(limit.most, held)
        for part, (has_ratio, parameter) in self._bands.items():
            ratio = inputs.reserve(part.key).ratio
            program[has_ratio] = ~np.isnan(ratio)
            program[parameter] = np.nan_to_num(ratio)
        for n, parameter in enumerate(self._rates):
            program[parameter] = inputs.rates[n]
        if self.gas is not None:
            self.gas.load_bid(program, inputs.gas, inputs.gas_price)
            program[self._extra_gas_price] = np.maximum(inputs.extra_gas_price, 0) + TIE_BREAK_PER_MWH

    def penalty(self, s: int, t: int) -> Any:
        """deviation penalty·(long + short)·Δ, and the reserves' opportunity costs"""
        deviation = self.hours * self._deviation_penalty[t] * (self.long_mw[s, t] + self.short_mw[s, t])
        return deviation + sum(term.penalty(s, t) for term in self.reserves.values())

    def _add_reserve(self, term: ReserveTerm) -> None:
        product = term.product
        term.hold(
            [
                (
                    [u.parts_mw[part] for u in self._units if part in u.parts_mw],
                    [self.reserves[p.key] for p in part.products],
                )
                for part in self.shape.parts
                if part.products[0] == product
            ]
        )
        self.amounts[product.name].append(term.amount)
        self.amounts["reserve_shortfall"].append(lambda s, t: -term.shortfall_cost(s, t))
        if product.activation is not None:
            self.amounts[product.activation.name].append(term.energy_amount)

    def _add_rates(self) -> None:
        if self._exchange_fee_per_mwh and self.shape.trading_costs:
            # It is part of the trading cost, but an item of its own in the ledger.
            self.amounts[ENERGY].append(self._exchange_fee)
            self.amounts["fees"].append(lambda s, t: -self._exchange_fee(s, t))
        flows_mw: dict[tuple[str, str], Any] = {
            ("output", unit.asset.name): unit.power_mw for unit in self._units
        }
        if any(flow in ("import", "export") for _, flow, _ in self.shape.rates):
            flows_mw["import", ""] = self._import_mw = self.variable("import_mw")
            flows_mw["export", ""] = self._export_mw = self.variable("export_mw")
            self.constrain(self._metered)
        self._rates = [self.parameter(f"rate_{n}", over=self.steps) for n in range(len(self.shape.rates))]
        for rate, (item, flow, asset) in zip(self._rates, self.shape.rates, strict=True):
            self.amounts[item].append(partial(self._at_rate, rate, flows_mw.get((flow, asset))))

    def _exchange_fee(self, s: int, t: int) -> Any:
        """fee·(sale + purchase)·Δ"""
        return self.hours * self._exchange_fee_per_mwh * self.energy.turnover_mw(s, t)

    def _at_rate(self, rate: Any, flow_mw: Any, s: int, t: int) -> Any:
        """rate·flow·Δ, or rate·Δ for a price on time"""
        return self.hours * rate[t] * (1 if flow_mw is None else flow_mw[s, t])

    def _metered(self, s: int, t: int) -> Any:
        """Σ_units p = export − import"""
        return (
            sum(unit.power_mw[s, t] for unit in self._units) == self._export_mw[s, t] - self._import_mw[s, t]
        )

    def _add_gas(self, model: Any) -> BidTerm:
        gas = self._gas = BidTerm(model, "gas", self._frame)
        self._extra_gas_price = self.parameter("extra_gas_price", over=self.steps)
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
        reserves_mw = {key: term.volume_mw for key, term in self.reserves.items()}
        committed_mw = self.energy.volume_mw[s, t] + self._frame.activation_mw(reserves_mw, s, t)
        power_mw = sum(unit.power_mw[s, t] for unit in self._units)
        return power_mw - committed_mw == self.long_mw[s, t] - self.short_mw[s, t]

    def _prequalified(self, s: int, t: int, bound: tuple[Limit, Any]) -> Any:
        """Σ_products weight·R ≤ most, for each limit of the prequalification"""
        limit, most = bound
        return (
            sum(w * self.reserves[key].volume_mw[s, t] for key, w in limit.weights if key in self.reserves)
            <= most[t]
        )

    def _longer_services(self, s: int, t: int, part: ReservePart) -> Any:
        """Σ_units longer ≥ Σ_services (τ − τ_shortest + extra hours)·(R − shortfall)"""
        shortest = min(product.held_hours for product in part.products)
        needed_mwh = sum(
            (term.product.held_hours - shortest + term.extra_hours)
            * (term.volume_mw[s, t] - term.shortfall_mw[s, t])
            for term in (self.reserves[product.key] for product in part.products)
        )
        return (
            sum(unit.longer_mwh[part][s, t] for unit in self._units if part in unit.longer_mwh) >= needed_mwh
        )

    def _reserve_ratio(self, s: int, t: int, up: ReservePart) -> Any:
        """R↑ = χ·R↓"""
        has_ratio, ratio = self._bands[up]
        up_mw, down_mw = (self.reserves[part.key].volume_mw[s, t] for part in (up, self.shape.opposite(up)))
        return has_ratio[t] * up_mw == ratio[t] * down_mw

    def _gas_balance(self, s: int, t: int) -> Any:
        """Σ_units gas ≤ bought + extra"""
        burnt_mw = sum(part[s, t] for part in self._burnt_mw)
        return burnt_mw <= self._gas.volume_mw[s, t] + self._extra_gas_mw[s, t]

    def _connection(self, s: int, t: int, line: Any) -> Any:
        """Σ_units (b + r↑ + f↑) ≤ export limit, and −Σ_units (b − r↓ − f↓) ≤ import limit, at each site"""
        side, line_mw, units = line
        return sum(-unit.lowest_mw(s, t) if side else unit.highest_mw(s, t) for unit in units) <= line_mw

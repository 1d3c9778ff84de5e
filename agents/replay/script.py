"""Which columns of `data.replay` an agent replays, checked for the whole run before it begins."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from ...data.core.arrays import Bools, Floats
from ...data.core.columns import plain_name
from ...data.core.errors import InputError
from ...data.core.products import Product, parts_of
from ...data.core.settings import Settings
from ...data.importing.replay import ReplayTable
from ...markets.orders.periods import Periods
from ...markets.registry import MARKETS
from ...markets.rules.rules import Rules
from ...markets.timetable import Timetable
from ...models.assets.base import Asset
from ...models.portfolio import Portfolio

NOMINATION = "reserve_schedule_mw"


class ReplaySettings(Settings):
    """How `replay` reads `data.replay`."""

    empty_is_no_order: bool = False
    """Whether an empty volume, or a missing row, means that nothing was ordered. If not, it is an error."""


class OrderColumns(NamedTuple):
    """One order in each step of the calendar."""

    volume_mw: Floats
    limit_price: Floats
    """NaN is any price."""
    energy_limit_price: Floats
    """Of capacity that the operator activates."""


def stem_of(product: Product) -> str:
    """How a product's columns begin: `day_ahead`, `intraday_auction_2`, `afrr_up`, `fcr_dc_low` or `gas`."""
    if product.kind == "fuel":
        return "gas"
    return "_".join(filter(None, (product.name.removesuffix("_capacity"), product.detail)))


class Script:
    """An agent's part of the table. It raises `InputError` with all that keeps it from being replayed."""

    def __init__(
        self,
        table: ReplayTable,
        agents: Sequence[str],
        portfolio: Portfolio,
        rules: Rules,
        timetable: Timetable,
        steps: range,
        settings: ReplaySettings,
    ) -> None:
        """`agents` names this agent first, and then all others. `timetable` has its own markets."""
        self._table = table
        self._timetable = timetable
        self._calendar = timetable.calendar
        self._steps = steps
        self._run = slice(steps.start, steps.stop)
        self._first_day = self._calendar.day_of(steps.start)
        self._settings = settings
        self._rules = rules
        own, *others = (f"{plain_name(name)}_" for name in agents)
        self._headings = {name: name for name in table.columns if not name.startswith(tuple(others))}
        self._headings |= {n.removeprefix(own): n for n in table.columns if n.startswith(own)}
        self._used: set[str] = set()
        self._known: list[str] = []
        self._problems: list[str] = []
        self.warnings: list[str] = []
        self.orders = self._orders(portfolio)
        """By the stem of each product."""
        self.setpoints = {asset.name: self._setpoints(asset, portfolio) for asset in portfolio.assets}
        """By asset, and by field of its `Setpoint` or key of a reserve."""
        self.nomination_mw = self._whole(NOMINATION) if portfolio.giving("capacity") else None
        self._check_the_rest()
        if self._problems:
            raise InputError(*dict.fromkeys(self._problems))

    def _orders(self, portfolio: Portfolio) -> dict[str, list[OrderColumns]]:
        products: dict[str, tuple[str, Product, Bools]] = {}
        for day in self._calendar.days_of(self._steps):
            for gate in (gate for gate in self._timetable.gates(day) if gate.takes_orders):
                for product in (p for p in gate.products if p.kind != "fuel" or portfolio.most_gas_mw):
                    if (stem := stem_of(product)) not in products:
                        products[stem] = gate.market, product, np.zeros(self._calendar.size, dtype=bool)
                    products[stem][2][gate.steps.start : gate.steps.stop] = True
        orders = {
            stem: [self._order(name, product, is_traded) for name in self._order_names(stem)]
            for stem, (_, product, is_traded) in products.items()
        }
        for market in self._timetable.markets:
            stems = [stem for stem, (name, *_) in products.items() if name == market and stem != "gas"]
            # Capacity offers carry energy prices of their own.
            if stems and not any(orders[stem] for stem in stems) and not MARKETS[market].requires:
                self._problems.append(
                    f"it has no column {' or '.join(f'{stem}_mw' for stem in stems)}; add one, name your "
                    f'heading as in data.columns.{stems[0]}_mw = "Sold", or take {market} out of markets. '
                    f"It has: {', '.join(self._table.columns) or 'no columns'}"
                )
        return orders

    def _order_names(self, stem: str) -> list[str]:
        self._known += [f"{stem}_mw", f"{stem}_limit_price"]
        found = (re.fullmatch(rf"({stem}(_order_\d+)?)_mw", name) for name in sorted(self._headings))
        return [match[1] for match in found if match]

    def _order(self, name: str, product: Product, is_traded: Bools) -> OrderColumns:
        volume = f"{name}_mw"
        volume_mw = self._column(volume, 0.0 if self._settings.empty_is_no_order else np.nan)
        self._refuse(
            is_traded & np.isnan(volume_mw),
            f"{volume} has no value",
            "write 0 where nothing was ordered, set settings.empty_is_no_order = true, or move start and end",
        )
        volume_mw = np.nan_to_num(volume_mw)
        self._refuse(
            ~is_traded & (volume_mw != 0), f"{volume} has an order", "it is not traded then; write 0"
        )
        if product.kind != "energy":
            self._refuse(volume_mw < 0, f"{volume} is negative", "reserve and gas are positive either way")
        if self._settings.empty_is_no_order and np.isnan(self._column(volume)[self._run]).all():
            self.warnings.append(f"{volume} has no value in the whole run")
        self._compare_with_product(volume, volume_mw, product)
        needs_price = product.pay_as_bid or product.kind == "activation"
        limit = energy_limit = np.full(self._calendar.size, np.nan)
        if product.kind != "fuel":
            limit = self._limit(f"{name}_limit_price", volume_mw, needs_price)
        if product.activation:
            is_ranked = not product.activation.pro_rata
            energy_limit = self._limit(f"{name}_energy_limit_price", volume_mw, is_ranked)
        return OrderColumns(volume_mw, limit, energy_limit)

    def _limit(self, name: str, volume_mw: Floats, is_needed: bool) -> Floats:
        price = self._column(name)
        self._refuse(
            is_needed & (volume_mw != 0) & np.isnan(price),
            f"{name} has no value",
            "these rules pay or activate an offer by its price, so give it",
        )
        return price

    def _compare_with_product(self, name: str, volume_mw: Floats, product: Product) -> None:
        """The market changes such orders without a word, as it does a plan's."""
        (lot_mw, min_mw, *_) = product.limits
        levelled_mw = np.concatenate(
            [
                Periods(self._calendar, steps, self._minutes(product, steps)).levelled(volume_mw[steps])
                for steps in map(self._calendar.steps_of, self._calendar.days_of(self._steps))
            ]
        )
        volume_mw = volume_mw[self._run]
        if not np.allclose(levelled_mw, volume_mw, rtol=0, atol=1e-6):
            self.warnings.append(
                f"{name} varies within a product, which has one volume; if the products were shorter, set "
                "their length in [market]"
            )
        elif product.kind == "energy":
            rounded_mw = np.rint(volume_mw / lot_mw) * lot_mw if lot_mw else volume_mw
            if not np.allclose(rounded_mw * (np.abs(rounded_mw) >= min_mw), volume_mw, rtol=0, atol=1e-6):
                self.warnings.append(
                    f"{name} is rounded to the market's sizes; to settle it as it is, set "
                    "market.volume_step_mw and market.min_bid_mw to 0"
                )

    def _minutes(self, product: Product, day: range) -> int:
        if not self._rules.changes:
            return product.minutes
        gates = self._timetable.gates(self._calendar.day_of(day.start))
        return next((own for gate in gates for own in gate.products if own == product), product).minutes

    def _setpoints(self, asset: Asset, portfolio: Portfolio) -> dict[str, Floats]:
        endings = {"power_mw": "setpoint_mw" * asset.is_steered, "heat_mw": "heat_mw" * asset.keeps_warm}
        parts = [
            part for part in parts_of(self._timetable.products_on(self._first_day)) if asset.gives(part.kind)
        ]
        endings |= {part.key: f"{part.key}_mw" for part in parts}
        stem = plain_name(asset.name)
        columns = {field: self._whole(f"{stem}_{ending}") for field, ending in endings.items() if ending}
        is_steered = asset.is_steered and (bool(parts) or not asset.follows_weather)
        if is_steered and columns["power_mw"] is None and not runs_alone(portfolio):
            self._problems.append(
                f"it has no column {stem}_setpoint_mw; add it, since orders do not say which asset delivers"
            )
        return {field: values for field, values in columns.items() if values is not None}

    def _whole(self, name: str) -> Floats | None:
        """A column that may be left out, but may have no gaps."""
        values = self._column(name)
        if name not in self._headings:
            return None
        self._refuse(np.isnan(values), f"{name} has no value", "fill it in, or move start and end")
        return values

    def _column(self, name: str, empty: float = np.nan) -> Floats:
        self._known.append(name)
        if name not in self._headings:
            return np.full(self._calendar.size, np.nan)
        self._used.add(self._headings[name])
        try:
            return self._table.on(self._calendar, self._headings[name], empty)
        except InputError as error:
            self._problems += error.problems
            return np.zeros(self._calendar.size)

    def _check_the_rest(self) -> None:
        unused = []
        # A column with the agent's name in front stands in for the one without.
        names = {heading: name for name, heading in self._headings.items() if heading not in self._used}
        for heading, name in names.items():
            is_order = name.startswith((*MARKETS, "intraday", "gas")) and name.endswith("_mw")
            if is_order or name.endswith(("_setpoint_mw", "_limit_price")):
                close = get_close_matches(name, [known for known in self._known if known != name], 1, 0.85)
                remedy = f"is it {close[0]}? If not, " if close and close[0] not in self._headings else ""
                self._problems.append(
                    f"{heading} fits none of the agent's orders or assets; {remedy}add what it belongs to, "
                    "or remove the column"
                )
            else:
                unused.append(heading)
        if unused:
            self.warnings.append(f"it does not replay the columns {', '.join(unused)}")

    def _refuse(self, flags: Bools, what: str, remedy: str) -> None:
        if (wrong := np.flatnonzero(flags[self._run])).size:
            first = self._calendar.spell(self._steps[wrong[0]] * self._calendar.step_minutes)
            more = f" and in {wrong.size - 1:,} more steps" * (wrong.size > 1)
            self._problems.append(f"{what} at {first}{more}; {remedy}")


def runs_alone(portfolio: Portfolio) -> bool:
    """Whether one asset is all that can deliver the position."""
    return sum(not asset.steady_load_mw for asset in portfolio.assets) == 1

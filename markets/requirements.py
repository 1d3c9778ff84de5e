"""What the markets need of a scenario and its data, checked before anything is simulated."""

import numpy as np

from ..data.books import DIRECTIONS
from ..data.market_data import MarketData
from .curves import Curves
from .participants import DayAheadModel, GeneratorMeritOrder, RecordedCurves
from .recorded import recorded_or_nan, spell_step
from .rules import Market, Rules
from .settlement import IMBALANCE_COLUMNS


def needed_columns(market: Market, rules: Rules, model: DayAheadModel, *, has_books: bool) -> tuple[str, ...]:
    """The data columns without which a market cannot run."""
    if market == "fcr":
        return ("fcr_price",) if rules.fcr_price is None else ()
    if market == "afrr":
        names = ["activated_mw"]
        if not has_books:
            names += ["demand_mw", "capacity_price"]
        if not has_books or rules.afrr_activation == "pro-rata":
            names += ["energy_price"]
        return tuple(f"afrr_{direction}_{name}" for direction in DIRECTIONS for name in names)
    if isinstance(model, GeneratorMeritOrder):
        return (
            "load_mw",
            *dict.fromkeys(unit.availability for unit in model.generators if unit.availability),
        )
    return () if isinstance(model, RecordedCurves) else ("day_ahead_price",)


def rule_problems(rules: Rules, *, has_books: bool) -> list[str]:
    """Reasons why the rules cannot be used with the kind of data given."""
    if has_books and rules.afrr_ratio is not None:
        return [
            "market.afrr_ratio cannot be used with data.afrr_bids, whose up and down bids are not paired; "
            "choose rules without a ratio, or leave the bids out"
        ]
    return []


def coverage_problems(steps: range, data: MarketData, curves: Curves | None = None) -> list[str]:
    """The first of `steps` that the recorded bids, or the curves, leave without orders."""
    problems = []
    remedy = "add the missing orders, or change start and end"
    if curves is not None and not (covered := curves.covers(steps)).all():
        when = spell_step(data, steps[int(covered.argmin())])
        problems.append(f"data.day_ahead_curves has no order at {when}; {remedy}")
    if data.books is not None:
        for direction in DIRECTIONS:
            step = steps.start
            while step < steps.stop and (book := data.books.at(step, direction)):
                step = book.steps.stop
            if step < steps.stop:
                problems.append(
                    f"data.afrr_bids has no {direction} bid at {spell_step(data, step)}; {remedy}"
                )
    return problems


def data_warnings(steps: range, rules: Rules, data: MarketData) -> list[str]:
    """Where the data and the rules disagree in `steps`, and what is done about it."""
    warnings = []
    price = recorded_or_nan(data, "day_ahead_price", steps)
    if count := np.count_nonzero((price < rules.price_floor) | (price > rules.price_cap)):
        warnings.append(
            f"day_ahead_price lies outside {rules.price_floor:g} to {rules.price_cap:g} in {count:,} steps. "
            "It is used as it is, but limit prices stay inside; set market.price_floor and market.price_cap."
        )
    long, short = (recorded_or_nan(data, column, steps) for column in IMBALANCE_COLUMNS)
    absent = [column for column in IMBALANCE_COLUMNS if column not in data.columns]
    if len(absent) == 2 or (absent and rules.imbalance == "dual"):
        warnings.append(
            f"The data has no {' or '.join(absent)}: deviations settle {rules.imbalance_margin:g} per MWh "
            "worse than the day-ahead price (market.imbalance_margin)."
        )
    if rules.imbalance == "single" and (count := np.count_nonzero(np.abs(long - short) > 1e-9)):
        warnings.append(
            f"The long and short imbalance prices differ in {count:,} steps, and their mean is used; "
            'set market.imbalance = "dual" to keep them apart.'
        )
    if rules.imbalance == "dual" and (
        count := np.count_nonzero((long > price + 1e-9) | (short < price - 1e-9))
    ):
        warnings.append(
            f"An imbalance price beats the day-ahead price in {count:,} steps. Dual pricing settles those at "
            'the day-ahead price; set market.imbalance = "single" if the market has one imbalance price.'
        )
    return warnings

"""The price-maker paper's day: its Tables 1 to 4, against German books of 2019. Run by price_maker.py."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from time import process_time
from typing import NamedTuple

import numpy as np
import polars as pl
from real_data import real_file, real_year

from vppsim.agents.papers.price_maker.bidder import Bidder, reserve_amounts
from vppsim.agents.papers.price_maker.curves import maker_curve, taker_curve
from vppsim.agents.papers.price_maker.settings import OfferSettings
from vppsim.agents.papers.price_maker.tenders import tender_of
from vppsim.data.core.arrays import Floats
from vppsim.data.core.books import DIRECTIONS, ReserveBooks
from vppsim.data.core.calendar import Calendar
from vppsim.markets import Rules
from vppsim.markets.reserves.afrr import Afrr
from vppsim.models.assets.base import Request
from vppsim.models.assets.store.store import Battery
from vppsim.models.blocks.part import Shape
from vppsim.models.inputs import ModelInputs, Reserve, Volume
from vppsim.models.obligation import Setpoint
from vppsim.models.papers.price_maker.tender import RevenueCurve, Tender
from vppsim.models.portfolio import Portfolio
from vppsim.models.solver.settings import SolverSettings
from vppsim.simulator.results.format_1 import SIMPLE_RULES

RULES = Rules.model_validate(SIMPLE_RULES)
AFRR = Afrr(RULES).products(date.min)
BATTERY = Battery.model_validate(
    {
        "name": "battery",
        "power_mw": 50,
        "energy_mwh": 50,
        "charge_efficiency": 1,
        "discharge_efficiency": 0.82,
        "backing": "duration",
        "charging_curve": [[0, 0.8], [0.25, 0.65], [0.95, 0.05], [1, 0]],
    }
)
MOST_MW = 2 * BATTERY.power_mw
SHAPE = Shape(steps=24, step_hours=1, scenarios=10, reserves=AFRR)
ITEMS = ("day_ahead", "afrr_up_capacity", "afrr_up_energy", "afrr_down_capacity", "afrr_down_energy")
BOOK_DAYS = [date(2019, month, 1) for month in range(5, 13)]
TABLE_5 = {
    (0, 0, 0, 0): 22_172,
    (1, 1, 0, 0): 22_162,
    (1, 1, 25, 0): 22_429,
    (1, 1, 25, 15): 19_168,
    (5, 5, 0, 0): 22_158,
    (5, 5, 25, 0): 22_438,
    (5, 5, 25, 15): 19_169,
    (5, 5, 50, 0): 17_342,
    (10, 10, 50, -15): 26_212,
}
"""The paper's profit by its four bid prices. Its down energy price is paid to the provider."""


class Outcome(NamedTuple):
    expected: dict[str, float]
    cleared: dict[str, float]
    """The same offers in the merit order, over the same scenarios."""
    undeliverable_mwh: float
    """The mean energy that the schedule and the activation ask for, but the battery cannot give or take."""
    objective: float
    bound: float | None


class PaperDay:
    """The paper's prices and activation, with any day's book scaled to its reserve demand."""

    def __init__(self) -> None:
        self._hours = pl.read_csv(real_file("papers/price-maker-day.csv"))
        self._activation = pl.read_csv(real_file("papers/price-maker-activation.csv")).sort(
            "scenario", "hour"
        )
        self._calendar = Calendar("Europe/Berlin", 60, BOOK_DAYS[0], BOOK_DAYS[-1])
        bids = pl.read_parquet(real_year("germany-2019-afrr-bids.parquet"))
        self._books = ReserveBooks(bids, self._calendar)

    def products(self, book_day: date, bid: Sequence[float]) -> list[Tender]:
        settings = OfferSettings.model_validate(bid_settings(bid))
        tenders = []
        for direction in DIRECTIONS:
            activated_mw = (
                self._activation[f"activated_{direction}_mwh"].to_numpy().reshape(10, 24).astype(float)
            )
            for hour, step in enumerate(self._calendar.steps_of(book_day)):
                book, demand_mw = (
                    self._books.at(step, direction),
                    self._hours[hour, f"required_{direction}_mw"],
                )
                if book is None:
                    raise SystemExit(f"there is no {direction} book on {book_day}")
                book = replace(book, volume_mw=book.volume_mw * demand_mw / book.volume_mw.sum())
                rows = range(hour, hour + 1)
                tenders.append(
                    tender_of(direction, rows, book, demand_mw, activated_mw[:, rows], settings, MOST_MW)
                )
        return tenders

    def outcome(self, bidder: Bidder, book_day: date, bid: Sequence[float] = (0, 0, 0, 0)) -> Outcome:
        tenders, price = self.products(book_day, bid), self._hours["day_ahead_price"].to_numpy()
        reserve = Reserve(Volume(0, MOST_MW))
        inputs = ModelInputs(
            price, price, price, Volume(*BATTERY.power_range_mw), reserves={"up": reserve, "down": reserve}
        )
        model, solution, offers = bidder.offer(
            SHAPE, tenders, {BATTERY.name: BATTERY.initial_state()}, inputs
        )
        sold_mw = solution[model.trading.energy.volume_mw][0]
        cleared = [
            maker_curve(p, offer.offered_mw, RULES, 1) for p, offer in zip(tenders, offers, strict=True)
        ]
        day_ahead = {"day_ahead": float(sold_mw @ price)}
        return Outcome(
            day_ahead | reserve_amounts(tenders, offers),
            day_ahead | reserve_amounts(tenders, cleared),
            undeliverable_mwh(sold_mw, cleared),
            solution.objective,
            solution.bound,
        )


def bid_settings(bid: Sequence[float]) -> dict[str, float]:
    """The paper's four prices as settings."""
    keys = ("up_capacity_price", "down_capacity_price", "up_energy_price", "down_energy_price")
    return dict(zip(keys, (*bid[:3], -bid[3]), strict=True))


def undeliverable_mwh(sold_mw: Floats, cleared: Sequence[RevenueCurve]) -> float:
    up_mw, down_mw = np.split(np.hstack([curve.activated_mw[0] for curve in cleared]), 2, axis=1)
    missed_mwh = 0.0
    for scenario_mw in sold_mw + up_mw - down_mw:
        state = BATTERY.initial_state()
        for power_mw in scenario_mw:
            state, reading = BATTERY.run(state, Request(power_mw, Setpoint(), {}, 1))
            missed_mwh += abs(power_mw - reading.power_mw)
    return missed_mwh / len(up_mw)


def row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    print("|", " | ".join(f"{cell:,.0f}" if isinstance(cell, float) else str(cell) for cell in cells), "|")


def study() -> None:
    day, portfolio, solver = PaperDay(), Portfolio((BATTERY,)), SolverSettings.model_validate({})
    maker = Bidder(portfolio, RULES, solver, maker_curve, points=41)
    taker = Bidder(portfolio, RULES, solver, taker_curve, points=2)
    milp = Bidder(portfolio, RULES, solver, maker_curve, points=41, kkt=True)

    row(f"Book of {BOOK_DAYS[0]}", *ITEMS, "total", "undeliverable MWh")
    for name, bidder in (("maker", maker), ("taker", taker), ("maker, kkt", milp)):
        started = process_time()
        outcome = day.outcome(bidder, BOOK_DAYS[0])
        for kind, amounts in (("expected", outcome.expected), ("cleared", outcome.cleared)):
            missed = f"{outcome.undeliverable_mwh:.1f}" if kind == "cleared" else ""
            row(f"{name}, {kind}", *(amounts[item] for item in ITEMS), sum(amounts.values()), missed)
        row(
            f"{name}: objective, bound, CPU seconds",
            outcome.objective,
            outcome.bound,
            process_time() - started,
        )

    print()
    row("Book", "maker", "taker expects", "taker gets", "taker's undeliverable MWh")
    for book_day in BOOK_DAYS:
        made, taken = day.outcome(maker, book_day), day.outcome(taker, book_day)
        totals = (sum(amounts.values()) for amounts in (made.cleared, taken.expected, taken.cleared))
        row(book_day, *totals, taken.undeliverable_mwh)

    print()
    row("Bid prices", "paper", f"book of {BOOK_DAYS[0]}", "median of all books")
    for bid, published in TABLE_5.items():
        totals = [sum(day.outcome(maker, book_day, bid).cleared.values()) for book_day in BOOK_DAYS]
        row(bid, float(published), totals[0], float(np.median(totals)))

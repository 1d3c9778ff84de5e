"""Tomorrow's aFRR tenders, as the published days suggest them."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import cycle, islice, pairwise
from typing import NamedTuple

import numpy as np

from ....data.core.arrays import Floats, Ints
from ....data.core.books import DIRECTIONS, Book, Direction
from ....data.core.calendar import Calendar
from ....data.core.products import REFERENCE_PRICE
from ....data.core.settings import minutes
from ....data.core.view import MarketView
from ....markets.orders.periods import Periods
from ....markets.reserves.capacity import procured_mw
from ....markets.rules.rules import Rules
from ....models.papers.price_maker.tender import Tender
from ....models.portfolio import Portfolio
from .clustering import clustered
from .settings import OfferSettings

_LONGEST_LOOK_BACK_DAYS = 366


def expected_tenders(
    view: MarketView, steps: range, rules: Rules, settings: OfferSettings, portfolio: Portfolio
) -> list[Tender] | None:
    """A day's blocks, up and then down, or None with too little history.

    Each block has the latest published book for its time of day, and each scenario is a recent day's
    activations.
    """
    activated_mw = activation_scenarios(view, steps, settings.scenarios)
    books = next(_days_with_books(view, steps, rules), None)
    if activated_mw is None or books is None:
        return None
    return books.tenders(view, activated_mw, settings, portfolio)


class DayOfBooks(NamedTuple):
    """A day that has published the book of each product period."""

    first_rows: tuple[int, ...]
    """Where each product period starts in the day that is planned."""
    steps: tuple[int, ...]

    def tenders(
        self, view: MarketView, activated_mw: Floats, settings: OfferSettings, portfolio: Portfolio
    ) -> list[Tender]:
        """Up and then down. `activated_mw` is by direction, scenario and step."""
        return [
            tender_of(
                direction,
                range(start, stop),
                *_book(view, self.steps[start], direction),
                activated_mw[side, :, start:stop],
                settings,
                portfolio.capacity_limit_mw(direction),
                activated_mw[1 - side, :, start:stop],
            )
            for side, direction in enumerate(DIRECTIONS)
            for start, stop in pairwise([*self.first_rows, len(self.steps)])
        ]


PastDay = tuple[DayOfBooks, tuple[int, ...]]
"""A day of books, and the steps of a day of activations to clear in them."""


def past_days(view: MarketView, steps: range, rules: Rules, count: int) -> list[PastDay]:
    """The latest `count` days of activations, with the latest books. Where those are fewer, they repeat."""
    priced = (
        books for books in _days_with_books(view, steps, rules) if _has_day_ahead_price(view, books.steps)
    )
    days = (tuple(day.tolist()) for day in islice(_days_with_activation(view, steps), count))
    return list(zip(cycle(islice(priced, count)), days, strict=False))


def tender_of(
    direction: Direction,
    rows: range,
    book: Book,
    demand_mw: float,
    activated_mw: Floats,
    settings: OfferSettings,
    most_mw: float,
    opposite_mw: Floats | float = 0.0,
) -> Tender:
    """A book, clustered, with the plant's own bid at the prices of its settings."""
    capacity_price, energy_price = settings.prices(direction)
    sign = 1 if direction == "up" else -1
    real = book.volume_mw > 0
    demand_mw = min(demand_mw, book.volume_mw.sum())
    tender = Tender(
        direction,
        rows,
        demand_mw,
        np.append(book.volume_mw[real], most_mw),
        np.append(book.capacity_price[real], capacity_price),
        sign * np.append(book.energy_price[real], energy_price),
        np.clip(activated_mw, 0, demand_mw),
        opposite_mw,
    )
    return clustered(tender, settings.cluster_tolerance)


def activation_scenarios(view: MarketView, steps: range, count: int) -> Floats | None:
    """The system's activations on the last `count` whole days, by direction, day and step."""
    days = [activations_at(view, past) for past in islice(_days_with_activation(view, steps), count)]
    return np.swapaxes(days, 0, 1) if len(days) == count else None


def values_at(view: MarketView, column: str, steps: Ints) -> Floats:
    """A column in steps that may repeat or skip an hour."""
    return view.values(column, range(steps.min(), steps.max() + 1))[steps - steps.min()]


def activations_at(view: MarketView, past: Ints) -> Floats:
    return np.array([values_at(view, f"afrr_{side}_activated_mw", past) for side in DIRECTIONS])


def _days_with_activation(view: MarketView, steps: range) -> Iterator[Ints]:
    return (
        past for past in _past_days(view.calendar, steps) if not np.isnan(activations_at(view, past)).any()
    )


def _days_with_books(view: MarketView, steps: range, rules: Rules) -> Iterator[DayOfBooks]:
    """From the latest back."""
    rows = Periods(view.calendar, steps, minutes(rules.afrr_block)).first_rows.tolist()
    for past in _past_days(view.calendar, steps):
        books = (view.book(step, direction) for step in past[rows].tolist() for direction in DIRECTIONS)
        if all(book and book.volume_mw.any() and not np.isnan(book.energy_price).any() for book in books):
            yield DayOfBooks(tuple(rows), tuple(past.tolist()))


def _has_day_ahead_price(view: MarketView, steps: Sequence[int]) -> bool:
    return not np.isnan(view.values(REFERENCE_PRICE, range(min(steps), max(steps) + 1))).any()


def _book(view: MarketView, step: int, direction: Direction) -> tuple[Book, float]:
    """A published book, and the volume bought from it."""
    book = view.book(step, direction)
    assert book
    demand_mw, price = (
        view.values(column, range(step, step + 1)) if column in view.columns else np.array([np.nan])
        for column in (f"afrr_{direction}_demand_mw", f"afrr_{direction}_capacity_price")
    )
    return book, float(procured_mw(book.volume_mw[None], book.capacity_price[None], demand_mw, price)[0])


def _past_days(calendar: Calendar, steps: range) -> Iterator[Ints]:
    """The day of `steps` and then each day before it, as the steps at the same times on the wall clock."""
    day = calendar.day_of(steps.start)
    slots = calendar.slot[steps.start : steps.stop]
    yield np.array(steps)
    for back in range(1, min((day - calendar.first_day).days, _LONGEST_LOOK_BACK_DAYS) + 1):
        past = calendar.steps_of(day - timedelta(back))
        # The running maximum puts the repeated autumn hour in order.
        rows = np.searchsorted(np.maximum.accumulate(calendar.slot[past.start : past.stop]), slots)
        yield past.start + np.minimum(rows, len(past) - 1)

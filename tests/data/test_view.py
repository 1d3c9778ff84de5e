from datetime import UTC, date, datetime, time

import numpy as np
import polars as pl
import pytest

from vppsim.data import Calendar, MarketView
from vppsim.data.core.books import ReserveBooks
from vppsim.data.core.market_data import MarketData
from vppsim.markets import Rules
from vppsim.markets.timetable import Timetable

COLUMNS = ["day_ahead_price", "afrr_up_capacity_price", "afrr_up_demand_mw", "wind_pu", "wind_pu_forecast"]


def view_at(day, clock, first=date(2024, 10, 26), **options):
    """Days of 24, 25, 24 and 24 hours, in which each value is its step's number."""
    calendar = Calendar("Europe/Berlin", 60, first, date.fromordinal(first.toordinal() + 3))
    bids = pl.DataFrame(
        {"start": [calendar.start], "end": [datetime(2025, 1, 1, tzinfo=UTC)], "direction": ["up"]}
    ).with_columns(volume_mw=1, capacity_price=1, energy_price=1)
    columns = {name: np.arange(calendar.size, dtype=float) for name in COLUMNS}
    data = MarketData(calendar, columns, ReserveBooks(bids, calendar))
    return MarketView(
        data,
        Timetable.of(["day_ahead", "afrr"], Rules(), calendar).publication_of,
        lambda: calendar.minute_at(day, clock),
        **options,
    )


@pytest.mark.parametrize(
    ("clock", "published"),
    [
        (time(8, 59), [24, 24, 24, 8, 24]),
        (time(9), [24, 24, 49, 9, 49]),
        (time(9, 1), [24, 49, 49, 9, 49]),
        (time(12), [24, 49, 49, 12, 49]),
        (time(12, 1), [49, 49, 49, 12, 49]),
        (time(23, 59), [49, 49, 49, 23, 49]),
    ],
)
def test_each_column_appears_at_its_publication_time(clock, published):
    view = view_at(date(2024, 10, 26), clock)
    assert [len(view.history(column)) for column in COLUMNS] == published


@pytest.mark.parametrize(("day", "hours"), [(date(2024, 10, 27), 25), (date(2024, 3, 31), 23)])
def test_gates_keep_to_the_local_clock_when_it_changes(day, hours):
    before, after = (view_at(day, time(12, minute), first=day) for minute in (0, 1))
    assert len(before.history("day_ahead_price")) == hours
    assert len(after.history("day_ahead_price")) == hours + 24
    assert len(before.history("wind_pu")) == hours - 12
    assert before.now.time() == time(12)


def test_unpublished_values_are_nan_and_cannot_be_reached():
    view = view_at(date(2024, 10, 26), time(2, 30))
    values = view.values("wind_pu", range(-1, 4))
    np.testing.assert_array_equal(values, [np.nan, 0, 1, np.nan, np.nan])
    assert values.base is None
    assert view.history("wind_pu").base is None


def test_bids_appear_with_their_auction():
    assert view_at(date(2024, 10, 26), time(9)).book(24, "up") is None
    assert view_at(date(2024, 10, 26), time(9, 1)).book(24, "up").volume_mw.tolist() == [1]


def test_a_bid_that_stands_for_many_days_shows_its_energy_price_with_each_of_them():
    assert view_at(date(2024, 10, 26), time(9, 1)).book(24, "up").energy_price.tolist() == [1]


def test_only_foresight_shows_everything():
    assert len(view_at(date(2024, 10, 26), time(0), foresight=True).history("wind_pu")) == 97


def test_an_unknown_column_lists_the_known_ones():
    with pytest.raises(KeyError, match="wind_pu_forecast"):
        view_at(date(2024, 10, 26), time(0)).history("wind")

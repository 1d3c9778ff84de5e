from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest

from vppsim.data import Calendar
from vppsim.data.core.books import ReserveBooks

MIDNIGHT = datetime(2024, 10, 26, 22, tzinfo=UTC)


def books(*bids):
    """Bids as (from hour, to hour, direction, MW) on the 25-hour day."""
    rows = [
        (MIDNIGHT + timedelta(hours=a), MIDNIGHT + timedelta(hours=b), d, mw, 1.0, 2.0)
        for a, b, d, mw in bids
    ]
    names = ["start", "end", "direction", "volume_mw", "capacity_price", "energy_price"]
    calendar = Calendar("Europe/Berlin", 60, date(2024, 10, 27), date(2024, 10, 27))
    return ReserveBooks(pl.DataFrame(rows, schema=names, orient="row"), calendar)


def test_a_book_stands_for_its_product_and_direction():
    recorded = books((5, 9, "up", 7), (0, 5, "up", 1), (0, 5, "down", 3), (0, 5, "up", 2))
    assert recorded.at(4, "up").volume_mw.tolist() == [1, 2]
    assert recorded.at(4, "up").steps == range(5)
    assert recorded.at(5, "up").volume_mw.tolist() == [7]
    assert recorded.at(0, "down").volume_mw.tolist() == [3]
    assert recorded.at(9, "up") is None
    assert recorded.at(5, "down") is None


def test_overlapping_products_are_joined():
    recorded = books((0, 8, "up", 1), (2, 4, "up", 2))
    found = [(recorded.at(step, "up").steps, recorded.at(step, "up").volume_mw.sum()) for step in (1, 2, 4)]
    assert found == [(range(2), 1), (range(2, 4), 3), (range(4, 8), 1)]


def test_a_step_gets_the_bids_that_stand_at_its_start():
    recorded = books((0, 0.25, "up", 1), (0.25, 1, "up", 2), (1, 1.25, "up", 3))
    assert [recorded.at(step, "up").volume_mw.tolist() for step in (0, 1)] == [[1], [3]]


def test_a_book_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        books((0, 1, "up", 1)).at(0, "up").energy_price[0] = 0

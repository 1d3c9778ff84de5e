from datetime import date, time

import numpy as np
import pytest

from vppsim.data import Calendar

SPRING, AUTUMN = date(2024, 3, 31), date(2024, 10, 27)


def year(minutes=60, zone="Europe/Berlin"):
    return Calendar(zone, minutes, date(2024, 1, 1), date(2024, 12, 31))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/Madrid", "Europe/London"])
@pytest.mark.parametrize(
    ("minutes", "lengths"), [(60, [23, 24, 25]), (30, [46, 48, 50]), (15, [92, 96, 100])]
)
def test_days_have_23_24_or_25_hours(zone, minutes, lengths):
    calendar = year(minutes, zone)
    assert [len(calendar.steps_of(day)) for day in (SPRING, date(2024, 6, 1), AUTUMN)] == lengths
    assert calendar.size == 366 * lengths[1]
    assert set(np.diff(calendar.times)) == {np.timedelta64(minutes, "m")}


def test_a_day_starts_at_local_midnight():
    calendar = year()
    assert calendar.times[0] == np.datetime64("2023-12-31T23:00")
    july = calendar.steps_of(date(2024, 7, 1))
    assert calendar.times[july.start] == np.datetime64("2024-06-30T22:00")
    assert [calendar.day_of(july.start - 1), calendar.day_of(july.start)] == [
        date(2024, 6, 30),
        date(2024, 7, 1),
    ]
    assert calendar.weekday[july.start] == 0


def test_the_wall_clock_skips_and_repeats_an_hour():
    calendar = year()
    assert calendar.hour[calendar.steps_of(SPRING)][:4].tolist() == [0, 1, 3, 4]
    assert calendar.hour[calendar.steps_of(AUTUMN)][:5].tolist() == [0, 1, 2, 2, 3]
    quarters = year(15)
    assert quarters.slot[quarters.steps_of(AUTUMN)][10:14].tolist() == [10, 11, 8, 9]


@pytest.mark.parametrize(("day", "hours"), [(SPRING, 11), (AUTUMN, 13)])
def test_a_noon_gate_follows_the_clock_change(day, hours):
    calendar = Calendar("Europe/Berlin", 60, day, day)
    assert calendar.minute_at(day, time(12)) == hours * 60
    assert calendar.local_time(hours * 60).time() == time(12)


@pytest.mark.parametrize(("day", "first"), [(SPRING, 3), (AUTUMN, 5)])
def test_blocks_stretch_but_hours_do_not(day, first):
    calendar = year(15)
    steps = calendar.steps_of(day)
    assert np.bincount(calendar.blocks(steps, 240)).tolist() == [4 * first] + [16] * 5
    assert np.bincount(calendar.blocks(steps, 60)).tolist() == [4] * (20 + first)


def test_a_day_outside_the_calendar_is_refused():
    with pytest.raises(IndexError):
        year().steps_of(date(2023, 12, 31))

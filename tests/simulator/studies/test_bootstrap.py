import math

import numpy as np
import pytest

from vppsim.simulator.studies.bootstrap import estimate_share, estimate_total


def persistent_days(rng, years, days, memory):
    """AR(1) series with mean zero."""
    values = rng.normal(size=(years, days + 50))
    for day in range(1, values.shape[1]):
        values[:, day] += memory * values[:, day - 1]
    return values[:, 50:]


def test_independent_days_give_the_textbook_interval():
    days = np.random.default_rng(1).normal(100, 30, 3_000)
    total, low, high = estimate_total(days, seed=0)
    assert total == pytest.approx(days.sum())
    assert (high - low) / 2 == pytest.approx(1.96 * 30 * math.sqrt(3_000), rel=0.1)


@pytest.mark.parametrize(("days", "memory", "least"), [(365, 0.0, 0.93), (365, 0.5, 0.89), (14, 0.0, 0.89)])
def test_intervals_hold_the_truth_about_as_often_as_they_say(days, memory, least):
    # With a memory of 0.5, drawing single days would hold it 74% of the time.
    estimates = [
        estimate_total(year, seed=0) for year in persistent_days(np.random.default_rng(2), 600, days, memory)
    ]
    assert least <= np.mean([low <= 0 <= high for _, low, high in estimates]) <= 0.98


def test_the_seed_alone_decides_the_draws():
    days = np.random.default_rng(3).normal(size=60)
    assert estimate_total(days, 5) == estimate_total(days.copy(), 5) != estimate_total(days, 6)


def test_a_share_draws_the_same_days_for_both_sums():
    whole = np.random.default_rng(4).uniform(1, 100, 90)
    assert estimate_share(0.8 * whole, whole, 0) == pytest.approx((0.8, 0.8, 0.8))


def test_what_cannot_be_told_is_left_open():
    assert np.isnan(estimate_total(np.ones(6), 0)[1:]).all()
    assert np.isnan(estimate_share(np.ones(30), -np.ones(30), 0)).all()
    share, low, _ = estimate_share(np.ones(30), np.array([31.0] + [-1.0] * 29), 0)
    assert share == 15 and math.isnan(low)

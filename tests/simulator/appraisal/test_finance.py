from datetime import date

import numpy as np
import pytest

from vppsim.simulator.appraisal.finance import internal_rate, net_present_value, payback_years
from vppsim.simulator.appraisal.interpolation import Interpolation
from vppsim.simulator.appraisal.timeline import data_years


def test_a_bond_at_par_returns_its_coupon():
    bond = np.array([-100.0, 7, 7, 7, 107])
    assert internal_rate(bond).rate == pytest.approx(0.07)
    assert net_present_value(bond, 0.07) == pytest.approx(0, abs=1e-9)
    assert internal_rate(np.array([-100.0, 0, 25, 0])).rate == pytest.approx(-0.5)


@pytest.mark.parametrize(
    ("flow", "reason"),
    [
        ([0, 5, 5], "no year's cash flow is negative"),
        ([-5, -1, 0], "no year's cash flow is positive"),
        ([-100, 230, -132], "zero at 10.0% and 20.0%"),
        ([-100, 100, -100], "at no rate"),
    ],
)
def test_an_irr_that_does_not_exist_says_why(flow, reason):
    rate, note = internal_rate(np.array(flow, float))
    assert rate is None and reason in note


@pytest.mark.parametrize(
    ("flow", "years"),
    [([-100, 40, 40, 40], 2.5), ([-100, 40, 40], None), ([-10, 20, -20, 20], 2.5), ([0, 1], 0)],
)
def test_payback_is_the_last_crossing(flow, years):
    assert payback_years(np.array(flow, float)) == years


def test_data_is_cut_into_whole_years_or_scaled_up():
    assert data_years(date(2024, 1, 1), date(2024, 12, 31)) == [(date(2024, 1, 1), date(2024, 12, 31))]
    assert data_years(date(2024, 1, 1), date(2024, 3, 13))[0].repeats == 5
    ends = [year.end for year in data_years(date(2024, 2, 29), date(2026, 6, 1))]
    assert ends == [date(2025, 2, 28), date(2026, 2, 28)]


def test_simulated_years_lie_on_both_sides_of_a_jump_and_in_each_data_year():
    assert Interpolation(15, 1, [], {}).first_choice(5) == [1, 6, 10, 15]
    # Odd and even years have data of their own, and the capacity jumps after year 17.
    ends = {1, 17, 2, 16, 18, 30, 19, 29}
    assert ends <= set(Interpolation(30, 2, [17], {}).first_choice(8))

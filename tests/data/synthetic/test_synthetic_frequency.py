from datetime import date

import numpy as np
import pytest

from vppsim.data.core.calendar import Calendar
from vppsim.data.synthetic import synthetic_frequency
from vppsim.data.synthetic.noise import Noise

LONDON = "Europe/London"


def correlation(values, lag):
    return np.corrcoef(values[lag:], values[:-lag])[0, 1]


def samples(calendar, **options):
    frequency = synthetic_frequency(calendar, **options)
    return np.concatenate([frequency.at(step) for step in range(calendar.size)])


def test_noise_has_unit_variance_and_the_stated_memory():
    values = Noise(0).drifting("test", np.arange(-100_000.0, 100_000), 10)
    assert values.std() == pytest.approx(1, abs=0.02)
    assert correlation(values, 10) == pytest.approx(np.exp(-1), abs=0.02)


def test_a_second_has_one_value_whatever_the_span_and_step():
    whole = samples(Calendar(LONDON, 60, date(2025, 10, 25), date(2025, 10, 27)))
    part = samples(Calendar(LONDON, 15, date(2025, 10, 26), date(2025, 10, 26)))
    assert np.array_equal(part, whole[24 * 3_600 : 49 * 3_600])
    assert np.abs(np.diff(whole)).max() < 0.01  # no jump at midnight


def test_the_continent_is_steadier_and_the_seed_matters():
    calendar = Calendar("Europe/Berlin", 60, date(2025, 1, 1), date(2025, 1, 4))
    assert samples(calendar).std() == pytest.approx(0.02, rel=0.1)
    assert abs(np.corrcoef(samples(calendar), samples(calendar, seed=1))[0, 1]) < 0.15


def test_british_frequency_is_like_the_recorded_day(shared):
    lines = (shared / "data/exports/elexon/RollingSystemFrequency_20190819_1757.csv").read_text().splitlines()
    real = np.array([float(line.split(",")[2]) for line in lines if line.startswith("FREQ")]) - 50
    real = real[np.abs(real) < 0.3]  # without the blackout
    drawn = samples(Calendar(LONDON, 30, date(2019, 8, 1), date(2019, 8, 10)))[::15] - 50
    assert drawn.std() == pytest.approx(real.std(), rel=0.1)
    assert (np.abs(drawn) > 0.05).mean() == pytest.approx((np.abs(real) > 0.05).mean(), abs=0.04)
    for lag in (4, 20, 40):
        assert correlation(drawn, lag) == pytest.approx(correlation(real, lag), abs=0.06)

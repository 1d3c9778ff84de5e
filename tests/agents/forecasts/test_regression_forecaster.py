from datetime import date

import numpy as np
import pytest

from vppsim.agents.forecasts.regression import RegressionForecaster
from vppsim.data.synthetic import synthetic_market

PRICE = "day_ahead_price"


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


@pytest.fixture(params=[60, 15])
def market(request, make_world):
    """The synthetic market; the clocks go back on day 40."""
    world = make_world(50, request.param, date(2025, 9, 16))
    calendar = world.calendar
    frame = synthetic_market(
        calendar.first_day, calendar.last_day, time_zone=calendar.time_zone, step_minutes=request.param
    )
    world.columns = {name: frame[name].to_numpy().copy() for name in frame.columns[1:]}
    return world


@pytest.mark.parametrize("clock", [(39, 12), (39, 16), (40, 3, 15)])
def test_changing_everything_unpublished_changes_nothing(market, clock):
    steps = range(market.go_to(*clock), market.steps(43).stop)

    def answers():
        forecaster = RegressionForecaster(market.view())
        paths = forecaster.scenarios("wind_pu", steps, 3)[0]
        return np.vstack([paths, *(forecaster.forecast(name, steps) for name in market.columns)])

    before = answers()
    for name, values in market.columns.items():
        values[market.view().published_steps(name) :] = 777
    assert np.isfinite(before).all()
    assert np.array_equal(before, answers())


def test_answers_do_not_depend_on_earlier_questions(market):
    names = (PRICE, "afrr_up_energy_price", "afrr_up_capacity_price", "wind_pu")
    used = RegressionForecaster(market.view())
    for day in range(0, 41, 5):
        for hour, days in ((12, 8), (16, 1)):
            market.go_to(day, hour)
            for name in names:
                used.forecast(name, market.steps(day + 1, days))
            if day >= 30:
                steps = market.steps(day + 1, 3)
                for name in names:
                    fresh = RegressionForecaster(market.view())
                    assert np.array_equal(used.forecast(name, steps), fresh.forecast(name, steps))


def test_published_values_are_returned_as_they_are(market):
    now = market.go_to(30, 13)
    forecaster = RegressionForecaster(market.view())
    prices = forecaster.forecast(PRICE, market.steps(30, 3))
    assert np.array_equal(prices[: len(market.steps(30, 2))], market.columns[PRICE][market.steps(30, 2)])
    wind = forecaster.forecast("wind_pu", range(now - 2, now + 1))
    assert (wind == market.columns["wind_pu"][now - 2 : now + 1]).tolist() == [True, True, False]


def test_there_is_no_sun_at_night_and_no_wind_out_of_bounds(market):
    market.go_to(30, 12)
    steps = market.steps(31, 8)
    forecaster = RegressionForecaster(market.view())
    assert forecaster.forecast("solar_pu", steps)[market.calendar.hour[steps] < 4].max() < 1e-9
    paths, _ = forecaster.scenarios("wind_pu", steps, 5)
    assert 0 <= paths.min() < paths.max() <= 1


def test_foresight_fills_only_the_empty_energy_prices(market):
    steps, name = market.steps(0, 50), "afrr_down_energy_price"
    prices = RegressionForecaster(market.view(foresight=True)).forecast(name, steps)
    empty = np.isnan(market.columns[name])
    assert np.array_equal(prices[~empty], market.columns[name][~empty])
    spread = prices - market.columns[PRICE]
    assert spread[empty].mean() == pytest.approx(spread[~empty].mean(), rel=0.25)


def test_it_waits_for_two_days_of_values(make_world):
    world = make_world(12)
    world.columns["wind_pu"] = np.where(world.calendar.day_number < 5, np.nan, 0.4)
    forecaster = RegressionForecaster(world.view())
    for clock in ((0, 0), (4, 12), (6, 23)):
        world.go_to(*clock)
        assert forecaster.forecast("wind_pu", world.steps(8)) is None
        assert forecaster.scenarios("wind_pu", world.steps(8), 3) is None
    world.go_to(7, 0)
    assert forecaster.forecast("wind_pu", world.steps(8)) == pytest.approx(0.4)


@pytest.mark.parametrize("first_day", [date(2025, 3, 10), date(2025, 10, 6)])
@pytest.mark.parametrize("step_minutes", [60, 30, 15])
def test_a_wall_clock_pattern_is_followed_through_a_clock_change(make_world, first_day, step_minutes):
    world = make_world(30, step_minutes, first_day)  # the clocks change on day 20
    world.columns[PRICE] = 40 + 10 * np.sin(world.calendar.slot * 2 * np.pi / (1_440 // step_minutes))
    forecaster = RegressionForecaster(world.view())
    for day in (18, 19, 21):
        world.go_to(day, 12)
        steps = world.steps(day + 1, 8)
        assert forecaster.forecast(PRICE, steps) == pytest.approx(world.columns[PRICE][steps], abs=0.3)


def test_an_autoregression_is_forecast_nearly_as_well_as_theory_allows(make_world):
    world = make_world(400)
    values = world.columns["level"] = world.noise(0.9)
    forecaster = RegressionForecaster(world.view())
    ours, best = [], []
    for day in range(300, 398):
        now = world.go_to(day, 9)
        ours.append(forecaster.forecast("level", range(now, now + 36)) - values[now : now + 36])
        best.append(values[now - 1] * 0.9 ** np.arange(1, 37) - values[now : now + 36])
    for leads in (slice(0, 1), slice(1, 6), slice(6, 36)):
        assert rms(np.array(ours)[:, leads]) < 1.1 * rms(np.array(best)[:, leads])


def test_the_last_quarter_hour_carries_into_the_next(make_world):
    world = make_world(40, 15)
    values = world.columns["level"] = world.noise(0.95)
    now = world.go_to(38, 9, 45)
    values[now - 1] += 10
    forecast = RegressionForecaster(world.view()).forecast("level", range(now, now + 1))
    assert forecast[0] == pytest.approx(0.95 * values[now - 1], abs=0.7)


def test_a_working_week_is_learnt(make_world):
    world = make_world(130)
    calendar = world.calendar
    people = world.columns["occupancy"] = 20.0 * (calendar.weekday < 5) * (np.abs(calendar.hour - 13) < 5)
    world.go_to(120, 12)
    steps = world.steps(121, 8)
    assert RegressionForecaster(world.view()).forecast("occupancy", steps) == pytest.approx(
        people[steps], abs=1.5
    )


def test_a_published_forecast_is_taken_as_it_is(make_world):
    world = make_world(200)
    world.columns["farm_pu"] = 0.4 + 0.1 * world.noise(0.5)
    world.columns["farm_pu_forecast"] = world.columns["farm_pu"] + 0.1
    world.go_to(190, 12)
    steps = world.steps(191)
    forecast = RegressionForecaster(world.view()).forecast("farm_pu", steps)
    assert forecast == pytest.approx(world.columns["farm_pu"][steps] + 0.1)


def test_a_forecast_column_may_begin_late_and_have_gaps(make_world):
    world = make_world(100)
    world.columns["wind_pu"] = np.full(world.calendar.size, 0.3)
    published = world.columns["wind_pu_forecast"] = np.full(world.calendar.size, np.nan)
    published[world.steps(90).start : world.steps(91).start + 6] = 0.8
    world.go_to(90, 12)
    forecast = RegressionForecaster(world.view()).forecast("wind_pu", world.steps(91))
    assert forecast == pytest.approx([0.8] * 6 + [0.3] * 18)


def test_wind_explains_the_price_and_the_price_explains_reserve(make_world):
    world = make_world(300)
    wind = world.columns["wind_pu_forecast"] = 0.4 + 0.1 * world.noise(0.8)
    price = world.columns[PRICE] = 80 - 100 * wind + 3 * world.noise()
    capacity = world.columns["afrr_up_capacity_price"] = 70 - price
    forecaster = RegressionForecaster(world.view())
    steps = world.steps(291)
    world.go_to(290, 12)
    assert rms(forecaster.forecast(PRICE, steps) - (80 - 100 * wind[steps])) < 1.5  # prices vary by 10
    world.go_to(290, 16)
    assert rms(forecaster.forecast("afrr_up_capacity_price", steps) - capacity[steps]) < 1.5


def test_a_price_spike_does_not_echo(make_world):
    world = make_world(200)
    price = world.columns[PRICE] = 50 + 5 * world.noise(0.9)
    world.go_to(190, 12)
    calm = RegressionForecaster(world.view()).forecast(PRICE, world.steps(191, 3))
    price[[world.steps(100).start, world.steps(190).start + 18]] = 9_999
    assert RegressionForecaster(world.view()).forecast(PRICE, world.steps(191, 3)) == pytest.approx(
        calm, abs=3
    )


def test_an_energy_price_is_a_spread_weighted_by_energy(make_world):
    world = make_world(300)
    price = world.columns[PRICE] = 50 + 10 * world.noise(0.9)
    volume = world.columns["afrr_up_activated_mw"] = world.rng.choice([0.0, 10, 90], world.calendar.size)
    world.columns["afrr_up_energy_price"] = np.where(volume > 0, price + volume / 3, np.nan)
    world.columns["afrr_down_energy_price"] = np.full(world.calendar.size, np.nan)
    world.go_to(290, 16)
    steps = world.steps(291)
    forecaster = RegressionForecaster(world.view())
    spread = forecaster.forecast("afrr_up_energy_price", steps) - price[steps]
    assert spread == pytest.approx(0.1 * 10 / 3 + 0.9 * 90 / 3, abs=2.5)
    assert forecaster.forecast("afrr_down_energy_price", steps) == pytest.approx(price[steps])

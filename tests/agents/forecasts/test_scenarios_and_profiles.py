import numpy as np
import pytest

from vppsim.agents.forecasts.forecaster import scenarios_of
from vppsim.agents.forecasts.profiles import forecast_activation_share, hourly_mean
from vppsim.agents.forecasts.regression import RegressionForecaster
from vppsim.agents.forecasts.scenarios import scenarios_from_errors
from vppsim.tests.products import AFRR


class Constant:
    """A user's forecaster, without scenarios."""

    def __init__(self, value):
        self.value = value

    def forecast(self, column, steps):
        return None if self.value is None else np.full(len(steps), self.value)


def test_distinct_kinds_of_day_become_the_scenarios():
    errors = np.array([[0.3, 0.3]] * 2 + [[0.0, 0.0]] * 5 + [[-0.2, -0.2]] * 3 + [[np.nan, np.nan]])
    paths, probabilities = scenarios_from_errors("wind_pu", np.array([0.5, 0.9]), errors, 3)
    assert paths == pytest.approx(np.array([[0.3, 0.7], [0.5, 0.9], [0.8, 1.0]]))
    assert probabilities == pytest.approx([0.3, 0.5, 0.2])


def test_too_few_days_give_copies_of_the_forecast():
    paths, probabilities = scenarios_from_errors("wind_pu", np.array([0.5]), np.array([[0.1]]), 2)
    assert paths.tolist() == [[0.5], [0.5]]
    assert probabilities.tolist() == [0.5, 0.5]


@pytest.mark.parametrize("built_in", [True, False])
def test_scenarios_spread_like_past_errors_around_the_forecast(make_world, built_in):
    world = make_world(200)
    published = world.columns["level_forecast"] = 20 * world.noise(0.9)
    world.columns["level"] = published + world.rng.choice([-3.0, 3.0], 200)[world.calendar.day_number]
    now = world.go_to(190, 12)
    view, steps = world.view(), range(now - 1, world.steps(191).stop)
    forecaster = RegressionForecaster(view) if built_in else Constant(7.0)
    paths, probabilities = scenarios_of(forecaster, view, "level", steps, 4)
    forecast = forecaster.forecast("level", steps)
    assert probabilities @ paths == pytest.approx(forecast)
    assert (paths[:, 0] == forecast[0]).all()  # that step is published
    assert np.sqrt(probabilities @ (paths - forecast)[:, -1] ** 2) == pytest.approx(3, rel=0.2)


def test_no_forecast_gives_no_scenarios_and_no_history_no_spread(make_world):
    world = make_world(3)
    world.columns["wind_pu"] = np.linspace(0, 1, 72)
    assert scenarios_of(Constant(None), world.view(), "wind_pu", world.steps(1), 3) is None
    paths, _ = scenarios_of(Constant(0.5), world.view(), "wind_pu", world.steps(1), 3)
    assert np.array_equal(paths, np.full((3, 24), 0.5))


def test_hourly_mean_weighs_and_fills(make_world):
    calendar = make_world(3).calendar
    values, weights = np.full(48, np.nan), np.ones(48)
    values[[0, 24, 1]], weights[24] = (10, 20, 40), 3
    assert hourly_mean(calendar, values, range(48, 51), weights) == pytest.approx([70 / 4, 40, 110 / 5])
    assert hourly_mean(calendar, values[:0], range(48, 51)) is None


def test_the_forecast_share_of_activation_is_capped(make_world):
    world = make_world(410)
    calendar = world.calendar
    world.columns["afrr_up_demand_mw"] = np.where(calendar.hour == 5, 0.0, 400)
    activated = world.columns["afrr_up_activated_mw"] = np.where(calendar.hour == 1, 900.0, 100)
    activated[: world.steps(30).stop] = activated[world.steps(400).start :] = 0
    world.go_to(400, 0)
    shares = forecast_activation_share(RegressionForecaster(world.view()), AFRR[0], world.steps(401))
    assert shares[:6] == pytest.approx([0.25, 1, 0.25, 0.25, 0.25, 0])

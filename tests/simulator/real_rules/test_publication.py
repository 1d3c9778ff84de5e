"""A series shows when it really did, by every route that a strategy has."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from vppsim.agents import Bids
from vppsim.agents.forecasts.forecaster import scenarios_of

TIME = pl.col("time")
WAVE = (TIME.dt.epoch("s") // 900 * 7 % 23).cast(pl.Float64)
LATE = {
    "imbalance_long_price": 2,
    "imbalance_short_price": 2,
    "afrr_up_activated_mw": 2,
    "afrr_down_activated_mw": 2,
    "afrr_up_energy_price": 4,
    "afrr_down_energy_price": 4,
    "intraday_id_aep_price": 96,
    "wind_pu": 0,
}
"""How many quarter-hours after its step's end each comes out in Germany."""


def watch(desk, scenario, *, at_gate=None, at_step=None):
    """What `at_gate(gate)` and `at_step(step)` return during a run."""
    seen = []

    def bid(gate):
        seen.extend([at_gate(gate)] if at_gate else [])
        return Bids()

    def dispatch(step):
        seen.extend([at_step(step)] if at_step else [])
        return {}

    desk.play(scenario, bid, dispatch)
    return seen


@pytest.mark.parametrize(
    ("rules", "publication", "lags"),
    [
        ("germany-2024", {}, LATE),
        ("spain-2026", {}, LATE | {"imbalance_long_price": 96, "imbalance_short_price": 96}),
        ("germany-2024", {"wind_pu": "20min", "imbalance_long_price": "0min"}, None),
    ],
)
def test_measured_series_come_out_late_by_values_history_and_count(desk, rules, publication, lags):
    lags = lags or LATE | {"wind_pu": 2, "imbalance_long_price": 0}

    def hidden_steps(step):
        view, recent = desk.context.view, range(step.index - 100, step.index)
        return {
            (
                column,
                int(np.isnan(view.values(column, recent)).sum()),
                step.index - len(view.history(column)),
                step.index - view.published_steps(column),
            )
            for column in lags
        }

    keys = {"columns": {"intraday_id_aep_price": 80.0}, "market": {"publication": publication}}
    seen = watch(desk, desk.scenario(["afrr"], rules, **keys), at_step=hidden_steps)
    assert seen == [{(column, lag, lag, lag) for column, lag in lags.items()}] * 96


@pytest.mark.parametrize("column", ["imbalance_long_price", "afrr_up_activated_mw", "afrr_up_energy_price"])
def test_the_forecaster_learns_of_a_value_only_once_it_is_out(desk, column):
    """Two worlds differ in the quarter-hour from 11:45 to noon alone."""
    start = pl.datetime(2024, 7, 1, 9, 45, time_zone="UTC")

    def forecasts(step):
        context, near = desk.context, range(step.index - 8, step.index + 8)
        paths, _ = scenarios_of(context.forecaster, context.view, column, near, 3)
        return np.vstack([context.forecaster.forecast(column, near), paths])

    worlds = []
    for jump in (0, 15):
        columns = {"afrr_up_activated_mw": 50.0, column: 60 + WAVE + jump * TIME.eq(start)}
        worlds.append(watch(desk, desk.scenario(["afrr"], columns=columns), at_step=forecasts))
    differs = [not np.array_equal(*pair) for pair in zip(*worlds, strict=True)]
    assert differs.index(True) == 12 * 4 + LATE[column]


@pytest.mark.parametrize(("publication", "at_noon"), [({}, True), ({"wind_pu_forecast": "18:00"}, False)])
def test_a_weather_forecast_is_hidden_until_18_or_said_to_stand_in(desk, publication, at_noon):
    """The gates are at 12:00, 15:00 and 22:00 the day before, and at 10:00. The wind itself never blows."""

    def sees(gate):
        context = desk.context
        shown = (
            context.view.values("wind_pu_forecast", gate.steps),
            context.forecaster.forecast("wind_pu", gate.steps),
        )
        seen.append([bool((values == 0.75).any()) for values in shown])
        return Bids()

    tomorrow = pl.datetime(2024, 6, 30, 22, time_zone="UTC") <= TIME
    columns = {f"intraday_auction_{n}_price": 80.0 for n in (1, 2, 3)} | {"wind_pu_forecast": 0.75 * tomorrow}
    scenario = desk.scenario(
        ["day_ahead", "intraday_auction"], columns=columns, market={"publication": publication}
    )
    seen = []
    results = desk.play(scenario, sees, lambda step: {})
    assert seen == [[at_noon] * 2] * 2 + [[True] * 2] * 2
    assert any("18:00" in text and "stands in" in text for text in results.warnings) == at_noon


def test_a_forecast_that_nobody_reads_is_not_remarked_on(desk):
    assert desk.run({"day_ahead": []}, columns={"wind_pu_forecast": 0.5}).warnings == []


def test_showing_a_measurement_the_day_before_is_remarked_on(desk):
    results = desk.run({"day_ahead": []}, market={"publication": {"imbalance_long_price": "08:00"}})
    (warning,) = results.warnings
    assert "shows imbalance_long_price at 08:00 on the day before" in warning


@pytest.mark.parametrize(("rules", "shows_energy"), [("germany-2019", True), ("germany-2024", False)])
def test_the_others_energy_bids_show_with_capacity_only_where_they_were_part_of_it(desk, rules, shows_energy):
    scenario = desk.scenario(["afrr", "day_ahead"], rules)
    days = pl.datetime_range(
        scenario["start"] - timedelta(3),
        scenario["start"] + timedelta(2),
        time_zone="Europe/Berlin",
        eager=True,
    )
    bids = pl.DataFrame({"start": days[:-1], "end": days[1:]}).join(
        pl.DataFrame({"direction": ["up", "down"]}), how="cross"
    )
    scenario["data"]["afrr_bids"] = str(desk.folder / "bids.csv")
    bids.with_columns(volume_mw=2_000, capacity_price=12, energy_price=80).write_csv(desk.folder / "bids.csv")

    def shown(gate):
        books = (desk.context.view.book(step, "up") for step in (gate.steps[0] - 97, gate.steps[-1]))
        return [book and (book.capacity_price[0], bool(np.isfinite(book.energy_price[0]))) for book in books]

    assert watch(desk, scenario, at_gate=shown) == [[(12, True), None], [(12, True), (12, shows_energy)]]

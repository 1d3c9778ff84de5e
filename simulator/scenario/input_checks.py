"""Questions about inputs that are valid, but are more likely a slip than meant."""

from collections.abc import Iterator

import numpy as np

from ...data.core.columns import split_forecast
from ...data.core.market_data import MarketData
from .settings import AgentSettings, ScenarioSettings
from .unit_checks import unit_questions

_LONGEST_BATTERY_HOURS = 150
"""Iron-air cells last 100 hours, and a 15-minute battery in kWh makes 250."""
_SHORTEST_BATTERY_HOURS = 0.05
_EQUAL_SHARE = 0.25
_LARGEST_BIAS = 1.25
_FEWEST_BIAS_HOURS = 7 * 24


def input_checks(scenario: ScenarioSettings, data: MarketData) -> Iterator[str]:
    """What can be asked before the run."""
    yield from unit_questions(scenario)
    for agent in scenario.agents:
        questions = *_sizes(agent), *_profiles(agent, data), *_forecasts(agent, data)
        yield from (f"{agent.name}: {question}" for question in questions)
    yield from _forecasts_of_the_outcome(data)


def _sizes(agent: AgentSettings) -> Iterator[str]:
    for battery in agent.portfolio.batteries:
        hours = battery.energy_mwh / battery.power_mw if battery.power_mw else 1
        size = f"{battery.name} has {battery.energy_mwh:,g} MWh for {battery.power_mw:,g} MW, which lasts"
        if hours > _LONGEST_BATTERY_HOURS:
            yield (
                f"{size} {hours:,.0f} hours, and its starting charge is sold as if it were free. "
                "Is energy_mwh in kWh? Then write energy_kwh."
            )
        elif hours < _SHORTEST_BATTERY_HOURS:
            yield f"{size} {hours * 3_600:.0f} seconds. Is power_mw in kW? Then write power_kw."


def _profiles(agent: AgentSettings, data: MarketData) -> Iterator[str]:
    """A nation's wind never blows everywhere at once, so its profile hides what a grid limit cuts off."""
    plants = [plant for plant in agent.portfolio.renewables if plant.column in data.columns]
    installed_mw = sum(plant.power_mw for plant in plants)
    limit_mw = agent.portfolio.power_range_mw[1]
    if not plants or installed_mw <= limit_mw:
        return
    available_mw = np.sum([plant.available_mw(data.columns[plant.column]) for plant in plants], axis=0)
    if (peak_mw := np.nan_to_num(available_mw).max()) < limit_mw:
        columns = ", ".join(dict.fromkeys(plant.column for plant in plants))
        key = "grid_limit_mw" if agent.export_limit_mw is None else "export_limit_mw"
        yield (
            f"{installed_mw:,g} MW of wind and solar stand behind a grid limit of {limit_mw:,g} MW ({key}), "
            f"but with {columns} they peak at {peak_mw:,.4g} MW up to {data.calendar.last_day}, so the limit "
            "cuts nothing off. Is that the season, or a national profile? That is smoother than a site's; "
            "take one from your meter, PVGIS or Renewables.ninja."
        )


def _forecasts(agent: AgentSettings, data: MarketData) -> Iterator[str]:
    """A site's own profile easily ends up beside the nation's forecast, since both have the same name."""
    for column in dict.fromkeys(plant.column for plant in agent.portfolio.renewables):
        if not {column, f"{column}_forecast"} <= data.columns.keys():
            continue
        pairs = np.array([data.columns[column], data.columns[f"{column}_forecast"]])
        pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
        if pairs.shape[1] * data.calendar.step_hours < _FEWEST_BIAS_HOURS:
            continue
        actual, forecast = pairs.mean(axis=1)
        if max(actual, forecast) > _LARGEST_BIAS * min(actual, forecast):
            yield (
                f"{column} averages {actual:.3g}, but {column}_forecast {forecast:.3g}. Bids follow the "
                "forecast, so the gap is settled as imbalance. Are they of different plants? Then give the "
                "plant's own forecast, or give its profile another name and set the asset's column to that."
            )


def _forecasts_of_the_outcome(data: MarketData) -> Iterator[str]:
    """A forecast that was filled from the outcome is foresight under another name."""
    for name, forecast in data.columns.items():
        column, ending = split_forecast(name)
        if not ending or (outcome := data.columns.get(column)) is None:
            continue
        # Nights and other flat stretches are easy to forecast, so only steps that change count.
        moves = np.isfinite(forecast - outcome) & (np.abs(np.diff(outcome, prepend=np.nan)) > 0)
        is_equal = np.isclose(forecast, outcome, rtol=1e-3, atol=0)[moves]
        if is_equal.sum() > _EQUAL_SHARE * moves.sum():
            yield (
                f"{name} equals its outcome, {column}, in {is_equal.mean():.0%} of the steps in which that "
                "changes, so a strategy that reads it sees the future. Give a real forecast, or remove "
                "the column."
            )

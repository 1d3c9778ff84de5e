"""What one simulated year earned, scaled to 365 days and to one copy of each agent."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from ...data.core.arrays import Floats
from ..results.results import Results
from ..scenario.scenario import Scenario
from ..scenario.settings import AgentSettings
from .exposure import parts, priced_rows, value_by_part
from .scaling import day_weights

WITHOUT_CYCLE_FADE = ""
"""The key of the run whose batteries have lost nothing to cycles. No agent has this name."""

YearRuns = Mapping[str | None, tuple[Scenario, Results]]
"""The plant under None, the plant without an agent's stores under its name, and `WITHOUT_CYCLE_FADE`."""


class YearFigures(NamedTuple):
    """Money that moves with prices has a first axis by `exposure.parts`."""

    profit: Floats
    """The profit, by part and day."""
    added: Floats
    """By part and day: the profit beyond that of the plant without its stores."""
    cycle_fade_loss: Floats
    """By part: what the capacity that cycles have taken would have earned."""
    storage_running_cost: Floats
    """By part: charging at the day-ahead price, and whatever else the stores pay as they run."""
    cycle_degradation: float
    """The degradation that was booked for batteries that fade with their cycles."""
    discharged_mwh: float
    drawn_mwh: Floats
    """The energy drawn from each store."""

    def repriced(self, factors: Floats) -> Self:
        """The same trades, with the prices behind each part multiplied by its factor."""
        return self._replace(
            profit=self.profit * factors[:, None],
            added=self.added * factors[:, None],
            cycle_fade_loss=self.cycle_fade_loss * factors,
            storage_running_cost=self.storage_running_cost * factors,
        )


def measure_year(agent: AgentSettings, runs: YearRuns) -> YearFigures:
    scenario, results = runs[None]
    own = {key: runs[key] for key in (None, agent.name, WITHOUT_CYCLE_FADE) if key in runs}
    waited = {day for _, each in own.values() for day in each.days_without_history(agent.names)}
    days = day_weights(agent, scenario.start, scenario.end, waited)
    values = {
        key: days.spread(value_by_part(each, simulated, agent)) / agent.count
        for key, (simulated, each) in own.items()
    }
    profit = values[None]
    stores = agent.portfolio.stores
    totals = _store_days(results, scenario, agent) @ days.weights / agent.count
    discharged_mwh, charging_cost = totals[:2] * scenario.step_minutes / 60
    degradation, operation = totals[2:]
    fades_with_cycles = [getattr(store, "fade_per_cycle", 0) > 0 for store in stores]
    running_cost = {"day_ahead": charging_cost.sum(), "unpriced": operation.sum() + degradation.sum()}
    return YearFigures(
        profit,
        profit - values.get(agent.name, 0) if stores else np.zeros_like(profit),
        (values.get(WITHOUT_CYCLE_FADE, profit) - profit).sum(axis=1),
        np.array([running_cost.get(part, 0.0) for part in parts()]),
        float(degradation @ fades_with_cycles),
        float(discharged_mwh.sum()),
        discharged_mwh / np.array([store.discharge_efficiency for store in stores]),
    )


def _store_days(results: Results, scenario: Scenario, agent: AgentSettings) -> Floats:
    """Sums over each day's steps, as [quantity, store, day]."""
    quantities = (
        "discharge_mw",
        pl.col("charge_mw") * pl.col("day_ahead"),
        "degradation_cost",
        "operation_cost",
    )
    rows = priced_rows(results, scenario, agent, "dispatch").select("asset", "day", *quantities).collect()
    stores = agent.portfolio.stores
    sums = np.zeros((len(quantities), len(stores), scenario.days))
    for n, store in enumerate(stores):
        day, *columns = rows.filter(asset=store.name).drop("asset")
        sums[:, n] = [np.bincount(day, column, scenario.days) for column in columns]
    return sums

"""One scenario over the years of its investment: what to simulate next, and the capacity that is left."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.errors import InputError
from ...models.assets.store.degradation import NoDegradation
from ...models.assets.store.fade import WORN_OUT_SHARE
from ...models.assets.store.store import Battery
from ..scenario.load import load_scenario
from ..scenario.scenario import Scenario
from ..scenario.settings import AgentSettings
from ..scenario.unit_checks import unit_questions
from ..setup.price_factors import unscalable
from ..studies.variants import without_storage
from .exposure import of_market
from .interpolation import Interpolation
from .timeline import DataYear, data_years
from .years import WITHOUT_CYCLE_FADE, YearFigures, YearRuns, measure_year

_MONEY_KEYS = ("capex", "capex_per_mw", "capex_per_mwh", "fixed_cost_per_year", "fixed_cost_per_mw_year")


def without_money(scenario: Scenario) -> Scenario:
    """The scenario less the keys that no run reads, so that one run serves any cost and discount rate."""
    keys: dict[str, Any] = {
        f"agents.{agent.name}.assets.{asset.name}.{key}": 0
        for agent in scenario.agents
        for asset in agent.assets
        for key in _MONEY_KEYS
        if getattr(asset, key, 0)
    }
    return load_scenario(scenario, keys | ({"investment": None} if scenario.investment else {}))


class Life:
    """Years are simulated in order, since each starts with the capacity that the ones before have left.

    Then years are added where interpolation is too uncertain.
    """

    def __init__(self, scenario: Scenario) -> None:
        label = scenario.origin.label
        if scenario.investment is None:
            raise InputError(
                f"{label} has no [investment]; add that table with years and discount_rate, "
                "as in years = 15 and discount_rate = 0.07"
            )
        if not scenario.agents:
            raise InputError(f"{label} has no plant to appraise; add [[agents]]")
        self.scenario = scenario
        self.terms = scenario.investment
        if problems := list(unscalable(scenario, self.terms.price_trend)):
            raise InputError(*(f"{label}: investment.price_trend.{problem}" for problem in problems))
        for battery in (b for agent in scenario.agents for b in agent.portfolio.batteries):
            if battery.fade_per_year >= 1:
                raise InputError(
                    f"{label}: {battery.name!r} would not last a year; write fade_per_year as 0.02 for 2%"
                )
        self.data_years = data_years(scenario.start, scenario.end)
        jumps = [added.year for added in self.terms.augmentation]
        self._between = Interpolation(self.terms.years, len(self.data_years), jumps, self.terms.price_trend)
        self.simulated_years = self._between.first_choice(self.terms.simulate_every)
        self.waiting = list(self.simulated_years)
        self.records: dict[int, dict[str, Any]] = {}
        """The `run.json` of each year that has been simulated."""
        self.capacity_mwh: dict[str, list[Floats]] = {
            agent.name: [np.array([store.energy_mwh for store in agent.portfolio.stores])]
            for agent in scenario.agents
        }
        """The capacity of each agent's stores, at the end of each year from 0."""
        self._cycled_away_mwh = {name: [0 * mwh[0]] for name, mwh in self.capacity_mwh.items()}
        """What cycles had taken of that capacity by then."""
        self._cycles: dict[str, dict[int, Floats]] = {agent.name: {} for agent in scenario.agents}
        """How often each simulated year drew each store's capacity."""
        self._figures: dict[str, dict[int, YearFigures]] = {agent.name: {} for agent in scenario.agents}
        self._plain = without_money(scenario)
        self._hybrids = [
            agent.name
            for agent in scenario.agents
            if 0 < len(agent.portfolio.without_storage) < len(agent.assets)
        ]
        self._has_both_cycle_costs = any(
            battery.fade_per_cycle and battery.degradation != NoDegradation()
            for agent in scenario.agents
            for battery in agent.portfolio.batteries
        )

    @property
    def days_to_simulate(self) -> int:
        return sum(
            (1 + len(self._hybrids) + self._needs_run_without_cycle_fade(year)) * self.data_year(year).days
            for year in self.simulated_years
        )

    def data_year(self, year: int) -> DataYear:
        return self.data_years[(year - 1) % len(self.data_years)]

    def figures(self, agent: str, year: int) -> YearFigures:
        return self._between.figures(self._figures[agent], year)

    def next_runs(self) -> dict[str | None, Scenario]:
        """The next year to simulate, and the runs that it is compared with. The keys are as in `YearRuns`."""
        year = self.waiting[0]
        plant = load_scenario(self._plain, dict(self._keys_of(year)))
        twins = {name: twin for name in self._hybrids if (twin := without_storage(plant, name))}
        if self._needs_run_without_cycle_fade(year):
            twins[WITHOUT_CYCLE_FADE] = load_scenario(
                self._plain, dict(self._keys_of(year, cycle_fade=False))
            )
        return {None: plant, **twins}

    def learn(self, runs: YearRuns) -> None:
        """Take in the results of `next_runs`, and age the stores up to the next year to simulate."""
        year = self.waiting.pop(0)
        plant, results = runs[None]
        record = results.record
        # A year's fade and prices are scaled, so only the user's own figures are worth a question.
        asked = set(unit_questions(plant))
        self.records[year] = record | {"warnings": [text for text in record["warnings"] if text not in asked]}
        for agent in self.scenario.agents:
            figures = self._figures[agent.name][year] = measure_year(agent, runs)
            capacities = self.capacity_mwh[agent.name]
            self._cycles[agent.name][year] = figures.drawn_mwh / capacities[year - 1]
            # This year's cycles also tell more of the years before it, so the stores age again from new.
            last = max(len(capacities), self.waiting[0] if self.waiting else self.terms.years + 1) - 1
            del capacities[1:], self._cycled_away_mwh[agent.name][1:]
            for each in range(1, last + 1):
                self._age(agent, each)
        if not self.waiting:
            self.waiting = sorted(
                {y for own in self._figures.values() for y in self._between.years_to_add(own)}
            )
            self.simulated_years = sorted([*self.simulated_years, *self.waiting])

    def _needs_run_without_cycle_fade(self, year: int) -> bool:
        """The cycles of year 1 cost too little capacity to be worth a run."""
        return self._has_both_cycle_costs and year > 1

    def _age(self, agent: AgentSettings, year: int) -> None:
        """E(y) = E(y−1) − calendar fade − fade_per_cycle·drawn + added"""
        capacities = self.capacity_mwh[agent.name]
        cycles = self._cycles[agent.name]
        alike = sorted(known for known in cycles if (year - known) % len(self.data_years) == 0)
        left_mwh = capacities[year - 1].copy()
        cycled_away_mwh = self._cycled_away_mwh[agent.name][year - 1].copy()
        for n, store in enumerate(agent.portfolio.stores):
            if not isinstance(store, Battery):
                continue
            # A year that is not simulated cycles as often as the simulated ones around it on its data.
            drawn_mwh = np.interp(year, alike, [cycles[known][n] for known in alike]) * left_mwh[n]
            cycle_fade_mwh = store.faded_mwh(0, drawn_mwh)
            cycled_away_mwh[n] += cycle_fade_mwh
            left_mwh[n] -= self._calendar_fade_mwh(agent, store, year) + cycle_fade_mwh
            if left_mwh[n] < WORN_OUT_SHARE * store.energy_mwh:
                raise InputError(
                    f"the battery {store.name!r} of agent {agent.name!r} is worn out in year {year}; lower "
                    "its fade or investment.years, or add an [[investment.augmentation]] before then",
                    *(question for question in unit_questions(self.scenario) if ".fade_per_" in question),
                )
            left_mwh[n] += sum(mwh for added_in, mwh in self._cells(agent, store) if added_in == year)
        capacities.append(left_mwh)
        self._cycled_away_mwh[agent.name].append(cycled_away_mwh)

    def _cells(self, agent: AgentSettings, battery: Battery) -> Iterator[tuple[int, float]]:
        """The year at whose end each lot of cells is put in, and its MWh."""
        yield 0, battery.energy_mwh
        for added in self.scenario.augmentations_of(agent):
            if added.asset == battery.name:
                yield added.year, added.energy_mwh

    def _calendar_fade_mwh(self, agent: AgentSettings, battery: Battery, year: int) -> float:
        """Each lot of cells loses `fade_per_year` of its own first capacity, until it has none."""
        rate = battery.fade_per_year
        lots = (
            (year - 1 - added_in, mwh) for added_in, mwh in self._cells(agent, battery) if added_in < year
        )
        return sum(mwh * min(rate, max(1 - rate * age, 0)) for age, mwh in lots)

    def _keys_of(self, year: int, *, cycle_fade: bool = True) -> Iterator[tuple[str, Any]]:
        span = self.data_year(year)
        yield from (("start", span.start), ("end", span.end))
        if year > 1 and (trend := self.terms.price_trend):
            yield (
                "synthetic.price_factors",
                _compounded(self.scenario.synthetic.price_factors, trend, year - 1),
            )
        for agent in self.scenario.agents:
            capacities = self.capacity_mwh[agent.name][year - 1]
            if not cycle_fade:
                capacities = capacities + self._cycled_away_mwh[agent.name][year - 1]
            for store, mwh in zip(agent.portfolio.stores, capacities.tolist(), strict=True):
                if isinstance(store, Battery) and (store.fades or mwh != store.energy_mwh):
                    path = f"agents.{agent.name}.assets.{store.name}"
                    yield f"{path}.energy_mwh", mwh
                    # Days that stand for a year age the battery by a year.
                    calendar_share = self._calendar_fade_mwh(agent, store, year) / mwh
                    yield f"{path}.fade_per_year", calendar_share * span.repeats
                    cycle_share = min(store.fade_per_cycle * span.repeats, 1 - WORN_OUT_SHARE)
                    yield f"{path}.fade_per_cycle", cycle_share * cycle_fade


def _compounded(factors: Mapping[str, float], trend: Mapping[str, float], years: int) -> dict[str, float]:
    return {
        market: of_market(factors, market, 1) * (1 + of_market(trend, market, 0)) ** years
        for market in {**factors, **trend}
    }

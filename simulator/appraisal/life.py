"""One scenario over the years of its investment: which year to simulate next, and what each earned."""

from typing import Any

from ...data.core.errors import InputError
from ...models.assets.store.degradation import NoDegradation
from ..results.marks import Record
from ..scenario.load import load_scenario
from ..scenario.scenario import Scenario
from ..scenario.unit_checks import unit_questions
from ..setup.price_factors import unscalable
from ..studies.variants import without_storage
from .ageing import Ageing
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
        batteries = [battery for agent in scenario.agents for battery in agent.portfolio.batteries]
        for battery in batteries:
            if battery.fade_per_year >= 1:
                raise InputError(
                    f"{label}: {battery.name!r} would not last a year; write fade_per_year as 0.02 for 2%"
                )
        self.data_years = data_years(scenario.start, scenario.end)
        jumps = [added.year for added in self.terms.augmentation]
        self._between = Interpolation(self.terms.years, len(self.data_years), jumps, self.terms.price_trend)
        self.simulated_years = self._between.first_choice(self.terms.simulate_every)
        self.waiting = list(self.simulated_years)
        self.records: dict[int, Record] = {}
        """The `run.json` of each year that has been simulated."""
        self.ageing = {agent.name: Ageing(scenario, agent, len(self.data_years)) for agent in scenario.agents}
        self._figures: dict[str, dict[int, YearFigures]] = {agent.name: {} for agent in scenario.agents}
        self.plain = without_money(scenario)
        self._hybrids = [
            agent.name
            for agent in scenario.agents
            if 0 < len(agent.portfolio.without_storage) < len(agent.assets)
        ]
        self._has_both_cycle_costs = any(
            battery.fade_per_cycle and battery.degradation != NoDegradation() for battery in batteries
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
        plant = self._scenario_of(year)
        twins = {name: twin for name in self._hybrids if (twin := without_storage(plant, name))}
        if self._needs_run_without_cycle_fade(year):
            twins[WITHOUT_CYCLE_FADE] = self._scenario_of(year, cycle_fade=False)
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
            needed = self.waiting[0] - 1 if self.waiting else self.terms.years
            self.ageing[agent.name].learn(year, figures.drawn_mwh, needed)
        if not self.waiting:
            self.waiting = sorted(
                {y for own in self._figures.values() for y in self._between.years_to_add(own)}
            )
            self.simulated_years = sorted([*self.simulated_years, *self.waiting])

    def _needs_run_without_cycle_fade(self, year: int) -> bool:
        """The cycles of year 1 cost too little capacity to be worth a run."""
        return self._has_both_cycle_costs and year > 1

    def _scenario_of(self, year: int, *, cycle_fade: bool = True) -> Scenario:
        span = self.data_year(year)
        keys: dict[str, Any] = span._asdict()
        if year > 1 and (trend := self.terms.price_trend):
            factors = self.scenario.synthetic.price_factors
            keys["synthetic.price_factors"] = {
                market: of_market(factors, market, 1) * (1 + of_market(trend, market, 0)) ** (year - 1)
                for market in {**factors, **trend}
            }
        for stores in self.ageing.values():
            keys |= stores.keys_of(year, span.repeats, cycle_fade=cycle_fade)
        return load_scenario(self.plain, keys)

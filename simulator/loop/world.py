"""Everything that a run takes as given, checked before anything is simulated."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import time

from ...data.arrays import Floats
from ...data.errors import InputError
from ...data.frequency import Frequency
from ...data.market_data import MarketData
from ...data.synthetic import synthetic_frequency
from ...markets.curves import Curves
from ...markets.day_ahead import price_without_agents
from ...markets.participants import GeneratorMeritOrder, RecordedCurves
from ...markets.requirements import coverage_problems, data_warnings, needed_columns, rule_problems
from ...markets.rules import Market
from ...markets.settlement import IMBALANCE_COLUMNS
from ...models.assets.chp import Chp
from ...models.solver.availability import check_solver
from ..scenario.scenario import Scenario
from .caveats import caveats
from .inputs import load_inputs, with_columns


@dataclass(frozen=True)
class World:
    """A scenario together with its data."""

    scenario: Scenario
    data: MarketData
    gates: Mapping[Market, time]
    """The markets that run, in the order they close."""
    steps: range
    """The steps that are delivered."""
    columns: tuple[str, ...]
    """The data columns that markets, plants and settlement read."""
    curves: Curves | None
    frequencies: tuple[Frequency, ...]
    """The first that has samples for a step gives its frequency. Empty where no agent sells FCR."""
    synthetic: tuple[str, ...]
    """The inputs that are made up."""
    warnings: tuple[str, ...]

    def frequency_hz(self, step: int) -> Floats:
        return next(hz for source in self.frequencies if (hz := source.at(step)) is not None)


def build_world(scenario: Scenario) -> World:
    """Load the data, and raise an `InputError` with every reason why the run could not be completed."""
    rules, problems = scenario.market, list(_scenario_problems(scenario))
    needed, needed_if_present = _column_needs(scenario)
    try:
        loaded, synthetic = load_inputs(scenario, needed, needed_if_present)
    except InputError as error:
        raise InputError(*_labelled(scenario, problems), *error.problems) from None

    data, steps = loaded.market, loaded.market.calendar.steps_of(scenario.start, scenario.end)
    curves = None
    if isinstance(rules.day_ahead, RecordedCurves) and loaded.curves is not None:
        curves = Curves(loaded.curves, data.calendar)
    if curves is not None or isinstance(rules.day_ahead, GeneratorMeritOrder):
        # Strategies learn from the price that this market makes, not from a recorded one.
        data = with_columns(
            data, {"day_ahead_price": price_without_agents(rules.day_ahead, rules, data, curves)}
        )
    problems += [*coverage_problems(steps, data, curves), *_strategy_problems(scenario, data)]
    if problems:
        raise InputError(*_labelled(scenario, problems))

    frequencies: tuple[Frequency, ...] = ()
    if any("fcr" in agent.markets for agent in scenario.agents):
        frequencies = () if loaded.frequency is None else (loaded.frequency,)
        if not frequencies or not frequencies[0].recorded[steps.start : steps.stop].all():
            synthetic.append("the grid frequency" + (" where none is recorded" if frequencies else ""))
            frequencies += (synthetic_frequency(data.calendar, seed=scenario.seed),)
    columns = tuple(column for column in data.columns if column in {*needed, *needed_if_present})
    warnings = (*caveats(scenario, synthetic), *data.warnings, *data_warnings(steps, rules, data))
    gates = _running_markets(scenario, data)
    return World(scenario, data, gates, steps, columns, curves, frequencies, tuple(synthetic), warnings)


def _labelled(scenario: Scenario, problems: list[str]) -> list[str]:
    return [f"{scenario.origin.label}: {problem}" for problem in problems]


def _has_books(scenario: Scenario) -> bool:
    return bool(scenario.data.afrr_bids or scenario.synthetic.afrr_bids)


def _gates(scenario: Scenario) -> dict[Market, time]:
    """The markets that the rules know, in the order they close. At a tie, reserve comes first."""
    rules = scenario.market
    gates: dict[Market, time] = {} if rules.fcr_gate is None else {"fcr": rules.fcr_gate}
    gates.update({"afrr": rules.afrr_gate, "day_ahead": rules.day_ahead_gate})
    return {market: gates[market] for market in sorted(gates, key=gates.__getitem__)}


def _columns_of(market: Market, scenario: Scenario) -> tuple[str, ...]:
    return needed_columns(market, scenario.market, scenario.market.day_ahead, has_books=_has_books(scenario))


def _column_needs(scenario: Scenario) -> tuple[dict[str, str], dict[str, str]]:
    """Who needs which column: in any case, and only if the data has it."""
    needed = dict.fromkeys(_columns_of("day_ahead", scenario), "the day-ahead market")
    if_present: dict[str, str] = dict.fromkeys(IMBALANCE_COLUMNS if scenario.agents else (), "settlement")
    for market in _gates(scenario):
        traders = [agent.name for agent in scenario.agents if market in agent.markets]
        who = f"agent {traders[0]!r} in the {market} market" if traders else f"the {market} market"
        if traders:
            needed = dict.fromkeys(_columns_of(market, scenario), who) | needed
        elif not scenario.agents:
            if_present |= dict.fromkeys(_columns_of(market, scenario), who)
        if market == "fcr" and (traders or not scenario.agents):
            if_present["fcr_price"] = who
    for agent in scenario.agents:
        for asset in agent.assets:
            for column in (*asset.columns, *(["gas_price"] if isinstance(asset, Chp) else [])):
                needed.setdefault(column, f"asset {asset.name!r} of agent {agent.name!r}")
    return needed, if_present


def _running_markets(scenario: Scenario, data: MarketData) -> dict[Market, time]:
    """Day-ahead and those that an agent trades in. With no agent, all that the data allows."""
    traded = {"day_ahead", *(market for agent in scenario.agents for market in agent.markets)}
    return {
        market: gate
        for market, gate in _gates(scenario).items()
        if market in traded
        or (not scenario.agents and set(_columns_of(market, scenario)) <= set(data.columns))
    }


def _scenario_problems(scenario: Scenario) -> Iterator[str]:
    rules = scenario.market
    yield from rule_problems(rules, has_books=_has_books(scenario))
    if isinstance(rules.day_ahead, RecordedCurves) and not scenario.data.day_ahead_curves:
        yield "market.day_ahead: the model `curves` has no curves; name their files in data.day_ahead_curves"
    for agent in scenario.agents:
        if "fcr" in agent.markets and rules.fcr_gate is None:
            yield (
                f"agents.{agent.name}.markets: the rules {rules.rules!r} have no fcr market; "
                'use "germany-2024" or "britain-2020", or set market.fcr_gate = "08:00"'
            )
    try:
        check_solver(scenario.solver.name)
    except InputError as error:
        yield from error.problems


def _strategy_problems(scenario: Scenario, data: MarketData) -> Iterator[str]:
    for agent in scenario.agents:
        if check := getattr(scenario.strategy_class(agent), "problems", None):
            markets = tuple(market for market in _gates(scenario) if market in agent.markets)
            found = check(
                agent.portfolio, markets, scenario.market, frozenset(data.columns), data.books is not None
            )
            yield from (f"agents.{agent.name}.strategy: {problem}" for problem in found)

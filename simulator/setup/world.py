"""Everything that a run takes as given, checked before anything is simulated."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from ...agents.forecasts.remembered import Answers
from ...agents.gap_settings import GapSettings
from ...agents.replay.script import Script
from ...data.core.arrays import Floats
from ...data.core.errors import InputError
from ...data.core.frequency import Frequency
from ...data.core.market_data import MarketData
from ...data.core.products import Product
from ...data.core.quantiles import quantile_problems, quantile_warnings
from ...data.importing.replay import read_replay
from ...data.synthetic import synthetic_frequency
from ...markets.market import Market, Setup
from ...markets.registry import MARKETS
from ...markets.timetable import Timetable
from ...models.solver.availability import check_solver
from ..results.tables import Columns, tables_of_run
from ..scenario.input_checks import input_checks
from ..scenario.scenario import Scenario
from ..scenario.settings import AgentSettings
from .caveats import caveats
from .common import Common
from .inputs import ColumnNeeds, load_inputs
from .market_depth import large_plants
from .scripts import make_scripts


@dataclass(frozen=True)
class World:
    """A scenario together with its data."""

    scenario: Scenario
    data: MarketData
    timetable: Timetable
    """Of the markets that run."""
    steps: range
    """The steps that are delivered."""
    columns: tuple[str, ...]
    """The data columns that markets, plants and settlement read."""
    frequencies: tuple[Frequency, ...]
    """The first that has samples for a step gives its frequency. Empty where no agent sells response."""
    synthetic: tuple[str, ...]
    """The inputs that are made up."""
    warnings: tuple[str, ...]
    scripts: Mapping[str, Script]
    """What each agent with the strategy `replay` sends."""
    forecasts: Answers | None = None
    """In a study, those that earlier runs made from the same data."""

    @cached_property
    def tables(self) -> Mapping[str, Columns]:
        """The columns of each table of its results."""
        return tables_of_run(self.columns, self.timetable.products(self.scenario.start))

    def frequency_hz(self, step: int) -> Floats:
        return next(hz for source in self.frequencies if (hz := source.at(step)) is not None)

    def markets_of(self, agent: AgentSettings) -> tuple[str, ...]:
        """In the order they close."""
        return self.timetable.only(agent.markets).closing_order(self.scenario.start)

    def products_of(self, agent: AgentSettings) -> list[Product]:
        """What it can order, with the reserve that its markets stand on."""
        return self.timetable.only(_traded_by(agent)).products(self.scenario.start)

    def responses(self, markets: Collection[str]) -> list[Product]:
        """The products of these markets that follow the frequency."""
        products = self.timetable.only(markets).products_on(self.scenario.start)
        return [product for product in products if product.kind == "response"]


def build_world(scenario: Scenario, common: Common | None = None) -> World:
    """Load the data, and raise an `InputError` with every reason why the run could not be completed."""
    traded = _traded_by(*scenario.agents)
    setup = Setup(
        bool(scenario.data.afrr_bids or scenario.synthetic.afrr_bids),
        bool(scenario.data.intraday_quotes),
        traded,
    )
    markets = [kind(scenario.market, setup) for kind in MARKETS.values()]
    problems = list(_scenario_problems(scenario, markets))
    # With no agent, the run replays every market that the data allows.
    markets = [
        m
        for m in markets
        if m.always_runs or (not m.why_absent() and (m.name in traded or not scenario.agents))
    ]
    needs = _column_needs(scenario, markets)
    try:
        table = None
        if scenario.data.replay:
            table = read_replay(scenario.local_data, scenario.origin.base_dir, scenario.market.currency)
        replayed = table.columns if table else ()
        forecasts = None
        if common:
            loaded, synthetic, forecasts = common.inputs(scenario, needs, replayed, traded)
        else:
            loaded, synthetic = load_inputs(scenario, needs, replayed)
    except InputError as error:
        raise InputError(*_labelled(scenario, problems), *error.problems) from None
    data = loaded.market
    steps = data.calendar.steps_of(scenario.start, scenario.end)
    markets = [
        market for market in markets if scenario.agents or market.always_runs or market.can_run(data.columns)
    ]
    for market in markets:
        data = market.derived(data)
        problems += market.problems(data, steps)
    timetable = Timetable(markets, data.calendar)
    scripts = make_scripts(scenario, table, timetable, steps, problems)
    if problems := [*problems, *quantile_problems(data), *_strategy_problems(scenario, data, timetable)]:
        raise InputError(*_labelled(scenario, problems))
    frequencies: tuple[Frequency, ...] = ()
    if any(product.kind == "response" for product in timetable.only(traded).products_on(scenario.start)):
        frequencies = () if loaded.frequency is None else (loaded.frequency,)
        if not frequencies or not frequencies[0].recorded[steps].all():
            synthetic.append("the grid frequency" + (" where none is recorded" if frequencies else ""))
            deviation_hz = scenario.market.fcr_deviation_hz
            frequencies += (
                synthetic_frequency(data.calendar, seed=scenario.seed, deviation_hz=deviation_hz),
            )
    columns = tuple(column for column in data.columns if any(column in group for group in needs))
    warnings = (
        *caveats(scenario, synthetic, timetable, data.columns),
        *data.warnings,
        *input_checks(scenario, data),
        *quantile_warnings(data, steps),
        *large_plants(scenario, timetable, data, steps),
        *(warning for market in markets for warning in market.warnings(data, steps)),
        *(f"{name}: {warning}." for name, script in scripts.items() for warning in script.warnings),
    )
    return World(
        scenario,
        data,
        timetable,
        steps,
        columns,
        frequencies,
        tuple(synthetic),
        warnings,
        scripts,
        forecasts,
    )


def _labelled(scenario: Scenario, problems: list[str]) -> list[str]:
    return [f"{scenario.origin.label}: {problem}" for problem in problems]


def _traded_by(*agents: AgentSettings) -> set[str]:
    """The markets that they list, and those that these require."""
    listed = {name for agent in agents for name in agent.markets}
    return listed.union(*(MARKETS[name].requires for name in listed))


def _column_needs(scenario: Scenario, markets: Collection[Market]) -> ColumnNeeds:
    needs = ColumnNeeds({}, {}, {})
    for market in sorted(markets, key=lambda market: not market.always_runs):
        traders = [agent.name for agent in scenario.agents if market.name in agent.markets]
        who = f"the {market.name.replace('_', '-')} market"
        if traders and not market.always_runs:
            who = f"agent {traders[0]!r} in the {market.name} market"
        required, if_present, sparse = market.needs()
        if market.always_runs and not scenario.agents:
            if_present = ()
        elif not scenario.agents:
            required, if_present = (), required + if_present
        for group, columns in zip(needs, (required, if_present, sparse), strict=True):
            group.update({column: who for column in columns if column not in group})
    for agent in scenario.agents:
        for asset in agent.assets:
            for column in (*asset.columns, *(["gas_price"] * bool(asset.most_gas_mw))):
                needs.required.setdefault(column, f"asset {asset.name!r} of agent {agent.name!r}")
        for contract in agent.contracts:
            for column in contract.columns:
                needs.required.setdefault(column, f"contract {contract.name!r} of agent {agent.name!r}")
    return needs


def _scenario_problems(scenario: Scenario, markets: Collection[Market]) -> Iterator[str]:
    for agent in scenario.agents:
        for market in markets:
            if market.name in agent.markets and (remedy := market.why_absent()):
                rules = scenario.market.rules
                yield (
                    f"agents.{agent.name}.markets: the rules {rules!r} have no {market.name} market; {remedy}"
                )
    try:
        check_solver(scenario.solver.name)
    except InputError as error:
        yield from error.problems


def _strategy_problems(scenario: Scenario, data: MarketData, timetable: Timetable) -> Iterator[str]:
    for agent in scenario.agents:
        markets = timetable.only(agent.markets).closing_order(scenario.start)
        columns = frozenset(data.columns)
        if isinstance(settings := scenario.strategy_settings(agent), GapSettings):
            found = settings.problems(markets, scenario.market, columns)
            yield from (f"agents.{agent.name}.settings.{problem}" for problem in found)
        if check := getattr(scenario.strategy_class(agent), "problems", None):
            found = check(agent.portfolio, markets, scenario.market, columns, data.books is not None)
            yield from (f"agents.{agent.name}.strategy: {problem}" for problem in found)

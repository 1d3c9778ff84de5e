"""The scenario of one strategy in a study, and that of the same plant without storage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...agents.registry import STRATEGY_NAMES, load_strategy, name_of, source_file
from ...data.core.errors import InputError
from ...markets.registry import MARKETS
from ...models.portfolio import Portfolio
from ..errors import choose_from
from ..scenario.load import load_scenario
from ..scenario.overrides import Keys
from ..scenario.scenario import Scenario
from ..scenario.settings import AgentSettings

Strategies = Sequence[str | type] | Mapping[str, Mapping[str, Any] | type]


@dataclass(frozen=True)
class Variant:
    """A strategy with any keys of its own."""

    label: str
    overrides: Keys
    setting_names: frozenset[str] | None
    """The keys that its strategy takes in `settings`. None means that it takes any key."""


def agent_of(scenario: Scenario, name: str) -> AgentSettings:
    tables = {table.name: table for table in scenario.agents}
    if name not in tables:
        raise InputError(f"no agent is called {name!r}; {choose_from(tables, name)}")
    return tables[name]


def make_variants(base: Scenario, agent: str, strategies: Strategies) -> list[Variant]:
    if isinstance(strategies, str | type) or not strategies:
        raise InputError('give a list of one or more strategies, as in ["naive", "perfect"]')
    if not isinstance(strategies, Mapping):
        names = [_name(strategy) for strategy in strategies]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(
                f"the strategy {repeated[0]} is named twice; name each once, or label them in a dict"
            )
        strategies = {name: {"strategy": name} for name in names}
    key = f"agents.{agent}.strategy"
    variants = []
    problems = []
    for label, keys in strategies.items():
        keys = {"strategy": keys} if isinstance(keys, type) else keys
        if not isinstance(keys, Mapping):
            problems.append(f'{label}: give its keys as a dict, as in {{"strategy": "naive"}}')
            continue
        overrides = {key if path == "strategy" else path: value for path, value in keys.items()}
        overrides[key] = name = _located(_name(overrides.get(key, agent_of(base, agent).strategy)), base)
        try:
            variants.append(Variant(str(label), overrides, _setting_names(name, base)))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return variants


def energy_markets(table: AgentSettings) -> list[str]:
    return [market for market in table.markets if MARKETS[market].trades_energy]


def single_market_variants(base: Scenario, agent: str, variants: Sequence[Variant]) -> list[Variant]:
    """`perfect` in each energy market alone, since in several it also earns their differences."""
    table = agent_of(base, agent)
    key = f"agents.{agent}.markets"
    knowing = (
        v for v in variants if v.overrides[f"agents.{agent}.strategy"] == "perfect" and key not in v.overrides
    )
    if len(markets := energy_markets(table)) < 2 or (perfect := next(knowing, None)) is None:
        return []
    reserves = [market for market in table.markets if market not in markets]
    return [
        replace(
            perfect,
            label=f"{perfect.label} in {market}",
            overrides={**perfect.overrides, key: [market, *reserves]},
        )
        for market in markets
    ]


def scenario_of(
    base: Scenario, agent: str, variant: Variant, shared: Keys, variants: Sequence[Variant]
) -> tuple[Scenario, list[str]]:
    """The scenario, and the names of the settings left out of it because they are another strategy's."""
    if clashes := [key for key in variant.overrides if key in shared]:
        raise InputError(f"{clashes[0]} is set by {variant.label} and also for all runs; keep one of them")
    if f"agents.{agent}.name" in {*shared, *variant.overrides}:
        raise InputError(f"the studied agent {agent!r} must keep its name; do not vary it")
    table = agent_of(base, agent)
    prefix = f"agents.{agent}.settings."
    given = [
        *table.settings,
        *(key.removeprefix(prefix).split(".")[0] for key in shared if key.startswith(prefix)),
    ]
    # A key that no strategy knows stays, so that it is refused with a suggestion.
    dropped = [
        name
        for name in dict.fromkeys(given)
        if not _takes(variant, name) and (name in table.settings or any(_takes(v, name) for v in variants))
    ]
    overrides = {**shared, **variant.overrides}
    if dropped:
        kept = {name: value for name, value in table.settings.items() if name not in dropped}
        gone = tuple(f"{prefix}{name}." for name in dropped)
        overrides = {prefix[:-1]: kept} | {k: v for k, v in overrides.items() if not f"{k}.".startswith(gone)}
    scenario = load_scenario(base, overrides)
    if all(table.name != agent for table in scenario.agents):
        raise InputError(f"a run has no agent {agent!r}; the studied agent must be in all of them")
    return scenario, dropped


def without_storage(scenario: Scenario, agent: str) -> Scenario | None:
    """The same world and strategy with the agent's stores taken out. None if nothing would be left."""
    table = agent_of(scenario, agent)
    rest = Portfolio(table.portfolio.without_storage)
    if not rest.assets:
        return None
    kinds = {name: MARKETS[name].reserve_kind for name in table.markets}
    markets = [name for name, kind in kinds.items() if not kind or rest.giving(kind)]
    overrides = {
        f"agents.{agent}.assets": [asset.model_dump(mode="json") for asset in rest.assets],
        f"agents.{agent}.markets": markets or ["day_ahead"],
    }
    # An augmentation would name a battery that is gone.
    return load_scenario(scenario, overrides | ({"investment": None} if scenario.investment else {}))


def _name(strategy: object) -> str:
    if isinstance(strategy, type):
        return name_of(strategy)
    if hasattr(strategy, "bid"):
        raise InputError(f"give the class {type(strategy).__name__} itself, since each run makes its own")
    # A `NamedClass` is a text that carries its class, which `str` would drop.
    return strategy if isinstance(strategy, str) else str(strategy)


def _takes(variant: Variant, name: str) -> bool:
    return variant.setting_names is None or name in variant.setting_names


def _located(strategy: str, base: Scenario) -> str:
    """A file named on the command line may lie in the current folder, not beside the scenario."""
    beside, here = (source_file(strategy, folder) for folder in (base.origin.base_dir, Path.cwd()))
    if beside and here and not beside.exists() and here.is_file():
        return f"{here.as_posix()}:{strategy.rpartition(':')[2]}"
    return strategy


def _setting_names(strategy: str, base: Scenario) -> frozenset[str] | None:
    model = getattr(load_strategy(strategy, base.origin.base_dir), "Settings", None)
    if model is None:
        return frozenset() if strategy in STRATEGY_NAMES else None
    return frozenset(getattr(model, "model_fields", ()))

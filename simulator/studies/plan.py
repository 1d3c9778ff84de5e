"""Works out a study's runs, and checks them all before the first one starts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any

from ...agents.registry import name_of
from ...data.core.errors import InputError
from ..scenario.load import ScenarioSource, load_scenario
from ..scenario.overrides import Keys
from ..scenario.scenario import Scenario
from .names import folder_names
from .study import OWN_ENTRIES, Kind, short_keys, spell
from .variants import Strategies, Variant, agent_of, make_variants, scenario_of, single_market_variants

MAX_RUNS = 10_000


@dataclass(frozen=True)
class Case:
    """One row of a study."""

    run: str
    """The name of the run's folder."""
    label: str
    """The run's strategy, or the label of its variant."""
    point: Keys
    """The value of each varied key."""
    scenario: Scenario


@dataclass(frozen=True)
class Plan:
    kind: Kind
    base: Scenario
    agent: str
    """The `[[agents]]` table whose earnings are studied. Any others are its rivals."""
    baseline: str
    """The label that differences are measured from."""
    varied: list[str]
    cases: Sequence[Case]
    notes: Sequence[str]


def make_plan(
    kind: Kind,
    source: ScenarioSource,
    strategies: Strategies | None,
    vary: Mapping[str, Sequence[Any]],
    overrides: Keys,
    agent: str | None,
    baseline: str | None,
) -> Plan:
    """Every strategy at every point of the grid."""
    grid = _grid(vary, overrides)
    # A strategy's own keys wait until the strategy is known.
    deferred = {key: value for key, value in overrides.items() if ".settings." in key}
    base = load_scenario(source, {key: value for key, value in overrides.items() if key not in deferred})
    agent = _studied_agent(base, agent, list(grid))
    for key in ("strategy", f"agents.{agent}.strategy"):
        if key in grid and strategies is not None:
            raise InputError(f"--vary {key} and --strategies both name the strategies; keep one of them")
        strategies = grid.pop(key, strategies)
    own = agent_of(base, agent).strategy
    if strategies is None:
        strategies = [own] if kind == "sweep" else list(dict.fromkeys(["naive", own, "perfect"]))
    if (count := prod(map(len, grid.values())) * len(strategies)) > MAX_RUNS:
        raise InputError(
            f"{count:,} runs are over the limit of {MAX_RUNS:,}; vary fewer keys or fewer values"
        )

    variants = make_variants(base, agent, strategies)
    if kind == "comparison":
        variants += single_market_variants(base, agent, variants)
    labels = [variant.label for variant in variants]
    if baseline is not None and baseline not in labels:
        raise InputError(
            f"the baseline {baseline!r} is not among the strategies; use one of {', '.join(labels)}"
        )
    points = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    rows = list(product(points, variants))
    names = folder_names((_describe(point, variant, len(variants)) for point, variant in rows), OWN_ENTRIES)
    cases = []
    notes = {}
    problems = {}
    for name, (point, variant) in zip(names, rows, strict=True):
        try:
            scenario, dropped = scenario_of(base, agent, variant, deferred | point, variants)
        except InputError as error:
            problems.update(dict.fromkeys(error.problems))
            continue
        cases.append(Case(name, variant.label, point, scenario))
        if dropped:
            notes[f"{variant.label} has no setting {', '.join(dropped)}, and runs without."] = None
    if problems:
        raise InputError(*list(problems)[:20])
    return Plan(kind, base, agent, baseline or labels[0], list(grid), cases, list(notes))


def _grid(vary: Mapping[str, Sequence[Any]], overrides: Keys) -> dict[str, list[Any]]:
    grid = {}
    problems = []
    for key, values in vary.items():
        if isinstance(values, str | Mapping) or not hasattr(values, "__len__") or not len(values):
            problems.append(f"{key}: give a list of one or more values to try")
        elif len(values) > MAX_RUNS:
            problems.append(
                f"{key}: {len(values):,} values are over the limit of {MAX_RUNS:,} runs; give fewer"
            )
        elif key in overrides:
            problems.append(f"{key} is both set and varied; keep one of them")
        else:
            grid[key] = list(map(_plain, values))
            if len(set(map(spell, grid[key]))) < len(values):
                problems.append(f"{key}: a value is given twice; give each once")
    if problems:
        raise InputError(*problems)
    return grid


def _plain(value: Any) -> Any:
    """NumPy's numbers as Python's, and classes by their names."""
    if isinstance(value, type):
        return name_of(value)
    return value.item() if hasattr(value, "item") else value


def _studied_agent(base: Scenario, asked: str | None, varied_keys: Sequence[str]) -> str:
    names = [table.name for table in base.agents]
    if not names:
        raise InputError(f"{base.origin.label} has no agent whose earnings could be compared; add [[agents]]")
    if asked is None:
        varied = (name for key in varied_keys for name in names if key.startswith(f"agents.{name}."))
        return next(varied, names[0])
    return agent_of(base, asked).name


def _describe(point: Keys, variant: Variant, variants: int) -> str:
    short = short_keys(list(point))
    parts = [f"{short[key]}={spell(value)}" for key, value in point.items()]
    return ",".join([variant.label, *parts] if variants > 1 or not parts else parts)

"""What a report's figures rest on."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...markets.registry import MARKETS
from ..results.marks import Record
from ..results.text_tables import counted
from ..scenario.settings import AgentSettings, ScenarioSettings
from .markup import Html, bullets, card, section, table, tag

_MOST_LISTED = 40
_NOWCASTS = {
    "exact": "The redispatch knows the current step's weather and activation (exact nowcast).",
    "persistence": "The redispatch knows only the step before (persistence nowcast).",
}


def period(scenario: ScenarioSettings) -> str:
    days = counted(scenario.days, "day")
    steps = f"{scenario.step_minutes}-minute steps"
    return f"{scenario.start} to {scenario.end} · {days} · {steps} · rules {scenario.market.rules}"


def assumptions(
    scenario: ScenarioSettings,
    record: Record,
    method: Sequence[str] = (),
    *,
    is_appraised: bool = False,
) -> Html:
    """The section on the method, the market, the data and the plant. `record` is a run's or a study's."""
    rules = scenario.market
    preset = type(rules).model_validate({"rules": rules.rules}).model_dump(mode="json")
    changed = {key: value for key, value in rules.model_dump(mode="json").items() if value != preset[key]}
    files = [f"{name} (SHA-256 {digest[:12]}…)" for name, digest in record["input_hashes"].items()]
    rows = [
        ("Period", f"{scenario.start} to {scenario.end}, {rules.time_zone}, seed {scenario.seed}"),
        ("Market rules", rules.rules + f", with {_keys(changed)}" * bool(changed)),
        ("Pricing", _pricing(scenario)),
        ("Knowledge", _NOWCASTS[scenario.nowcast] if scenario.agents else ""),
        ("Left out", _left_out(scenario, is_appraised)),
        ("Files", "; ".join(files[:_MOST_LISTED]) + "; and more" * (len(files) > _MOST_LISTED)),
        ("Synthetic", ", ".join(record.get("synthetic_inputs", ()))),
        ("Solver", _keys(scenario.solver.model_dump(mode="json")) if scenario.agents else ""),
        ("Software", ", ".join(f"{name} {number}" for name, number in record["versions"].items())),
    ]
    plants = (row for agent in scenario.agents[:_MOST_LISTED] for row in _plant(agent))
    whole = tag("pre", json.dumps(record["scenario"], indent=2, ensure_ascii=False))
    return section(
        "Assumptions",
        card("Method", bullets(method)),
        card("Market and data", table(("", ""), (row for row in rows if row[1]), text=True)),
        card("Plant", table(("", ""), plants, text=True), "Keys that are not shown have their default."),
        tag("details", tag("summary", "Every key of the scenario"), whole),
    )


def warnings(notes: Sequence[str]) -> Html:
    return section("Warnings", bullets(notes, "warnings") or tag("p", "There were none."))


def _left_out(scenario: ScenarioSettings, is_appraised: bool) -> str:
    fees = [agent.under(scenario.market).fees for agent in scenario.agents]
    costs = {
        "exchange fees": scenario.market.fee_per_mwh,
        "grid fees": any(fee.import_per_mwh or fee.export_per_mwh for fee in fees),
        "an optimiser's share": any(fee.optimiser_share for fee in fees),
        "the cost of building and owning the plant": is_appraised,
    }
    names = [*(name for name, is_counted in costs.items() if not is_counted), "financing and taxes."]
    return ", ".join(names).capitalize()


def _pricing(scenario: ScenarioSettings) -> str:
    traded = {name for agent in scenario.agents for name in agent.markets}
    running = (kind for name, kind in MARKETS.items() if kind.always_runs or name in traded)
    return " ".join(filter(None, (kind(scenario.market).pricing() for kind in running)))


def _plant(agent: AgentSettings) -> Iterator[tuple[str, ...]]:
    yield (agent.name,)
    keys = agent.model_dump(mode="json", exclude_defaults=True, exclude={"name", "assets"})
    yield "Agent", _keys({"strategy": agent.strategy, "markets": agent.markets} | keys)
    for asset in agent.assets[:_MOST_LISTED]:
        whole = asset.model_dump(mode="json")
        keys = asset.model_dump(mode="json", exclude_defaults=True, exclude={"name"})
        # A model's name is its class's default, but it is what a reader wants to know.
        named = {
            k: {"model": whole[k]["model"]} | v
            for k, v in keys.items()
            if isinstance(v, dict) and "model" in whole[k]
        }
        yield asset.name, _keys({"kind": whole["kind"]} | keys | named)


def _keys(keys: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {_value(value)}" for key, value in keys.items() if value is not None)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{{_keys(value)}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else str(value)

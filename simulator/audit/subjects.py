"""Finds the check of each market, asset and contract that a stored run names."""

from collections.abc import Iterator
from typing import Any

from ...data.core.books import DIRECTIONS
from ...data.core.errors import InputError
from ...data.evidence.plants import Plants
from ...data.evidence.run import Keys, Run
from ...markets.contracts.contract import Contract
from ...markets.registry import MARKETS
from ...models.assets.base import Asset
from ..results.results import Results
from ..results.tables import TABLES
from ..scenario.settings import AgentSettings

_ROWS_AT_ONCE = 1_000_000


def run_of(results: Results) -> Run:
    names = results.record["markets"]
    if unknown := [name for name in names if name not in MARKETS]:
        raise InputError(
            f"the audit has no rules for the market {unknown[0]}; install the package that adds it"
        )
    return Run(results, TABLES, [kind for name, kind in MARKETS.items() if name in names or kind.always_runs])


def plants_of(run: Run) -> Iterator[Plants]:
    """The agents, as many copies at a time as fit in memory with ease."""
    for stored in run.scenario["agents"]:
        agent = AgentSettings.model_validate(stored)
        contracts = agent.own_contracts(run.rules.get("fee_per_mwh", 0))
        keys = stored | {
            "assets": list(map(_asset_keys, stored["assets"], agent.assets)),
            "contracts": list(map(_contract_keys, contracts)),
        }
        names = run.names_of(agent.name)
        size = max(1, _ROWS_AT_ONCE // (run.steps.height * (len(agent.assets) + 4)))
        for first in range(0, len(names), size):
            yield Plants(run, keys, names[first : first + size])


def _asset_keys(stored: dict[str, Any], asset: Asset) -> Keys:
    """Its stored keys, and what it declares. None of that comes from its physics."""
    return stored | {
        "range_mw": asset.power_range_mw,
        "rating_mw": dict(zip(DIRECTIONS, asset.provider.rating_mw, strict=True)),
        "gives": asset.provider.kinds,
        **{name: getattr(asset, name) for name in ("reserve_limit_mw", "stores_energy", "item", "Check")},
    }


def _contract_keys(contract: Contract) -> Keys:
    return contract.model_dump(mode="json") | {"item": contract.item, "Check": contract.Check}

"""Stores that are alike are planned and traded as one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...models.assets.base import Asset, AssetState
from ...models.assets.store.store import Store
from ...models.obligation import Setpoint
from ...models.portfolio import Portfolio
from ...models.shortfalls import shared_out

_SIZES = ("power_mw", "energy_mwh", "charge_power_mw", "ramp_mw_per_min")
_UNPLANNED = {"name", "faded_share", *Asset.model_fields, "capex_per_mwh"}


class Pool:
    """Stores are alike if they differ only in scale. Each set goes by the name of its first."""

    def __init__(self, portfolio: Portfolio) -> None:
        named = {getattr(contract, "asset", None) for contract in portfolio.contracts}
        alike: dict[str, list[Store]] = {}
        for store in portfolio.stores:
            alike.setdefault(store.name if store.name in named else _likeness(store), []).append(store)
        self.members = {stores[0].name: stores for stores in alike.values() if len(stores) > 1}
        joined = {store.name: None for stores in self.members.values() for store in stores}
        joined |= {name: _joined(stores) for name, stores in self.members.items()}
        assets = (joined.get(asset.name, asset) for asset in portfolio.assets)
        self.portfolio = replace(portfolio, assets=tuple(filter(None, assets)))

    def joined(self, state: Mapping[str, AssetState]) -> dict[str, AssetState]:
        """The state of the pooled plant. All that a store keeps adds up."""
        sums = {}
        for name, stores in self.members.items():
            fields = zip(*(state[store.name] for store in stores), strict=True)
            sums[name] = AssetState._make(
                tuple(np.sum(v, axis=0)) if type(v[0]) is tuple else sum(v) for v in fields
            )
        return {**state, **sums}

    def shared_out(
        self, setpoints: Mapping[str, Setpoint], state: Mapping[str, AssetState]
    ) -> dict[str, Setpoint]:
        """Reserve goes by size. Power goes by each one's energy or room, which keeps them level."""
        shared = dict(setpoints)
        for name in self.members.keys() & setpoints.keys():
            stores = self.members[name]
            point = setpoints[name]
            side = int(point.power_mw < 0)
            movable_mwh = {s.name: s.movable_mwh(state[s.name].energy_mwh)[side] + 1e-12 for s in stores}
            total_mwh = sum(movable_mwh.values())
            shares = {own: mwh / total_mwh for own, mwh in movable_mwh.items()}
            powers_mw = shared_out(abs(point.power_mw), shares, {s.name: s.rating_mw(side) for s in stores})
            total_mw = sum(store.power_mw for store in stores)
            for store in stores:
                reserve_mw = {key: mw * store.power_mw / total_mw for key, mw in point.reserve_mw.items()}
                shared[store.name] = Setpoint((1 - 2 * side) * powers_mw[store.name], reserve_mw=reserve_mw)
        return shared


def _likeness(store: Store) -> str:
    """A minimum power, a fixed cost a step and a forced outage do not scale, so such a store is alone."""
    keys: dict[str, Any] = {key: value for key, value in store if key not in _UNPLANNED}
    if store.min_power_mw or store.degradation.model == "depth-and-rate" or keys.get("forced_outage_share"):
        return store.name
    return repr(keys | {key: keys[key] and f"{keys[key] / store.power_mw:.9g}" for key in _SIZES})


def _joined(stores: list[Store]) -> Any:
    most_faded = min(stores, key=lambda store: store.max_mwh / store.energy_mwh)
    sizes = {key: sum(getattr(store, key) for store in stores) for key in _SIZES if getattr(most_faded, key)}
    return most_faded.model_copy(update=sizes | {"name": stores[0].name})

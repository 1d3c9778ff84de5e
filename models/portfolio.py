"""An agent's sites and contracts, and what its assets can do."""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, TypeVar

from ..data.core.books import Direction
from ..data.core.fees import Fees
from ..data.core.products import Line, Provider
from .assets.base import Asset
from .assets.renewable.renewable import Renewable
from .assets.store.store import Battery, Store
from .assets.zone.zone import ThermalZone
from .site import Site

Kind = TypeVar("Kind", bound=Asset)
_FREE = Fees()


@dataclass(frozen=True)
class Portfolio:
    """An agent's assets and the limits they share."""

    assets: tuple[Asset, ...]
    grid_limit_mw: float | None = None
    """The most that may flow through the connection, either way."""
    max_reserve_share: float | None = None
    """κ: each upward reserve is planned up to this share of the power to generate and discharge."""
    import_limit_mw: float | None = None
    """Takes the place of `grid_limit_mw` in its direction, as `export_limit_mw` does."""
    export_limit_mw: float | None = None
    fees: Fees = _FREE
    """The sums of those of its contracts' rates that never change."""
    contracts: tuple[Any, ...] = ()
    """Each `Contract` that it is bound to, its fees included."""

    @cached_property
    def sites(self) -> tuple[Site, ...]:
        """Its assets by grid connection. A scenario gives each agent one."""
        limits_mw = self.export_limit_mw, self.import_limit_mw
        return (
            Site(self.assets, Line(*((self.grid_limit_mw or inf) if mw is None else mw for mw in limits_mw))),
        )

    @cached_property
    def line(self) -> Line:
        """The most that its grid connections carry each way."""
        return Line(*map(sum, zip(*(site.line for site in self.sites), strict=True)))

    @cached_property
    def power_range_mw(self) -> tuple[float, float]:
        """The least and the most power that the assets can put into the grid together."""
        low_mw, high_mw = map(sum, zip(*(site.power_range_mw for site in self.sites), strict=True))
        return low_mw, high_mw

    @cached_property
    def curtailment_order(self) -> tuple[Asset, ...]:
        """Who gives way at a full connection: the dearest wind or sun first, the uncurtailable last."""
        return tuple(asset for site in self.sites for asset in site.curtailment_order)

    @cached_property
    def stores(self) -> tuple[Store, ...]:
        """The assets that store energy."""
        return self._with("stores_energy")

    @cached_property
    def batteries(self) -> tuple[Battery, ...]:
        """The stores that can fade and fail."""
        return self._with("ages")

    @cached_property
    def renewables(self) -> tuple[Renewable, ...]:
        """The assets that follow the weather."""
        return self._with("follows_weather")

    @cached_property
    def zones(self) -> tuple[ThermalZone, ...]:
        """The assets that keep a temperature."""
        return self._with("keeps_warm")

    @cached_property
    def most_gas_mw(self) -> float:
        """The gas that its assets can burn."""
        return sum(asset.most_gas_mw for asset in self.assets)

    @cached_property
    def steady_load_mw(self) -> float:
        """What its assets draw at all times."""
        return sum(asset.steady_load_mw for asset in self.assets)

    @cached_property
    def without_storage(self) -> tuple[Asset, ...]:
        """The assets that are no stores, and serve none."""
        stores = [store.name for store in self.stores]
        return tuple(
            a for a in self.assets if a.name not in stores and getattr(a, "serves", None) not in stores
        )

    @cached_property
    def curtailable(self) -> tuple[Renewable, ...]:
        """The wind and solar that can be curtailed, cheapest first."""
        own = (asset for asset in self.renewables if asset.curtailable)
        return tuple(sorted(own, key=lambda asset: asset.running_cost_per_mwh))

    @cached_property
    def uncurtailable(self) -> tuple[Renewable, ...]:
        """The wind and solar that feed in all they can."""
        return tuple(asset for asset in self.renewables if not asset.curtailable)

    @cached_property
    def providers(self) -> tuple[Provider, ...]:
        """The assets that give reserve, as prequalification sees them."""
        return tuple(provider for asset in self.assets if (provider := asset.provider).kinds)

    @cached_property
    def guaranteed(self) -> tuple[Battery, ...]:
        """The batteries whose reserve has whole-day backing."""
        return tuple(battery for battery in self.batteries if battery.whole_day_backing)

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The data columns that the assets' physics reads."""
        return tuple(dict.fromkeys(column for asset in self.assets for column in asset.columns))

    def giving(self, kind: str) -> tuple[Asset, ...]:
        """The assets that give a kind of reserve.

        Args:
            kind: `capacity`, which the operator activates, or `response`, which follows the frequency.

        Returns:
            Those assets, in the scenario's order.
        """
        return self._by_reserve[kind]

    def capacity_limit_mw(self, direction: Direction) -> float:
        """The most capacity that could ever be held in one direction."""
        ranges_mw = [(asset.power_range_mw, asset.reserve_limit_mw) for asset in self.giving("capacity")]
        limit_mw = sum(min(high_mw - low_mw, ramp_mw) for (low_mw, high_mw), ramp_mw in ranges_mw)
        if direction == "down" or self.max_reserve_share is None:
            return limit_mw
        return min(limit_mw, self.max_reserve_share * sum(asset.power_range_mw[1] for asset in self.assets))

    def of_kind(self, kind: type[Kind]) -> tuple[Kind, ...]:
        """The assets of one class.

        Args:
            kind: Such as `Battery`, or `Store` for batteries and thermal stores.

        Returns:
            Those assets, in the scenario's order.
        """
        return tuple(asset for asset in self.assets if isinstance(asset, kind))

    afrr_assets = property(lambda self: self.giving("capacity"), doc="The assets that give aFRR.")
    fcr_assets = property(
        lambda self: self.giving("response"), doc="The assets that give frequency response."
    )
    afrr_limit_mw = capacity_limit_mw

    @cached_property
    def _by_reserve(self) -> dict[str, tuple[Asset, ...]]:
        return {kind: tuple(a for a in self.assets if a.gives(kind)) for kind in ("capacity", "response")}

    def _with(self, ability: str) -> tuple[Any, ...]:
        return tuple(asset for asset in self.assets if getattr(asset, ability))

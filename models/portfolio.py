"""The assets behind one grid connection."""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Annotated, TypeVar

from pydantic import Field

from ..data.core.books import Direction
from ..data.core.fees import Fees
from ..data.core.products import Line, Provider
from .assets.auxiliary.auxiliary import AuxiliaryLoad
from .assets.base import Adjustable, Asset
from .assets.chp.chp import Chp
from .assets.renewable.renewable import Renewable, Solar, Wind
from .assets.store.backing import WholeDayBacking
from .assets.store.store import Battery, Store, ThermalStore
from .assets.zone.zone import ThermalZone

AnyAsset = Annotated[
    Wind | Solar | Battery | ThermalStore | ThermalZone | Chp | AuxiliaryLoad, Field(discriminator="kind")
]
"""Every kind of asset that a scenario can name."""

Kind = TypeVar("Kind", bound=Asset)
_FREE = Fees()


@dataclass(frozen=True)
class Portfolio:
    """An agent's assets and the limits they share."""

    assets: tuple[Asset, ...]
    grid_limit_mw: float | None = None
    """The most that may flow through the connection, either way."""
    max_reserve_share: float | None = None
    """κ: upward aFRR is planned up to this share of the installed generating and discharging power."""
    import_limit_mw: float | None = None
    """Takes the place of `grid_limit_mw` in its direction, as `export_limit_mw` does."""
    export_limit_mw: float | None = None
    fees: Fees = _FREE

    @cached_property
    def line(self) -> Line:
        """The most that its grid connection carries each way."""
        limits_mw = self.export_limit_mw, self.import_limit_mw
        return Line(*((self.grid_limit_mw or inf) if mw is None else mw for mw in limits_mw))

    @cached_property
    def without_storage(self) -> tuple[Asset, ...]:
        """The assets that are no stores, and serve none."""
        stores = [store.name for store in self.of_kind(Store)]
        return tuple(
            a for a in self.assets if a.name not in stores and getattr(a, "serves", None) not in stores
        )

    def of_kind(self, kind: type[Kind]) -> tuple[Kind, ...]:
        """The assets of one class.

        Args:
            kind: Such as `Battery`, or `Store` for batteries and thermal stores.

        Returns:
            Those assets, in the scenario's order.
        """
        return tuple(asset for asset in self.assets if isinstance(asset, kind))

    @cached_property
    def curtailable(self) -> tuple[Renewable, ...]:
        """The wind and solar that can be curtailed, cheapest first."""
        own = (asset for asset in self.of_kind(Renewable) if asset.curtailable)
        return tuple(sorted(own, key=lambda asset: asset.running_cost_per_mwh))

    @cached_property
    def uncurtailable(self) -> tuple[Renewable, ...]:
        """The wind and solar that feed in all they can."""
        return tuple(asset for asset in self.of_kind(Renewable) if not asset.curtailable)

    @cached_property
    def afrr_assets(self) -> tuple[Asset, ...]:
        """The assets that give aFRR."""
        return tuple(asset for asset in self.assets if asset.gives_afrr)

    @cached_property
    def fcr_assets(self) -> tuple[Asset, ...]:
        """The assets that give frequency response."""
        return tuple(asset for asset in self.assets if asset.gives_fcr)

    @cached_property
    def providers(self) -> tuple[Provider, ...]:
        """The assets that give reserve, as prequalification sees them."""
        return tuple(
            _provider(asset) for asset in self.of_kind(Adjustable) if asset.gives_afrr or asset.gives_fcr
        )

    @cached_property
    def guaranteed(self) -> tuple[Battery, ...]:
        """The batteries whose aFRR has whole-day backing."""
        return tuple(b for b in self.of_kind(Battery) if b.afrr and isinstance(b.backing, WholeDayBacking))

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The data columns that the assets' physics reads."""
        return tuple(dict.fromkeys(column for asset in self.assets for column in asset.columns))

    @cached_property
    def power_range_mw(self) -> tuple[float, float]:
        """The least and the most power that the assets can put into the grid together."""
        low_mw = sum(asset.power_range_mw[0] for asset in self.assets)
        high_mw = sum(asset.power_range_mw[1] for asset in self.assets)
        return max(low_mw, -self.line.import_mw), min(high_mw, self.line.export_mw)

    def afrr_limit_mw(self, direction: Direction) -> float:
        """The most aFRR that could ever be held in one direction."""
        ranges_mw = [(asset.power_range_mw, asset.reserve_limit_mw) for asset in self.afrr_assets]
        limit_mw = sum(min(high_mw - low_mw, ramp_mw) for (low_mw, high_mw), ramp_mw in ranges_mw)
        if direction == "down" or self.max_reserve_share is None:
            return limit_mw
        return min(limit_mw, self.max_reserve_share * sum(asset.power_range_mw[1] for asset in self.assets))

    @cached_property
    def curtailment_order(self) -> tuple[Asset, ...]:
        """Who gives way at a full connection: the dearest wind or sun first, the uncurtailable last."""
        renewables = sorted(self.of_kind(Renewable), key=lambda asset: -asset.running_cost_per_mwh)
        steerable = (*self.of_kind(Store), *self.of_kind(Chp), *self.of_kind(ThermalZone))
        return (
            *(asset for asset in renewables if asset.curtailable),
            *steerable,
            *(asset for asset in renewables if not asset.curtailable),
        )


def _provider(asset: Adjustable) -> Provider:
    kinds = frozenset(["capacity"] * asset.gives_afrr + ["response"] * asset.gives_fcr)
    (low_mw, high_mw) = asset.power_range_mw
    ramp = asset.ramp_mw_per_min or inf
    if not isinstance(asset, Store):
        return Provider(kinds, (high_mw, high_mw), ramp)
    moved_mwh = asset.drawn_mwh(1, 1), asset.stored_mwh(1, 1)
    return Provider(kinds, (high_mw, -low_mw), ramp, asset.max_mwh - asset.min_mwh, moved_mwh)

"""The assets behind one grid connection."""

from dataclasses import dataclass
from functools import cached_property

from ..data.core.products import Line
from .assets.base import Asset


@dataclass(frozen=True)
class Site:
    assets: tuple[Asset, ...]
    line: Line

    @cached_property
    def power_range_mw(self) -> tuple[float, float]:
        """The least and the most power that the assets can put into the grid together."""
        low_mw = sum(asset.power_range_mw[0] for asset in self.assets)
        high_mw = sum(asset.power_range_mw[1] for asset in self.assets)
        return max(low_mw, -self.line.import_mw), min(high_mw, self.line.export_mw)

    @cached_property
    def curtailment_order(self) -> tuple[Asset, ...]:
        """The assets that give way at a full connection, in the order in which they do."""
        ranks = {asset.name: rank for asset in self.assets if (rank := asset.curtailment_rank)}
        return tuple(sorted((a for a in self.assets if a.name in ranks), key=lambda a: ranks[a.name]))

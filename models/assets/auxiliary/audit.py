"""The audit's check of an auxiliary load. It shares no code with the physics."""

from collections.abc import Iterator

from ....data.evidence.checks import AssetCheck
from ....data.evidence.findings import Rule, equals


class AuxiliaryCheck(AssetCheck):
    def rules(self) -> Iterator[Rule]:
        asset = self.keys
        for column in ("power_mw", "min_mw", "max_mw"):
            yield equals(column, -asset["power_mw"], "its steady load")

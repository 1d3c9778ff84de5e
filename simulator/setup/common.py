"""What the runs of a study have in common, kept from one run to the next in a process."""

from collections.abc import Collection

from ...agents.forecasts.remembered import Answers
from ...data.importing.load import LoadedData
from ..scenario.scenario import Scenario
from .inputs import ColumnNeeds, load_inputs


class Common:
    """The latest run's data, and the forecasts made from it. A run on other data replaces both."""

    def __init__(self) -> None:
        self._latest: tuple[object, LoadedData, list[str], Answers] | None = None

    def clear(self) -> None:
        self._latest = None

    def inputs(
        self, scenario: Scenario, needs: ColumnNeeds, replayed: Collection[str], markets: Collection[str]
    ) -> tuple[LoadedData, list[str], Answers]:
        """As `load_inputs`, with the forecasts. The `markets` decide when each column is published."""
        settings = scenario.model_dump_json(exclude={"agents", "name", "solver", "investment"})
        key = settings, scenario.input_hashes(), needs, list(replayed), sorted(markets)
        if (latest := self._latest) is None or latest[0] != key:
            latest = self._latest = None  # Make room first.
            latest = self._latest = key, *load_inputs(scenario, needs, replayed), Answers()
        return latest[1], list(latest[2]), latest[3]

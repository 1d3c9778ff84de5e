"""The capacity that an agent's stores have left in each year of a life."""

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.errors import InputError
from ...models.assets.store.fade import WORN_OUT_SHARE
from ...models.assets.store.store import Battery
from ..scenario.scenario import Scenario
from ..scenario.settings import AgentSettings
from ..scenario.unit_checks import unit_questions


class Ageing:
    """Arrays have an entry for each of the agent's stores. Only batteries fade."""

    def __init__(self, scenario: Scenario, agent: AgentSettings, data_years: int) -> None:
        self._scenario = scenario
        self._agent = agent
        self._data_years = data_years
        stores = agent.portfolio.stores
        self._batteries = [(n, store) for n, store in enumerate(stores) if isinstance(store, Battery)]
        self.capacity_mwh = [np.array([store.energy_mwh for store in stores])]
        """The capacity at the end of each year from 0."""
        self._cycled_away_mwh = [np.zeros(len(stores))]
        """What cycles had taken of that capacity by then."""
        self._cycles: dict[int, Floats] = {}
        """How often each simulated year drew each store's capacity."""

    def learn(self, year: int, drawn_mwh: Floats, until: int) -> None:
        """Take in a simulated year's cycles, and age the stores at least to the end of the year `until`."""
        self._cycles[year] = drawn_mwh / self.capacity_mwh[year - 1]
        last = max(len(self.capacity_mwh) - 1, until)
        # This year's cycles also tell more of the years before it, so the stores age again from new.
        del self.capacity_mwh[1:], self._cycled_away_mwh[1:]
        for each in range(1, last + 1):
            self._age(each)

    def keys_of(self, year: int, repeats: float, *, cycle_fade: bool) -> dict[str, float]:
        """The batteries' keys for a run whose days go `repeats` times into the year."""
        capacities = self.capacity_mwh[year - 1] + self._cycled_away_mwh[year - 1] * (not cycle_fade)
        keys = {}
        for n, battery in self._batteries:
            mwh = float(capacities[n])
            if battery.fades or mwh != battery.energy_mwh:
                path = f"agents.{self._agent.name}.assets.{battery.name}"
                keys[f"{path}.energy_mwh"] = mwh
                # Days that stand for a year age the battery by a year.
                keys[f"{path}.fade_per_year"] = self._calendar_fade_mwh(battery, year) / mwh * repeats
                cycle_share = min(battery.fade_per_cycle * repeats, 1 - WORN_OUT_SHARE)
                keys[f"{path}.fade_per_cycle"] = cycle_share * cycle_fade
        return keys

    def _age(self, year: int) -> None:
        """E(y) = E(y−1) − calendar fade − fade_per_cycle·drawn + added"""
        alike = sorted(known for known in self._cycles if (year - known) % self._data_years == 0)
        left_mwh = self.capacity_mwh[-1].copy()
        cycled_away_mwh = self._cycled_away_mwh[-1].copy()
        for n, battery in self._batteries:
            # A year that is not simulated cycles as often as the simulated ones around it on its data.
            drawn_mwh = np.interp(year, alike, [self._cycles[known][n] for known in alike]) * left_mwh[n]
            cycle_fade_mwh = battery.faded_mwh(0, drawn_mwh)
            cycled_away_mwh[n] += cycle_fade_mwh
            left_mwh[n] -= self._calendar_fade_mwh(battery, year) + cycle_fade_mwh
            if left_mwh[n] < WORN_OUT_SHARE * battery.energy_mwh:
                raise InputError(
                    f"the battery {battery.name!r} of agent {self._agent.name!r} is worn out in year {year}; "
                    "lower its fade or investment.years, or add an [[investment.augmentation]] before then",
                    *(question for question in unit_questions(self._scenario) if ".fade_per_" in question),
                )
            left_mwh[n] += sum(mwh for added_in, mwh in self._cells(battery) if added_in == year)
        self.capacity_mwh.append(left_mwh)
        self._cycled_away_mwh.append(cycled_away_mwh)

    def _cells(self, battery: Battery) -> list[tuple[int, float]]:
        """The year at whose end each lot of cells is put in, and its MWh."""
        lots = self._scenario.augmentations_of(self._agent)
        added = ((lot.year, lot.energy_mwh) for lot in lots if lot.asset == battery.name)
        return [(0, battery.energy_mwh), *added]

    def _calendar_fade_mwh(self, battery: Battery, year: int) -> float:
        """Each lot of cells loses `fade_per_year` of its own first capacity, until it has none."""
        rate = battery.fade_per_year
        lots = ((year - 1 - added_in, mwh) for added_in, mwh in self._cells(battery) if added_in < year)
        return sum(mwh * min(rate, max(1 - rate * age, 0)) for age, mwh in lots)

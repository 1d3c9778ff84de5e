"""The paper's MILP: the plant's problem above the KKT conditions of every tender's clearing."""

from collections.abc import Mapping, Sequence
from typing import Any

from ....data.core.arrays import Floats
from ...assets.base import AssetState
from ...blocks.part import Shape
from ...inputs import ModelInputs
from ...portfolio import Portfolio
from ...solver.program import Solution
from ...solver.settings import SolverError, SolverSettings
from .joint_clearing import clear_jointly, dual_value
from .kkt import KktClearing
from .model import OfferModel
from .tender import Tender


class BilevelModel(OfferModel):
    """Built for one day's books, since they decide which bids need binaries. It always branches."""

    def __init__(
        self,
        name: str,
        portfolio: Portfolio,
        shape: Shape,
        solver: SolverSettings,
        tenders: Sequence[Tender],
    ) -> None:
        self._solver = solver.model_copy(update={"mode": "exact"})
        self._tenders = tenders
        super().__init__(name, portfolio, shape, self._solver)

    def _responses(self, model: Any) -> list[KktClearing]:
        self.clearings = [KktClearing(model, self.shape, tender) for tender in self._tenders]
        return self.clearings

    def choose(self, state: Mapping[str, AssetState], inputs: ModelInputs, start_mw: Floats) -> Solution:
        """The best offers, searched from the offers `start_mw`, with their prices checked."""
        self.load(state, inputs)
        guess = [
            held
            for clearing, mw in zip(self.clearings, start_mw.tolist(), strict=True)
            for held in clearing.guess(mw, clear_jointly(clearing.tender, mw, self._solver))
        ]
        solution = self.program.finish(self.program.attempt(guess))
        self.check_prices(solution)
        return solution

    def check_prices(self, solution: Solution) -> None:
        """Clear the offers again with no big-M. The solution's prices must be optimal duals of that LP."""
        for clearing, mw in zip(self.clearings, solution[self.offered_mw].tolist(), strict=True):
            tender = clearing.tender
            offered_mw = max(mw, 0)
            cost = clear_jointly(tender, offered_mw, self._solver).cost
            prices = float(solution[clearing.capacity_price]), solution[clearing.energy_cost]
            if cost - dual_value(tender, offered_mw, *prices) > 1e-3 + 1e-6 * abs(cost):
                raise SolverError(
                    f"the prices of {self.name} do not clear the {tender.direction} tender that starts in "
                    f'step {tender.rows.start} of the day; set form = "curves", or try another solver'
                )

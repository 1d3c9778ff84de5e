"""The GRM, the daily generation and reserve schedule: what to bid for a day, looking some days ahead."""

from collections.abc import Mapping

from .assets.base import AssetState
from .heuristics.line_choice import choose_lines
from .inputs import ModelInputs
from .planning.plant_model import PlantModel
from .solver.program import Solution


class Grm(PlantModel):
    """Its bids are decisions until their gates have closed, and the awards from then on."""

    def solve(self, state: Mapping[str, AssetState], inputs: ModelInputs) -> Solution:
        self.load(state, inputs)
        if self.shape.steps == 1:
            return self.program.solve(branch=True)
        return self.program.finish(choose_lines(self, state, inputs))

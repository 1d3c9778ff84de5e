"""The planning model with aFRR offers whose activations and prices depend on their size."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from pyomo.core import quicksum

from ....data.core.arrays import Floats
from ....data.core.books import Direction
from ...assets.base import AssetState
from ...assets.store.block import StoreUnit
from ...blocks.frame import Frame
from ...blocks.part import Part, Shape
from ...heuristics.line_choice import lines_of
from ...inputs import ModelInputs
from ...planning.plant_model import PlantModel
from ...solver.program import Guess, Solution

_TIE_BREAK_PER_MW = 1e-3
"""An offer that brings nothing is not made."""


class MarketResponse(Protocol):
    """How one tender's market answers an offer, in linear terms."""

    direction: Direction
    rows: range
    offered_mw: Any
    revenue: Any
    """For capacity and energy, expected over the scenarios."""

    def activated_mw(self, s: int, t: int) -> Any:
        """The plant's activation in a scenario and in one of `rows`."""
        ...


class ActivatedFrame(Frame):
    """Activation is the market's answer, not a known share of the reserve. One asset gives all of it."""

    def __init__(self, model: Any, shape: Shape) -> None:
        super().__init__(model, shape)
        self.activated_mw = self.variable("activated_mw", low=None)

    def activation_mw(self, reserves_mw: Mapping[str, Any], s: int, t: int) -> Any:
        """a↑ − a↓"""
        return self.activated_mw[s, t]


class OfferModel(PlantModel):
    """The paper's upper level, (1)-(11). A subclass adds the lower level."""

    frame_type = ActivatedFrame
    frame: ActivatedFrame
    deviation_costs: Floats = np.zeros(2)
    """Per MWh short, and long, on top of the imbalance price. Each may be by scenario and step."""

    def _responses(self, model: Any) -> Sequence[MarketResponse]:
        """Add each tender's market to the Pyomo model."""
        raise NotImplementedError

    def load(self, state: Mapping[str, AssetState], inputs: ModelInputs) -> None:
        super().load(state, inputs)
        spread = np.max(inputs.short_price - inputs.long_price)
        # Missing an activation outright must never be the cheaper way to deviate.
        dearest = np.abs(np.append(inputs.long_price, inputs.short_price)).max()
        dearest += np.max(self.deviation_costs) + 1
        self.program[self._missed_price] = max(spread, dearest)
        self.program[self._short_cost], self.program[self._long_cost] = self.deviation_costs

    def modes(self, solution: Solution) -> Guess:
        """A solution's degradation lines, what is on, and which way each store runs, unless it rests."""
        powers_mw = [(unit, solution[unit.power_mw]) for unit in self.units if isinstance(unit, StoreUnit)]
        switches = [unit.block.on for unit in self.units if hasattr(unit.block, "on")]
        return [
            *(
                (unit.block.discharging, np.where(np.abs(mw) > 1e-6, mw > 0, np.nan))
                for unit, mw in powers_mw
            ),
            *((on, np.round(solution[on])) for on in switches),
            *lines_of(self, solution),
        ]

    def _extra_profit(self, model: Any) -> Any:
        responses = self._responses(model)
        self._at = {(response.direction, t): response for response in responses for t in response.rows}
        links = Part(model, "offers", self.shape)
        self.missed_up_mw = links.variable("missed_up_mw")
        self.missed_down_mw = links.variable("missed_down_mw")
        self._missed_price = links.parameter("missed_price", over=())
        self._short_cost = links.parameter("short_cost")
        self._long_cost = links.parameter("long_cost")
        deviation_cost = links.hours * quicksum(
            self._short_cost[node] * self.trading.short_mw[node]
            + self._long_cost[node] * self.trading.long_mw[node]
            for node in self._short_cost
        )
        links.constrain(self._activated)
        links.constrain(self._offered, over=(links.steps, ("up", "down")))
        self.offered_mw = links.expression(
            "offered_mw", lambda n: responses[n].offered_mw, over=range(len(responses))
        )
        missed_mwh = links.hours * quicksum([*self.missed_up_mw.values(), *self.missed_down_mw.values()])
        revenue = quicksum(
            response.revenue - _TIE_BREAK_PER_MW * response.offered_mw for response in responses
        )
        return revenue - (self._missed_price * missed_mwh + deviation_cost) / self.shape.scenarios

    def _activated(self, s: int, t: int) -> Any:
        """activated = a↑ − a↓ − missed↑ + missed↓, so that no award can make the model infeasible"""
        up = self._at["up", t]
        down = self._at["down", t]
        missed_mw = self.missed_up_mw[s, t] - self.missed_down_mw[s, t]
        return self.frame.activated_mw[s, t] == up.activated_mw(s, t) - down.activated_mw(s, t) - missed_mw

    def _offered(self, t: int, direction: Direction) -> Any:
        """R = q: the plant holds all that it offers"""
        return self.trading.reserves[direction].volume_mw[0, t] == self._at[direction, t].offered_mw

"""The one statement of the plant and its trades, on which the GRM and the EDM both stand."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar, Protocol

from pyomo.core import ConcreteModel, Objective, maximize, quicksum

from ..assets.base import AssetState
from ..assets.unit import Unit
from ..blocks.frame import Frame
from ..blocks.part import Part, Shape
from ..inputs import ModelInputs
from ..portfolio import Portfolio
from ..solver.program import Program
from ..solver.settings import SolverSettings
from .must_run import MustRun
from .on_off import on_off_guesses
from .risk import Risk
from .trading import Amount, Trading

_MOST_CVAR_WEIGHT = 0.99
"""With no weight at all on the better outcomes, a plan could run the plant in them as it liked."""


class PenaltyTerm(Protocol):
    """A block with inputs of its own, and any cost that guides the model and is never booked."""

    def load(self, program: Program, inputs: ModelInputs) -> None: ...

    def cost(self, s: int) -> Any: ...


class PlantModel:
    """Maximises the expected sum of the ledger's items over a horizon. Built once, solved often."""

    frame_type: ClassVar[type[Frame]] = Frame

    def __init__(self, name: str, portfolio: Portfolio, shape: Shape, solver: SolverSettings) -> None:
        self.name = name
        self.portfolio = portfolio
        self.shape = shape
        model: Any = ConcreteModel(name=name)
        self.frame = self.frame_type(model, shape)
        self.units: list[Unit[Any]] = [
            asset.block()(model, f"{type(asset).__name__.lower()}_{n}", self.frame, asset)
            for n, asset in enumerate(portfolio.assets)
        ]
        for unit in self.units:
            unit.connect(self.units)
        self.trading = Trading(model, self.frame, portfolio, self.units)
        self._terms = self._penalty_terms(model)
        self._parts: list[Any] = [self.frame, self.trading, *self._terms]
        """The blocks that read the inputs alone, and no asset's state."""
        if portfolio.uncurtailable:
            self._parts.append(MustRun(model, shape, self.units, portfolio.line))
        ledger = Part(model, "ledger", shape)
        own_costs: dict[str, list[Amount]] = {"degradation": [], "operation": []}
        for unit in self.units:
            own_costs["degradation"].append(lambda s, t, unit=unit: -unit.degradation_cost(s, t))
            own_costs.setdefault(unit.asset.item, []).append(
                lambda s, t, unit=unit: -unit.operation_cost(s, t)
            )
        self._own_items = list(own_costs)
        amounts = self.trading.amounts | own_costs
        self.amounts = {
            item: ledger.expression(item, partial(_total, parts)) for item, parts in amounts.items()
        }
        """The income at each node, by ledger item."""
        expected = quicksum(chance * self._profit(s) for s, chance in self.frame.probability.items())
        if shape.cvar_weight and not shape.real_time:
            self._parts.append(risk := Risk(model, self.frame, self.trading, self._profit))
            weight = min(shape.cvar_weight, _MOST_CVAR_WEIGHT)
            expected = (1 - weight) * expected + weight * risk.value()
        model.profit = Objective(expr=expected + self._extra_profit(model), sense=maximize)
        self.program = Program(model, solver, partial(on_off_guesses, self.units, portfolio.line))

    def load(self, state: Mapping[str, AssetState], inputs: ModelInputs) -> None:
        """Set every parameter, for a horizon that starts in `state`."""
        for part in self._parts:
            part.load(self.program, inputs)
        for unit in self.units:
            unit.load(self.program, state[unit.asset.name], inputs)

    def _penalty_terms(self, model: Any) -> list[PenaltyTerm]:
        return []

    def _extra_profit(self, model: Any) -> Any:
        """Where a subclass adds its own blocks, and returns their part of the objective."""
        return 0

    def _profit(self, s: int) -> Any:
        steps = range(self.shape.steps)
        booked = quicksum(amount[s, t] for amount in self.amounts.values() for t in steps)
        penalties = quicksum(part.penalty(s, t) for part in (*self.units, self.trading) for t in steps)
        if unshared := self.portfolio.fees.cost_weight - 1:
            # An optimiser's share weighs the plant's own costs up, so that values stay in market prices.
            own = (self.amounts[item][s, t] for item in self._own_items for t in steps)
            penalties -= unshared * quicksum(own)
        return booked - penalties - sum(term.cost(s) for term in self._terms)


def _total(parts: Sequence[Amount], s: int, t: int) -> Any:
    return sum(part(s, t) for part in parts)

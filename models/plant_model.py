"""The one planning model. Its shape makes it the GRM, the EDM or an MPC."""

from collections.abc import Mapping
from functools import partial
from math import inf
from typing import Any, ClassVar

from pyomo.core import ConcreteModel, Objective, maximize, quicksum

from .assets.base import Asset, AssetState
from .assets.chp import Chp
from .assets.renewable import Renewable
from .assets.storage import Store
from .assets.zone import Zone
from .blocks.chp import ChpUnit
from .blocks.delivery import Delivery
from .blocks.discipline import Discipline
from .blocks.frame import Frame
from .blocks.part import Part, Shape
from .blocks.renewable import RenewableUnit
from .blocks.robust import Robust
from .blocks.store import StoreUnit
from .blocks.trading import Trading
from .blocks.unit import Unit
from .blocks.zone import ZoneUnit
from .commitment import commitments
from .line_choice import choose_lines
from .outlook import Outlook
from .portfolio import Portfolio
from .solver.program import Program, Solution
from .solver.settings import SolverSettings

_UNITS: dict[type[Asset], type[Unit[Any]]] = {
    Renewable: RenewableUnit,
    Store: StoreUnit,
    Zone: ZoneUnit,
    Chp: ChpUnit,
}


def build_units(model: Any, frame: Frame, portfolio: Portfolio) -> list[Unit[Any]]:
    """A block for each asset, in the portfolio's order, with the CHPs' heat shared among the zones."""
    units = [
        next(unit for kind, unit in _UNITS.items() if isinstance(asset, kind))(
            model, f"{type(asset).__name__.lower()}_{n}", frame, asset
        )
        for n, asset in enumerate(portfolio.assets)
    ]
    chps = [unit for unit in units if isinstance(unit, ChpUnit)]
    zones = [unit for unit in units if isinstance(unit, ZoneUnit)]
    for zone in zones:
        zone.connect(lambda s, t: sum(chp.heat_mw[s, t] for chp in chps) / len(zones))
    return units


class PlantModel:
    """Maximises the expected sum of the ledger's items over a horizon. Built once, solved for any outlook."""

    frame_type: ClassVar[type[Frame]] = Frame

    def __init__(self, name: str, portfolio: Portfolio, shape: Shape, solver: SolverSettings) -> None:
        self.name, self.portfolio, self.shape = name, portfolio, shape
        model: Any = ConcreteModel(name=name)
        self.frame = self.frame_type(model, shape)
        self.units = build_units(model, self.frame, portfolio)
        self.trading = Trading(model, self.frame, portfolio, self.units)
        self._terms: list[Delivery | Discipline | Robust] = []
        if shape.real_time:
            self._terms.append(Discipline(model, shape, self.units))
        if shape.real_time and shape.afrr:
            self._terms.append(Delivery(model, shape, self.units))
        if shape.robust:
            self._terms.append(Robust(model, self.trading))

        ledger = Part(model, "ledger", shape)
        amounts = self.trading.amounts | {
            "degradation": partial(self._units_amount, "degradation_cost"),
            "operation": partial(self._units_amount, "operation_cost"),
        }
        self.amounts = {item: ledger.expression(item, rule) for item, rule in amounts.items()}
        """The income at each node, by ledger item."""
        expected = quicksum(chance * self._profit(s) for s, chance in self.frame.probability.items())
        model.profit = Objective(expr=expected + self._extra_profit(model), sense=maximize)
        self.program = Program(
            model, solver, partial(commitments, self.units, portfolio.grid_limit_mw or inf)
        )

    def load(self, state: Mapping[str, AssetState], outlook: Outlook) -> None:
        """Set every parameter, for a horizon that starts in `state`."""
        for part in (self.frame, self.trading, *self._terms):
            part.load(self.program, outlook)
        for unit in self.units:
            unit.load(self.program, state[unit.asset.name], outlook)

    def solve(self, state: Mapping[str, AssetState], outlook: Outlook) -> Solution:
        self.load(state, outlook)
        if self.shape.steps == 1:
            return self.program.solve(branch=True)
        return self.program.finish(choose_lines(self, state, outlook))

    def _extra_profit(self, model: Any) -> Any:
        """Where a subclass adds its own blocks, and returns their part of the objective."""
        return 0

    def _units_amount(self, cost: str, s: int, t: int) -> Any:
        return -sum(getattr(unit, cost)(s, t) for unit in self.units)

    def _profit(self, s: int) -> Any:
        steps = range(self.shape.steps)
        booked = quicksum(amount[s, t] for amount in self.amounts.values() for t in steps)
        steering = quicksum(unit.steering_cost(s, t) for unit in self.units for t in steps)
        return booked - steering - sum(term.cost(s) for term in self._terms)

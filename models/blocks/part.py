"""What every block of a planning model shares: its shape, and short ways to declare components."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

from pyomo.core import Block, Constraint, Expression, Param, Var

from ...data.core.products import Limit, Product, ReservePart, parts_of
from ..solver.domains import ANY_VALUE, BINARY

SOFT_LIMIT_PRICE = 1e4
"""The price per MW or MWh of breaking a limit that the data can make impossible to keep."""


@dataclass(frozen=True)
class Shape:
    """Everything that decides which variables and constraints a model has."""

    steps: int
    step_hours: float
    scenarios: int = 1
    reserves: tuple[Product, ...] = ()
    """The capacity and response products that the plant trades."""
    energy_blocks: bool = False
    """Whether an energy product can be longer than a step."""
    trading_costs: bool = False
    """Whether a trade can cost more than its price, as it does across a spread."""
    activation_hours: bool = False
    """Whether stores keep more behind their capacity than the rules ask."""
    limits: tuple[Limit, ...] = ()
    """What the plant prequalifies for."""
    real_time: bool = False
    """The first step is about to be delivered, and rules that only bind plans are left out."""
    degradation: bool = True
    """Whether degradation is part of the objective."""
    one_direction: bool = False
    """Whether a wind or solar unit holds reserve in only one direction at a time."""
    robust: bool = False
    """Whether some steps take their worst imbalance price."""
    value_slices: int = 1
    """The number of slices in the value of the energy left at the end."""
    imbalance_slope_per_mw: float = 0.0
    """How far each MW of the plant's deviation moves the imbalance price against it."""
    deliberate_imbalance: bool = False
    """Whether a deviation may be expected to beat a trade."""
    cvar_weight: float = 0.0
    """The weight of the worst outcomes in a plan's objective, against that of the mean."""
    cvar_share: float = 0.1
    price_scenarios: int = 1
    """How many the worst outcomes are drawn from, for each weather scenario."""

    rates: tuple[tuple[str, str, str], ...] = ()
    """The ledger item, the flow and the asset of each price that the plant's contracts set."""

    @cached_property
    def parts(self) -> tuple[ReservePart, ...]:
        """The reserve that the assets hold for its products."""
        return parts_of(self.reserves)

    def parts_of(self, kind: str, side: int | None = None) -> list[ReservePart]:
        return [part for part in self.parts if part.kind == kind and side in (None, part.side)]

    def opposite(self, part: ReservePart) -> ReservePart:
        """The other side of the same market, or the part itself where there is none."""
        market = part.products[0].market
        return next((own for own in self.parts if own.products[0].market == market and own != part), part)


Rows = dict[str, Any]
"""Constraints that belong together, such as the two sides of a limit, each under its own name."""


class Part:
    """A named Pyomo block over nodes (s, t): scenario and step. Δ in the equations is the step in hours."""

    def __init__(self, parent: Any, name: str, shape: Shape) -> None:
        self.shape = shape
        self.hours = shape.step_hours
        self.scenarios = range(shape.scenarios)
        self.steps = range(shape.steps)
        self.block: Any = Block(concrete=True)
        parent.add_component(name, self.block)

    def variable(self, name: str, low: Any = 0, high: Any = None, *, over: Any = None) -> Any:
        """A variable for each node, or over one or more ranges. A bound may be a `Param` by node."""

        def bounds(_: Any, *at: int) -> tuple[Any, ...]:
            return tuple(bound[at] if isinstance(bound, Param) else bound for bound in (low, high))

        return self._add(name, Var(*self._index(over), bounds=bounds))

    def binary(self, name: str, *, over: Any = None) -> Any:
        return self._add(name, Var(*self._index(over), domain=BINARY))

    def parameter(self, name: str, *, over: Any = None, value: float = 0.0) -> Any:
        return self._add(name, Param(*self._index(over), mutable=True, initialize=value, within=ANY_VALUE))

    def expression(self, name: str, rule: Callable[..., Any], *, over: Any = None) -> Any:
        # Pyomo calls the rule of a component with no index with None.
        return self._add(
            name, Expression(*self._index(over), rule=lambda _, *at: rule() if at == (None,) else rule(*at))
        )

    def constrain(
        self, *rules: Callable[..., Any], over: Any = None, each: Sequence[Any] | None = None
    ) -> None:
        """Add a family of constraints for each rule, under the rule's name. None skips an index.

        A rule that returns `Rows` adds several families. With `each`, a rule is called for each of those
        items too, and takes the item last.
        """
        axes = index = self._index(over)
        if each is not None:
            axes = (*index, each)
            index = (*index, range(len(each)))
        for rule in rules:
            families: dict[str, Any] = {}
            for at, arguments in zip(product(*index), product(*axes), strict=True):
                if not isinstance(rows := rule(*arguments), dict):
                    rows = {rule.__name__.lstrip("_"): rows}
                for name, row in rows.items():
                    if name not in families:
                        families[name] = self._add(name, Constraint(*index))
                    if row is not None:
                        families[name][at or None] = row

    def _index(self, over: Any) -> tuple[Sequence[Any], ...]:
        if over is None:
            return self.scenarios, self.steps
        return (over,) if isinstance(over, range) else over

    def _add(self, name: str, component: Any) -> Any:
        self.block.add_component(name, component)
        return component

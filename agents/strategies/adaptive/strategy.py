"""`adaptive`: the GRM's plan, revised at every gate for the spread of what may come."""

from collections.abc import Mapping

from ....models.assets.base import AssetState, Setpoint
from ...planning.day_plan import DayPlan
from ...planning.planner import Planner
from ...strategy import Bids, Context, Gate, Step
from .beliefs import Beliefs
from .settings import AdaptiveSettings
from .store_operator import StoreOperator, lone_store


class Adaptive(Planner):
    """Plans a store's aFRR for many possible days, and runs it by what stored energy will be worth."""

    Settings = AdaptiveSettings
    expectations_type = Beliefs

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        assert isinstance(self.expectations, Beliefs)
        store = lone_store(self.expectations)
        self._operator = None if store is None else StoreOperator(self.expectations, store)

    def bid(self, gate: Gate) -> Bids | None:
        if self._operator is not None:
            plan = self.plans.get(gate.steps.start) or self._plan(gate.steps, gate.state, gate.next_step)
            if plan is None:
                return None
            self.plans[gate.steps.start] = self._operator.revised(plan, gate)
        return super().bid(gate)

    def is_outdated(self, plan: DayPlan, state: Mapping[str, AssetState] | None) -> bool:
        """A revised plan already goes by the awards."""
        return self._operator is None and super().is_outdated(plan, state)

    def plans_changed(self, today: DayPlan) -> None:
        if self._operator is None:
            super().plans_changed(today)
        else:
            self._operator.begin(today)

    def setpoints(self, step: Step, plan: DayPlan) -> Mapping[str, Setpoint]:
        return super().setpoints(step, plan) if self._operator is None else self._operator.setpoints(step)

"""`adaptive`: the GRM's plan, revised for the spread of what may come and again at every gate."""

from collections.abc import Mapping

from ....models.assets.base import AssetState, Setpoint
from ...planning.day_plan import DayPlan
from ...planning.gates import cleared_steps
from ...planning.planner import Planner
from ...strategy import Bids, Context, Gate, Step
from .beliefs import Beliefs
from .keeper import Keeper, lone_store
from .settings import AdaptiveSettings


class Adaptive(Planner):
    """Plans a store's aFRR for many possible days, and runs it by what stored energy will be worth."""

    Settings = AdaptiveSettings
    expectations_type = Beliefs

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        assert isinstance(self.expectations, Beliefs)
        store = lone_store(self.expectations)
        self._keeper = None if store is None else Keeper(self.expectations, store)

    def bid(self, gate: Gate) -> Bids | None:
        if self._keeper is not None:
            plan = self.plans.get(gate.steps.start) or self._plan(gate.steps, gate.state, gate.next_step)
            if plan is None:
                return None
            self.plans[gate.steps.start] = self._keeper.revised(plan, gate)
        return super().bid(gate)

    def is_outdated(self, plan: DayPlan, state: Mapping[str, AssetState] | None) -> bool:
        """A revision takes in the awards. Without one, a new plan is also due once the day-ahead price is out."""
        if self._keeper is not None:
            return False
        knows_price = state is None and cleared_steps(self.context, "day_ahead") >= plan.steps.stop
        return knows_price or super().is_outdated(plan, state)

    def plans_changed(self, today: DayPlan) -> None:
        if self._keeper is None:
            super().plans_changed(today)
        else:
            self._keeper.begin(today)

    def setpoints(self, step: Step, plan: DayPlan) -> Mapping[str, Setpoint]:
        return super().setpoints(step, plan) if self._keeper is None else self._keeper.setpoints(step)

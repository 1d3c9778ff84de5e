"""A strategy made of the scheduler and the dispatcher."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, ClassVar

from ..markets.rules.rules import MARKETS, Rules
from ..models.obligation import Setpoint
from ..models.portfolio import Portfolio
from .dispatcher.dispatcher import Dispatcher
from .scheduler.day_plan import DayPlan
from .scheduler.scheduler import Scheduler
from .scheduler.settings import PlanOptions, PlanSettings
from .strategy import Bids, Context, Gate, Step


class Planner:
    """Bids from the scheduler's plans, and has the dispatcher carry them out."""

    Settings: ClassVar[Any] = PlanSettings
    fixed: ClassVar[PlanOptions] = PlanOptions()
    """The options that its settings do not give."""
    scheduler_type: ClassVar[type[Scheduler]] = Scheduler
    dispatcher_type: ClassVar[type[Dispatcher]] = Dispatcher

    def __init__(self, context: Context) -> None:
        self.scheduler = self.scheduler_type(context, self.options(context), self._plans_changed)
        self.dispatcher = self.dispatcher_type(self.scheduler.builder, self.scheduler.trader)
        # A continuous trader values its stores anew at each gate, so it need not hear of each trade.
        if self.scheduler.trader is None:
            self.traded = self.scheduler.traded

    def options(self, context: Context) -> PlanOptions:
        return self.fixed.model_copy(
            update={k: v for k, v in context.settings if k in PlanOptions.model_fields}
        )

    @staticmethod
    def problems(
        portfolio: Portfolio,
        markets: Sequence[str],
        rules: Rules,
        columns: Collection[str],
        has_books: bool,
    ) -> list[str]:
        return [
            f"it forecasts {item}_price, which the data lacks; "
            "add that column, or use a strategy that reads bids"
            for name in markets
            if MARKETS[name].reserve_kind == "capacity"
            for item in MARKETS[name].items()
            if item.endswith("_capacity") and f"{item}_price" not in columns
        ]

    def bid(self, gate: Gate) -> Bids | None:
        return self.scheduler.bid(gate)

    def dispatch(self, step: Step) -> Mapping[str, Setpoint]:
        has_plan = self.scheduler.has_plan_for(step)
        if (trader := self.scheduler.trader) and (setpoints := trader.setpoints(step)):
            return setpoints
        return self.dispatcher.setpoints(step) if has_plan else {}

    def checkpoint(self) -> Any:
        return self.scheduler.checkpoint() | {"mpc_basis": self.dispatcher.basis.checkpoint()}

    def restore(self, checkpoint: Any) -> None:
        self.scheduler.restore(checkpoint)
        self.dispatcher.basis.restore(checkpoint.get("mpc_basis", []))

    def _plans_changed(self, plans: Sequence[DayPlan]) -> None:
        self.dispatcher.prepare(plans)

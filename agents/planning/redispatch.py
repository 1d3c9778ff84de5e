"""The EDM: one step's trade-off between imbalance, missing reserve, wear and the value of stored energy."""

from collections.abc import Mapping, Sequence
from time import perf_counter

from ...data.arrays import Floats
from ...models.assets.base import Setpoint
from ...models.assets.chp import Chp
from ...models.assets.storage import Store
from ...models.assets.zone import Zone
from ...models.blocks.part import Shape
from ...models.outlook import Outlook, Reserve, Series, StoreOutlook, Volume
from ...models.plant_model import PlantModel
from ..strategy import Context, Step
from .day_plan import DayPlan
from .expectations import Expectations
from .guarantee import Guarantee
from .setpoints import activated_shares, delivery_range_mw, first_setpoints
from .spares import spares_mwh


class Redispatch:
    """Solves the plant's model for the step at hand. Strategies override how it values stored energy."""

    model_name = "edm"
    value_slices = 1
    values_at_cleared_prices = False
    """Whether `final_values` already knows the day's cleared prices, which the plan's own do not."""

    def __init__(self, context: Context, expectations: Expectations) -> None:
        self.context, self.expectations, self.settings = context, expectations, expectations.settings
        self._model = PlantModel(self.model_name, context.portfolio, self.shape(), context.solver)
        self._stores = context.portfolio.of_kind(Store)
        self._zones = context.portfolio.of_kind(Zone)
        self._guarantee = Guarantee(context)

    def shape(self) -> Shape:
        return Shape(
            steps=1,
            step_hours=self.context.view.calendar.step_hours,
            afrr=self.expectations.trades_afrr,
            fcr=self.expectations.trades_fcr,
            real_time=True,
            degradation=self.settings.plan_degradation,
            value_slices=self.value_slices,
        )

    def prepare(self, plans: Sequence[DayPlan]) -> None:
        """Take up today's plan, followed by tomorrow's once there is one."""
        self.plan = plans[0]
        self.known = self._known_prices(self.plan)
        hours = self.context.view.calendar.step_hours
        self._spares_mwh = {store.name: spares_mwh(store, plans, hours) for store in self._stores}
        self._guarantee.prepare(plans)

    def final_values(self, store: Store, step: Step) -> Series:
        """The worth of a MWh in store at the step's end."""
        values: Floats = self.plan.schedule.assets[store.name].energy_value
        return values[-1 if self.settings.energy_value == "daily" else step.index - self.plan.steps.start]

    def setpoints(self, step: Step) -> Mapping[str, Setpoint]:
        started = perf_counter()
        outlook = self._outlook(step)
        self._guarantee.bind(outlook, step)
        solution = self._model.solve(step.state, outlook)
        self.context.record_solve(solution.record(self.model_name, started))
        return first_setpoints(self._model, solution, step.duty)

    def _known_prices(self, plan: DayPlan) -> dict[str, Floats]:
        """The plan's prices, brought up to what the day's auctions have made known."""
        expectations, steps = self.expectations, plan.steps
        shift = expectations.day_ahead_price(steps) - plan.prices["day_ahead"]
        known: dict[str, Floats] = {
            name: plan.prices[name] + shift for name in ("day_ahead", "long", "short")
        }
        if not self.values_at_cleared_prices:
            known["surprise"] = shift
        products = ["up", "down"] * expectations.trades_afrr + ["fcr"] * expectations.trades_fcr
        for product in products:
            known[f"{product}_shortfall"] = expectations.shortfall_price(
                product, expectations.capacity_price(product, steps)
            )
        if self.context.portfolio.of_kind(Chp):
            known["gas"] = expectations.forecast("gas_price", steps)
        return known

    def _outlook(self, step: Step) -> Outlook:
        duty, row = step.duty, step.index - self.plan.steps.start
        known = {name: values[row] for name, values in self.known.items()}
        up_share, down_share = activated_shares(duty)

        def reserve(name: str, awarded_mw: float, share: float = 0.0) -> Reserve:
            return Reserve(Volume(awarded_mw, awarded_mw), 0.0, known.get(f"{name}_shortfall", 0.0), share)

        stores = {}
        for store in self._stores:
            spares = [spare[row] for spare in self._spares_mwh.get(store.name, ())]
            stores[store.name] = StoreOutlook(*spares, final_values=self.final_values(store, step))
        return Outlook(
            known["day_ahead"],
            known["long"],
            known["short"],
            Volume(duty.sold_mw, duty.sold_mw),
            step.conditions,
            new_day=row == 0,
            up=reserve("up", duty.up_mw, up_share),
            down=reserve("down", duty.down_mw, down_share),
            fcr=reserve("fcr", duty.fcr_mw),
            gas=Volume(duty.gas_mw, duty.gas_mw),
            gas_price=known.get("gas", 0.0),
            extra_gas_price=known.get("gas", 0.0) * self.context.rules.extra_gas_factor,
            stores=stores,
            warmth_values={z.name: self.plan.schedule.assets[z.name].warmth_value[row] for z in self._zones},
            delivery_range_mw=delivery_range_mw(self.context.portfolio, step, self.plan),
            missed_activation_price=self.settings.missed_activation_price,
            price_surprise=known.get("surprise", 0.0),
            activation_known=self.context.exact_nowcast,
        )

"""The strategies `price-maker` and `price-taker`, which differ only in what they expect of the market."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from time import perf_counter

import numpy as np

from ....data.core.arrays import Floats
from ....data.core.books import DIRECTIONS
from ....data.core.products import REFERENCE_PRICE, Product
from ....markets.rules.rules import MARKETS, Rules
from ....models.assets.store.store import Store
from ....models.blocks.part import SOFT_LIMIT_PRICE
from ....models.inputs import ModelInputs, Reserve, Series, StoreInputs
from ....models.papers.price_maker.tender import Tender
from ....models.planning.schedule import Schedule, read_schedule
from ....models.portfolio import Portfolio
from ...dispatcher.dispatcher import Dispatcher
from ...forecasts.averages import HistoricalAverages
from ...planner import Planner
from ...scheduler.day_plan import DayPlan, day_plan
from ...scheduler.inputs import Expected, InputBuilder
from ...scheduler.scheduler import Scheduler, State
from ...scheduler.settings import PlanOptions
from ...strategy import Context, Step
from .bidder import Bidder, Choice, reserve_amounts
from .curves import maker_curve, taker_curve
from .rehearsal import rehearsed
from .replay import DAY_AHEAD_SHARE, REPLAYED_DAYS, Replayed, pooled
from .settings import OfferSettings, PriceMakerSettings
from .tenders import PastDay, activations_at, expected_tenders, past_days, values_at

_FINAL_QUANTILES = (0.875, 0.625, 0.375, 0.125)
"""Each quarter of a store, from empty up, is worth this quantile of the day's prices at midnight."""


class _CurveInputs(InputBuilder):
    """Leaves aFRR's prices and activation to the revenue curves."""

    def capacity_price(self, product: Product, steps: range) -> Floats:
        view = self.context.view
        if product.direction == "both" or product.price_column in view.columns:
            return super().capacity_price(product, steps)
        books = [view.book(step, product.direction) for step in steps]
        return np.array([book.capacity_price.max() if book else 0.0 for book in books])

    def add_reserves(
        self, inputs: ModelInputs, averages: HistoricalAverages, price: Floats, products: Sequence[Product]
    ) -> dict[str, Floats]:
        steps = averages.steps
        others = [product for product in products if not product.activation]
        bid_prices = super().add_reserves(inputs, averages, price, others)
        for product in (product for product in products if product.activation):
            volume = self.volume(product, steps, self.most_mw(product))
            inputs.reserves[product.key] = Reserve(volume, shortfall_price=SOFT_LIMIT_PRICE)
            for kind, bid in zip(
                ("capacity", "energy"), self.context.settings.prices(product.direction), strict=True
            ):
                bid_prices[f"{product.key}_{kind}"] = np.full(len(steps), bid)
        kept = StoreInputs(final_values=np.quantile(price, _FINAL_QUANTILES))
        inputs.stores = {store.name: kept for store in self.context.portfolio.stores}
        return bid_prices

    def imbalance_spreads(self, averages: HistoricalAverages) -> tuple[Floats, Floats]:
        """A reserve battery overflows when the system is long, and runs empty when it is short."""
        if self.context.settings.planning == "paper":
            return super().imbalance_spreads(averages)
        up_mw, down_mw = (averages.recorded(f"afrr_{side}_activated_mw") for side in DIRECTIONS)
        (discount, premium) = self.recorded_spreads(averages)
        margin = self.context.rules.imbalance_margin
        when_long = averages.usual(discount, margin, 1.0 * (down_mw > up_mw))
        when_short = averages.usual(premium, margin, 1.0 * (up_mw > down_mw))
        return when_long, when_short

    def never_deviates(self) -> bool:
        """Its scenarios of activation differ, and only imbalance can take up that difference."""
        return False

    def horizon(self, steps: range) -> range:
        return steps


class _CurveScheduler(Scheduler):
    """Solves the paper's model in place of the GRM."""

    builder_type = _CurveInputs

    @cached_property
    def _bidder(self) -> Bidder:
        context = self.context
        settings = context.settings
        rules = context.rules
        miss_price = None if settings.planning == "paper" else settings.planned_miss_price
        bidder = partial(Bidder, context.portfolio, rules, context.solver, miss_price=miss_price)
        if not isinstance(settings, PriceMakerSettings):
            # A straight line needs only its two ends.
            return bidder(taker_curve, points=2)
        kkt = settings.form == "kkt"
        if kkt and "pay-as-bid" in (rules.afrr_capacity_pricing, rules.afrr_energy_pricing):
            context.warn('form = "kkt" models marginal prices only, so under pay-as-bid it uses "curves"')
            kkt = False
        return bidder(maker_curve, settings.curve_points, kkt=kkt)

    @cached_property
    def _replayed(self) -> Callable[[PastDay], Replayed]:
        """A past day serves on many later ones, and is cleared once."""
        context = self.context

        def replayed(day: PastDay) -> Replayed:
            books, activation_steps = day
            activated_mw = activations_at(context.view, np.array(activation_steps))[:, None]
            tenders = books.tenders(context.view, activated_mw, context.settings, context.portfolio)
            price = values_at(context.view, REFERENCE_PRICE, np.array(books.steps))
            return Replayed(
                self._bidder.curves(tenders, context.view.calendar.step_hours), self._base_price(price)
            )

        return lru_cache(2 * max(context.settings.scenarios, REPLAYED_DAYS))(replayed)

    def _base_price(self, day_ahead_price: Series) -> Floats:
        """Under pay-as-bid the plant gets its own price, whatever others ask."""
        follows = self.context.rules.afrr_energy_pricing == "pay-as-cleared"
        return follows * DAY_AHEAD_SHARE * np.asarray(day_ahead_price)

    def is_outdated(self, plan: DayPlan, state: State | None) -> bool:
        """Each gate knows more than the last. Once they have all closed, nothing is left to decide."""
        return (
            any(gate.minute == self.context.view.minute for gate in self.builder.open_gates(plan.steps))
            and state is None
        )

    def solve(self, steps: range, horizon: range, state: State, expected: Expected) -> DayPlan | None:
        context = self.context
        settings = context.settings
        day = self.builder.calendar.day_of(steps.start)
        hours = self.builder.calendar.step_hours
        rules = context.rules.on(day)
        tenders = expected_tenders(context.view, steps, rules, settings, context.portfolio)
        if tenders is None:
            return None
        shape = replace(
            self.builder.shape(len(steps)),
            limits=self.builder.limits(day),
            scenarios=settings.scenarios,
            value_slices=len(_FINAL_QUANTILES),
        )
        awarded = not self.builder.is_open(self.builder.reserves[0], steps).any()
        started = perf_counter()
        inputs = expected.inputs
        if awarded:
            choice = self._bidder.keep(shape, tenders, state, inputs)
        elif settings.planning == "paper":
            choice = self._bidder.offer(shape, tenders, state, inputs)
        elif days := past_days(context.view, steps, rules, max(settings.scenarios, REPLAYED_DAYS)):
            # The past's spikes are worth offering for, but are not expected, since most days have none.
            replayed = list(map(self._replayed, days))
            curves = pooled(tenders, replayed, self._base_price(inputs.price), settings.price_quantile, hours)
            choice = self._bidder.offer_on(shape, tenders, *curves, state, inputs)
        else:
            return None
        context.record_solve(choice.solution.record(choice.model.name, started))
        amounts = reserve_amounts(tenders, choice.offers)
        if awarded:
            # What counts as expected of the reserve is what it forecast when it offered.
            earlier = self.plans[day].schedule.amounts if day in self.plans else {}
            amounts = {item: earlier.get(item, 0.0) for item in amounts}
        schedule = _schedule(choice, tenders, amounts)
        if settings.planning == "robust":
            (battery,) = (store for store in context.portfolio.stores if store.gives("capacity"))
            offers = list(zip(tenders, choice.offers, strict=True))
            start_mwh = state[battery.name].energy_mwh
            held_hours = battery.held_hours(self.builder.parts[0], hours)
            schedule = rehearsed(
                schedule, offers, battery, start_mwh, inputs, context.rules, hours, held_hours
            )
        return day_plan(steps, schedule, state, expected, context.portfolio)


class _NeutralDispatcher(Dispatcher):
    values_by_curve = False

    def final_values(self, store: Store, step: Step, last_row: int) -> Series:
        """The value at which no deviation pays. The plan's own duals are full of its penalties."""
        power_mw = self.plan.schedule.assets[store.name].baseline_mw[last_row]
        if store.gives("capacity"):
            power_mw += step.obligation.activated_up_mw - step.obligation.activated_down_mw
        losses = store.discharge_efficiency if power_mw > 0 else 1 / store.charge_efficiency
        return np.asarray(self.ahead.price)[last_row] * losses


class PriceTaker(Planner):
    """Bids a battery into recorded aFRR books as if its offers changed nothing there."""

    Settings = OfferSettings
    scheduler_type = _CurveScheduler
    dispatcher_type = _NeutralDispatcher

    def options(self, context: Context) -> PlanOptions:
        own_prices = [context.settings.prices(direction)[0] for direction in DIRECTIONS]
        if context.rules.afrr_capacity_pricing == "pay-as-bid" and not any(own_prices):
            context.warn(
                "capacity is paid as bid, and it bids 0; set its up_capacity_price and down_capacity_price"
            )
        return self.fixed

    @staticmethod
    def problems(
        portfolio: Portfolio,
        markets: Sequence[str],
        rules: Rules,
        columns: Collection[str],
        has_books: bool,
    ) -> list[str]:
        providers = portfolio.giving("capacity")
        demands = {
            'it bids for aFRR; add "afrr" to its markets': "afrr" in markets,
            "it reads others' bids; give data.afrr_bids, or set synthetic.afrr_bids = true": has_books,
            'it bids into a merit order; set market.afrr_activation = "merit-order"': (
                rules.afrr_activation == "merit-order"
            ),
            "it expects every activation to be paid; set market.afrr_netting = false": not rules.afrr_netting,
            "its aFRR comes from exactly one battery; set afrr = false on all other assets": (
                len(providers) == 1 and providers[0] in portfolio.batteries
            ),
            "it bids for no other reserve that is activated; leave that market out": all(
                name.startswith("afrr") or MARKETS[name].reserve_kind != "capacity" for name in markets
            ),
            'it cannot keep whole-day backing; use "none" or "duration"': not portfolio.guaranteed,
        }
        return [demand for demand, holds in demands.items() if not holds]


class PriceMaker(PriceTaker):
    """Bids a battery into recorded aFRR books, knowing how its offers move prices and activation."""

    Settings = PriceMakerSettings


def _schedule(choice: Choice, tenders: Sequence[Tender], amounts: Mapping[str, float]) -> Schedule:
    """The solution with the offers as rounded. Its penalties only steer, and are not expected."""
    steps = choice.model.shape.steps
    schedule = read_schedule(choice.model, choice.solution, steps)
    offers_mw = {direction: np.zeros(steps) for direction in DIRECTIONS}
    for tender, offer in zip(tenders, choice.offers, strict=True):
        offers_mw[tender.direction][tender.rows] = offer.offered_mw
    return schedule._replace(
        bids_mw={**schedule.bids_mw, **offers_mw},
        amounts={**schedule.amounts, **amounts, "imbalance": 0.0, "reserve_shortfall": 0.0},
    )

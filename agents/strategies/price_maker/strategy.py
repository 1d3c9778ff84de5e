"""The strategies `price-maker` and `price-taker`, which differ only in what they believe of the market."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any, ClassVar

import numpy as np

from ....data.arrays import Floats
from ....data.books import DIRECTIONS
from ....markets.rules import Market, Rules
from ....models.assets.base import AssetState
from ....models.assets.storage import Battery, Store
from ....models.blocks.part import SOFT_LIMIT_PRICE
from ....models.outlook import Outlook, Reserve, Series, StoreOutlook
from ....models.portfolio import Portfolio
from ....models.price_maker.product import Product
from ....models.schedule import Schedule, read_schedule
from ...planning.day_plan import DayPlan, day_plan
from ...planning.expectations import Expectations, TooLittleHistoryError
from ...planning.experience import Experience
from ...planning.gates import cleared_steps
from ...planning.planner import Planner
from ...planning.projection import midnight_state
from ...planning.redispatch import Redispatch
from ...planning.settings import PlanSettings
from ...strategy import Context, Step
from .bidder import Bidder, Decision, reserve_amounts
from .curves import maker_curve, taker_curve
from .products import expected_products
from .settings import OfferSettings, PriceMakerSettings

_FINAL_QUANTILES = (0.875, 0.625, 0.375, 0.125)
"""Each quarter of a store, from empty up, is worth this quantile of the day's prices at midnight."""


class _Expectations(Expectations):
    """Leaves the reserve's prices and calls to the revenue curves."""

    def capacity_price(self, product: str, steps: range) -> Floats:
        view = self.context.view
        if product not in DIRECTIONS or f"afrr_{product}_capacity_price" in view.columns:
            return super().capacity_price(product, steps)
        books = [view.book(step, product) for step in steps]
        return np.array([book.capacity_price.max() if book else 0.0 for book in books])

    def _add_afrr(self, outlook: Outlook, experience: Experience, price: Floats) -> dict[str, Floats]:
        for direction in DIRECTIONS:
            awards_mw = getattr(self.context.position, f"{direction}_mw")
            most_mw = self.context.portfolio.afrr_limit_mw(direction)
            volume = self.volume("afrr", awards_mw, experience.steps, 0, most_mw)
            setattr(outlook, direction, Reserve(volume, shortfall_price=SOFT_LIMIT_PRICE))
        outlook.stores = {
            store.name: StoreOutlook(final_values=np.quantile(price, _FINAL_QUANTILES))
            for store in self.context.portfolio.of_kind(Store)
        }
        return {}


class _Redispatch(Redispatch):
    values_at_cleared_prices = True

    def final_values(self, store: Store, step: Step) -> Series:
        """The value at which no deviation pays. The plan's own duals are full of its penalties."""
        row, duty = step.index - self.plan.steps.start, step.duty
        power_mw = self.plan.schedule.assets[store.name].baseline_mw[row]
        if store.gives_afrr:
            power_mw += duty.activated_up_mw - duty.activated_down_mw
        losses = store.discharge_efficiency if power_mw > 0 else 1 / store.charge_efficiency
        return self.known["day_ahead"][row] * losses


class PriceTaker(Planner):
    """Bids a battery into recorded aFRR books as if its offers changed nothing there."""

    Settings: ClassVar[Any] = OfferSettings
    expectations_type = _Expectations
    redispatch_type = _Redispatch

    def __init__(self, context: Context) -> None:
        super().__init__(replace(context, settings=PlanSettings.model_validate({})))
        self._settings: OfferSettings = context.settings
        self._bidder = self.bidder(context)
        own_prices = [self._settings.prices(direction)[0] for direction in DIRECTIONS]
        if context.rules.afrr_capacity_pricing == "pay-as-bid" and not any(own_prices):
            context.warn(
                "capacity is paid as bid, and it bids 0; set its up_capacity_price and down_capacity_price"
            )

    def bidder(self, context: Context) -> Bidder:
        # A straight line needs only its two ends.
        return Bidder(context.portfolio, context.rules, context.solver, taker_curve, points=2)

    @staticmethod
    def problems(
        portfolio: Portfolio,
        markets: Sequence[Market],
        rules: Rules,
        columns: Collection[str],
        has_books: bool,
    ) -> list[str]:
        givers = portfolio.afrr_assets
        demands = {
            'it bids for aFRR; add "afrr" to its markets': "afrr" in markets,
            "it reads others' bids; give data.afrr_bids, or set synthetic.afrr_bids = true": has_books,
            'it bids into a merit order; set market.afrr_activation = "merit-order"': (
                rules.afrr_activation == "merit-order"
            ),
            "it expects every call to be paid; set market.afrr_netting = false": not rules.afrr_netting,
            "its aFRR comes from exactly one battery; set afrr = false on all other assets": (
                len(givers) == 1 and isinstance(givers[0], Battery)
            ),
            'it cannot keep whole-day backing; use "none" or "duration"': not portfolio.guaranteed,
        }
        return [demand for demand, holds in demands.items() if not holds]

    def is_outdated(self, plan: DayPlan, state: Mapping[str, AssetState] | None) -> bool:
        """Each gate knows more than the last. At midnight nothing is left to decide."""
        return state is None

    def _plan(self, day: range, state: Mapping[str, AssetState], next_step: int) -> DayPlan | None:
        context, settings = self.context, self._settings
        products = expected_products(context.view, day, context.rules, settings, context.portfolio)
        if products is None:
            return None
        try:
            expected = self.expectations.over(day, len(day))
        except TooLittleHistoryError:
            return None
        if (today := self._plan_at(next_step)) is not None and next_step < day.start:
            state = midnight_state(context.portfolio, state, today, next_step, self._hours)
        shape = replace(
            self.shape(len(day)), scenarios=settings.scenarios, value_slices=len(_FINAL_QUANTILES)
        )
        awarded = cleared_steps(context, "afrr") >= day.stop

        started = perf_counter()
        decision = (self._bidder.keep if awarded else self._bidder.offer)(
            shape, products, state, expected.outlook
        )
        context.record_solve(decision.solution.record(decision.model.name, started))
        amounts = reserve_amounts(products, decision.offers)
        if awarded:
            # What counts as expected of the reserve is what it believed when it offered.
            earlier = self.plans[day.start].schedule.amounts if day.start in self.plans else {}
            amounts = {item: earlier.get(item, 0.0) for item in amounts}
        prices = {
            f"{direction}_{kind}": np.full(len(day), price)
            for direction in DIRECTIONS
            for kind, price in zip(("capacity", "energy"), settings.prices(direction), strict=True)
        }
        schedule = _schedule(decision, products, amounts)
        self.plans[day.start] = day_plan(
            day, schedule, state, expected._replace(bid_prices=prices), context.portfolio
        )
        return self.plans[day.start]


class PriceMaker(PriceTaker):
    """Bids a battery into recorded aFRR books, knowing how its offers move prices and calls."""

    Settings = PriceMakerSettings

    def bidder(self, context: Context) -> Bidder:
        settings: PriceMakerSettings = context.settings
        rules, kkt = context.rules, settings.form == "kkt"
        if kkt and "pay-as-bid" in (rules.afrr_capacity_pricing, rules.afrr_energy_pricing):
            context.warn('form = "kkt" models marginal prices only, so under pay-as-bid it uses "curves"')
            kkt = False
        return Bidder(context.portfolio, rules, context.solver, maker_curve, settings.curve_points, kkt=kkt)


def _schedule(decision: Decision, products: Sequence[Product], amounts: Mapping[str, float]) -> Schedule:
    """The solution with the offers as rounded. Its penalties only steer, and are not expected."""
    steps = decision.model.shape.steps
    schedule = read_schedule(decision.model, decision.solution, steps)
    offers_mw = {direction: np.zeros(steps) for direction in DIRECTIONS}
    for product, offer in zip(products, decision.offers, strict=True):
        offers_mw[product.direction][product.rows] = offer.offered_mw
    return schedule._replace(
        bids_mw={**schedule.bids_mw, **offers_mw},
        amounts={**schedule.amounts, **amounts, "imbalance": 0.0, "reserve_shortfall": 0.0},
    )

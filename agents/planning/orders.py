"""From a plan to the orders for one gate."""

import numpy as np

from ...data.books import DIRECTIONS
from ...markets.orders import AfrrOffer, EnergyOrder, FcrOffer, GasOrder, Order
from ...markets.rules import Market
from ...models.assets.renewable import Renewable
from ...models.portfolio import Portfolio
from .day_plan import DayPlan


def orders_for(market: Market, plan: DayPlan, portfolio: Portfolio) -> list[Order]:
    bids_mw, prices = plan.schedule.bids_mw, plan.prices
    if market == "day_ahead":
        return [*_energy_orders(plan, portfolio), GasOrder(np.maximum(bids_mw["gas"], 0))]
    if market == "fcr":
        return [FcrOffer(np.maximum(bids_mw["fcr"], 0))]
    return [
        AfrrOffer(side, np.maximum(bids_mw[side], 0), prices[f"{side}_capacity"], prices[f"{side}_energy"])
        for side in DIRECTIONS
        if f"{side}_energy" in prices
    ]


def _energy_orders(plan: DayPlan, portfolio: Portfolio) -> list[EnergyOrder]:
    """Wind and solar at their running cost, and the rest at any price."""
    assets, sold_mw = plan.schedule.assets, plan.schedule.bids_mw["sold"]
    renewables = sorted(portfolio.of_kind(Renewable), key=lambda asset: asset.running_cost_per_mwh)
    # Power that stands behind downward reserve has to run whatever the price.
    free_mw = {}
    for asset in renewables:
        own = assets[asset.name]
        must_run_mw = own.down_mw + asset.min_power_mw * (own.up_mw + own.down_mw > 1e-6)
        free_mw[asset.name] = np.maximum(own.baseline_mw - must_run_mw, 0)
    total_free_mw = sum(free_mw.values(), np.zeros_like(sold_mw))
    firm_mw = sum(asset.baseline_mw for asset in assets.values()) - total_free_mw
    # The bid lies above or below the expected output by what the weather's risk makes worthwhile.
    scale = np.maximum(sold_mw - firm_mw, 0) / np.where(total_free_mw > 1e-6, total_free_mw, np.inf)
    firm_mw = sold_mw - scale * total_free_mw

    orders = [EnergyOrder(firm_mw)]
    room_mw = np.maximum(portfolio.power_range_mw[1] - sold_mw - plan.schedule.bids_mw["up"], 0)
    room_mw = np.maximum(room_mw - plan.schedule.bids_mw["fcr"], 0)
    for asset in renewables:
        own = assets[asset.name]
        # What the plan curtails for a low price is still offered, in case the price turns out higher.
        idle_mw = np.maximum(plan.available_mw[asset.name] - own.baseline_mw - own.up_mw, 0)
        extra_mw = np.minimum(idle_mw * (plan.prices["day_ahead"] <= asset.running_cost_per_mwh), room_mw)
        room_mw = room_mw - extra_mw
        orders.append(EnergyOrder(scale * free_mw[asset.name] + extra_mw, asset.running_cost_per_mwh))
    return orders

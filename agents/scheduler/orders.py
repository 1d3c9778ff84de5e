"""From a plan to the orders for one gate."""

import numpy as np

from ...data.core.arrays import Floats
from ...markets.orders.bids import round_reserve
from ...markets.orders.orders import EnergyOrder, Order, order_for
from ..strategy import Gate
from .day_plan import DayPlan
from .inputs import InputBuilder


def orders_for(gate: Gate, plan: DayPlan, builder: InputBuilder) -> list[Order]:
    """`plan` covers just the gate's steps."""
    orders: list[Order] = []
    for product in (product for product in gate.products if product in builder.products):
        volume_mw = plan.schedule.bids_mw[product.key]
        key = product.key
        if product.kind == "energy":
            held_mw = builder.held_mw(product, gate.steps)
            position_mw = builder.position_mw(product, gate.steps, volume_mw)
            if np.array_equal(position_mw, volume_mw):
                orders += _energy_orders(plan, held_mw, builder)
            else:
                orders.append(EnergyOrder(position_mw - held_mw))
        else:
            prices = (plan.prices.get(f"{key}_{part}") for part in ("capacity", "energy"))
            volume_mw = np.maximum(volume_mw, 0)
            orders.append(order_for(product, round_reserve(volume_mw, product.limits), *prices))
    return orders


def _energy_orders(plan: DayPlan, held_mw: Floats, builder: InputBuilder) -> list[EnergyOrder]:
    """From the position held to the planned one: wind and sun at their cost, the rest at any price."""
    assets = plan.schedule.assets
    bids_mw = plan.schedule.bids_mw
    sold_mw = plan.schedule.bids_mw["sold"]
    portfolio = builder.context.portfolio
    renewables = portfolio.curtailable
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

    # What the stores take beyond the import limit must be generated, so it is not for sale.
    low_mw = portfolio.power_range_mw[0] + sum(bids_mw[p.key] for p in builder.reserves if p.acts("down"))
    kept_mw = np.clip(np.minimum(low_mw, 0) - firm_mw, 0, scale * total_free_mw)
    firm_mw = firm_mw + kept_mw
    scale = scale - kept_mw / np.where(total_free_mw > 1e-6, total_free_mw, np.inf)

    orders = []
    missing_mw = firm_mw - held_mw
    room_mw = np.maximum(
        portfolio.power_range_mw[1] - sold_mw - sum(bids_mw[p.key] for p in builder.reserves if p.acts("up")),
        0,
    )
    # What is already sold of their output is not sold again, but bought back where that costs less.
    unmatched_mw = np.maximum(held_mw - np.maximum(firm_mw, 0), 0)
    for asset in renewables:
        own = assets[asset.name]
        cost = builder.fees.break_even(asset.running_cost_per_mwh) - plan.output_income(asset.name)
        fee = builder.fees.exchange_per_mwh
        # What the plan curtails for a low price is still offered, in case the price turns out higher.
        idle_mw = np.maximum(plan.available_mw[asset.name] - own.baseline_mw - own.up_mw, 0)
        extra_mw = np.minimum(idle_mw * (plan.prices["energy"] <= cost + fee), room_mw)
        room_mw = room_mw - extra_mw
        offered_mw = scale * free_mw[asset.name] + extra_mw
        matched_mw = np.minimum(offered_mw, unmatched_mw)
        unmatched_mw = unmatched_mw - matched_mw
        missing_mw = missing_mw + matched_mw
        orders += [EnergyOrder(offered_mw - matched_mw, cost + fee), EnergyOrder(-matched_mw, cost - fee)]
    return [EnergyOrder(missing_mw), *orders]

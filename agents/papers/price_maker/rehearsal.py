"""What a day's schedule will cost in imbalance and penalties, when no step knows the next activation.

The planning model sees each scenario whole. It makes room just in time, so it expects too little of both.
"""

from collections.abc import Sequence

import numpy as np

from ....data.core.arrays import Floats
from ....data.core.books import DIRECTIONS, Direction
from ....markets.contracts.penalties import Shortfall, Undelivered
from ....markets.rules.rules import Rules
from ....models.assets.store.store import Store
from ....models.inputs import ModelInputs
from ....models.papers.price_maker.tender import RevenueCurve, Tender, price_at
from ....models.planning.schedule import Schedule


def run_blindly(
    store: Store,
    start_mwh: float,
    due_mw: Floats,
    activated_mw: Floats,
    backed_mwh: Floats,
    hours: float,
    two_way_mw: Floats | float = 0.0,
) -> tuple[Floats, Floats]:
    """Its power in each scenario and step, and its energy before each step and after the last.

    It leaves `due_mw` to restore the energy and room in `backed_mwh`, but never against `activated_mw`.
    `two_way_mw` goes both in and out, and so only costs its losses.
    """
    power_mw = np.empty(due_mw.shape)
    energy_mwh = np.full((len(due_mw), due_mw.shape[1] + 1), start_mwh)
    needed_mwh = np.maximum(backed_mwh, np.pad(backed_mwh[:, 1:], ((0, 0), (0, 1))))
    lost_mwh = np.full(due_mw.shape, store.drawn_mwh(1, hours) - store.stored_mwh(1, hours)) * two_way_mw
    for t, (due, activated) in enumerate(zip(due_mw.T, activated_mw.T, strict=True)):
        kept_mwh = store.kept_mwh(energy_mwh[:, t], hours) - lost_mwh[:, t]
        levels_mwh = (
            store.max_mwh,
            store.max_mwh - needed_mwh[1, t],
            store.min_mwh + needed_mwh[0, t],
            store.min_mwh,
        )
        least, low, high, most = (store.power_for_mw(mwh - kept_mwh, hours) for mwh in levels_mwh)
        wanted = due.clip(np.where(activated < 0, -np.inf, low), np.where(activated > 0, np.inf, high))
        least = np.maximum(least, -store.max_charge_mw(energy_mwh[:, t]))
        power_mw[:, t] = wanted.clip(least, np.minimum(most, store.power_mw))
        energy_mwh[:, t + 1] = kept_mwh + store.energy_change_mwh(power_mw[:, t], hours)
    return power_mw, energy_mwh


def rehearsed(
    schedule: Schedule,
    offers: Sequence[tuple[Tender, RevenueCurve]],
    store: Store,
    start_mwh: float,
    inputs: ModelInputs,
    rules: Rules,
    hours: float,
    held_hours: float,
) -> Schedule:
    """The schedule with the mean costs of running the store through the scenarios as the redispatch would.

    A step lasts `hours`. A MW of reserve counts as held with `held_hours` of energy behind it.
    """
    others_mw = sum(own.power_mw for name, own in schedule.assets.items() if name != store.name)
    baseline_mw = schedule.bids_mw["sold"] - others_mw
    steps = len(baseline_mw)
    held_mw, fines = np.zeros((2, 2, steps))
    activated_mw = np.zeros((2, len(offers[0][0].activated_mw), steps))
    for tender, offer in offers:
        side = DIRECTIONS.index(tender.direction)
        rows = tender.rows
        held_mw[side, rows] = offer.offered_mw
        activated_mw[side][:, rows] = offer.activated_mw[0]
        fines[side, rows] = _fine(rules, tender, offer.offered_mw, np.asarray(inputs.price)[rows])
    net_mw = activated_mw[0] - activated_mw[1]
    backed_mw = held_mw * held_hours
    backed_mwh = np.array([store.drawn_mwh(backed_mw[0], 1), store.stored_mwh(backed_mw[1], 1)])
    two_way_mw = 0.0 if rules.afrr_netting else activated_mw.min(axis=0)
    power_mw, energy_mwh = run_blindly(
        store, start_mwh, baseline_mw + net_mw, net_mw, backed_mwh, hours, two_way_mw
    )
    surplus_mw = power_mw - baseline_mw - net_mw
    imbalance = surplus_mw * np.where(surplus_mw > 0, inputs.long_price, inputs.short_price)
    penalties = np.zeros(net_mw.shape)
    for side, (direction, sign) in enumerate(zip(DIRECTIONS, (1, -1), strict=True)):
        due_mw = (sign * net_mw).clip(0)
        missed_mw = (-sign * surplus_mw).clip(0, due_mw)
        energy_mw = activated_mw[side].mean(axis=0).sum()
        pay = schedule.amounts[f"afrr_{direction}_energy"] / max(energy_mw * hours, 1e-9)
        penalties += missed_mw * miss_cost(rules, direction, pay, inputs)
        if held_hours:
            movable_mwh = store.movable_mwh(energy_mwh)[side]
            behind_mwh = np.minimum(movable_mwh[:, :-1], movable_mwh[:, 1:] + (due_mw - missed_mw) * hours)
            penalties += (held_mw[side] - behind_mwh / held_hours).clip(0) * fines[side]
    costs = {
        "imbalance": float(imbalance.mean(axis=0).sum()) * hours,
        "reserve_shortfall": -float(penalties.mean(axis=0).sum()) * hours,
    }
    return schedule._replace(amounts={**schedule.amounts, **costs})


def _fine(rules: Rules, tender: Tender, offered_mw: Floats, energy_price: Floats) -> Floats:
    marginal = price_at(tender.demand_mw - offered_mw, tender.volume_mw[:-1], tender.capacity_price[:-1])
    is_own = rules.afrr_capacity_pricing == "pay-as-bid"
    return Shortfall(rules=rules).price(
        marginal, tender.capacity_price[-1:] if is_own else marginal, energy_price
    )


def miss_cost(rules: Rules, direction: Direction, pay: float, inputs: ModelInputs) -> Floats:
    """By step, the penalty on a MWh of activation that earns `pay` and is not delivered."""
    gain = pay - inputs.short_price if direction == "up" else pay + inputs.long_price
    return Undelivered(rules=rules).price(np.array(pay), np.asarray(gain))

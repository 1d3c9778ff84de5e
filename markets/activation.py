"""Calling reserve: aFRR energy from the awarded capacity, and the FCR droop."""

from dataclasses import replace

import numpy as np

from ..data.arrays import Floats
from ..data.books import Direction
from ..data.market_data import MarketData
from .auction import take_cheapest
from .clearing import Clearing
from .recorded import recorded
from .rules import Rules

NOMINAL_HZ = 50.0


def activate(up: Clearing, down: Clearing, rules: Rules, data: MarketData) -> tuple[Clearing, Clearing]:
    """Call the recorded activation from a day's capacity awards: up energy, then down energy.

    The call does not depend on any plant, so all steps of the day are worked out together.
    """
    called = _call("up", up, rules, data), _call("down", down, rules, data)
    return _netted(*called) if rules.afrr_netting else called


def droop(frequency_hz: Floats, rules: Rules) -> Floats:
    """The share of FCR due at each frequency, from -1 (absorb) to 1 (inject)."""
    dip_hz = NOMINAL_HZ - frequency_hz
    ramp_hz = rules.fcr_full_response_hz - rules.fcr_deadband_hz
    # Rounding keeps a sample on the deadband's edge, such as 50.01, from asking for a trace of power.
    return np.sign(dip_hz) * np.clip(np.round(np.abs(dip_hz) - rules.fcr_deadband_hz, 9) / ramp_hz, 0, 1)


def _call(direction: Direction, capacity: Clearing, rules: Rules, data: MarketData) -> Clearing:
    if capacity.energy_price is None:
        raise ValueError(f"only aFRR capacity can be activated, not {capacity.market}")
    steps, offered_mw, limit = capacity.steps, capacity.awarded_mw, capacity.energy_price
    demand_mw = np.maximum(recorded(data, f"afrr_{direction}_activated_mw", steps), 0)
    # Down energy goes to the highest payer, who is the cheapest once the sign is turned.
    sign = 1.0 if direction == "up" else -1.0
    pro_rata = rules.afrr_activation == "pro-rata"
    callable_mw, idle_price = offered_mw, np.full(len(steps), np.nan)
    if pro_rata or data.books is None:
        idle_price = recorded(data, f"afrr_{direction}_energy_price", steps, needed=demand_mw > 0)
        limit = np.where(pro_rata | np.isnan(limit), idle_price[:, None], limit)
        # The record says that the energy was had at its price, so nothing dearer is needed.
        callable_mw = offered_mw * (sign * limit <= sign * idle_price[:, None])
    price, called_mw = take_cheapest(callable_mw, sign * limit, demand_mw)
    volume_mw = called_mw.sum(axis=1)
    return Clearing(
        f"afrr_{direction}_energy",
        steps,
        np.where(volume_mw > 0, sign * price, idle_price),
        volume_mw,
        capacity.columns,
        limit,
        offered_mw,
        called_mw,
        pay_as_bid=rules.afrr_energy_pricing == "pay-as-bid" and not pro_rata,
    )


def _netted(up: Clearing, down: Clearing) -> tuple[Clearing, Clearing]:
    """Cancel each agent's up and down calls against each other. Prices and system volumes stay."""
    up_mw, down_mw = up.awarded_mw.copy(), down.awarded_mw.copy()
    for agent in up.columns.keys() & down.columns.keys():
        cancelled_mw = np.minimum(up.awarded_to(agent), down.awarded_to(agent))
        for side, called_mw in ((up, up_mw), (down, down_mw)):
            gross_mw = side.awarded_to(agent)
            kept = (gross_mw - cancelled_mw) / np.where(gross_mw > 0, gross_mw, 1)
            called_mw[:, side.columns[agent]] *= kept[:, None]
    return replace(up, awarded_mw=up_mw), replace(down, awarded_mw=down_mw)

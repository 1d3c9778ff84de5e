"""The figures of a cash flow. It has an amount for year 0, and one for the end of each later year."""

from typing import NamedTuple

import numpy as np

from ...data.core.arrays import Floats


class InternalRate(NamedTuple):
    """The rate at which the NPV is zero, or why there is no one such rate."""

    rate: float | None
    note: str | None = None


def discount_factors(rate: float, years: int) -> Floats:
    """(1 + r)^−y for y from 0"""
    return (1 + rate) ** -np.arange(years + 1.0)


def net_present_value(cash_flow: Floats, rate: float) -> float:
    return float(cash_flow @ discount_factors(rate, len(cash_flow) - 1))


def internal_rate(cash_flow: Floats) -> InternalRate:
    """All roots are found, because a search from one guess would hide a second rate."""
    if not (cash_flow < 0).any():
        return InternalRate(None, "no year's cash flow is negative")
    if not (cash_flow > 0).any():
        return InternalRate(None, "no year's cash flow is positive")
    # (1 + r)^N × NPV is a polynomial in 1 + r, with year 0 as its leading coefficient.
    roots = np.roots(cash_flow)
    rates = sorted(float(root.real) - 1 for root in roots if abs(root.imag) < 1e-9 and root.real > 1e-9)
    if len(rates) == 1:
        return InternalRate(rates[0])
    if not rates:
        return InternalRate(None, "the NPV is zero at no rate")
    return InternalRate(None, "the NPV is zero at " + " and ".join(f"{rate:.1%}" for rate in rates))


def payback_years(cash_flow: Floats) -> float | None:
    """When the undiscounted sum turns positive for good, interpolated within that year. None is never."""
    total = np.cumsum(cash_flow).round(4)
    if total[-1] < 0:
        return None
    if not (behind := np.flatnonzero(total < 0)).size:
        return 0.0
    return float(behind[-1] - total[behind[-1]] / cash_flow[behind[-1] + 1])

"""The ledger's lines for fees."""

from collections.abc import Sequence

import numpy as np

from ...data.core.fees import Fees
from ..settlement.ledger import AMOUNT_DECIMALS, Entry, to_lines
from ..settlement.trades import Statement


def fee_entries(fees: Fees, statement: Statement, earned: Sequence[Entry]) -> list[Entry]:
    """A day's fees, given the markets' lines."""
    if not any(fees):
        return []
    none = np.zeros(len(statement.steps))
    metered_mw = none + statement.meter.power_mw
    entries = [
        Entry("fees", detail, -power_mw * statement.step_hours, none + price)
        for detail, power_mw, price in (
            ("exchange", statement.turnover_mw(), fees.exchange_per_mwh),
            ("grid_import", np.maximum(-metered_mw, 0) + statement.meter.two_way_mw, fees.import_per_mwh),
            ("grid_export", np.maximum(metered_mw, 0) + statement.meter.two_way_mw, fees.export_per_mwh),
        )
        if price
    ]
    if fees.optimiser_share:
        # An optimiser pays for no loss, so its share is of the whole day, and booked in the last step.
        margin = to_lines([*earned, *entries], statement.steps).amount.sum() / 10**AMOUNT_DECIMALS
        quantity = np.append(none[1:], -max(margin, 0))
        entries.append(Entry("fees", "optimiser", quantity, none + fees.optimiser_share))
    return entries

"""Replacement reserve: capacity that is bought a day ahead, and activated by the price of its energy."""

from datetime import time, timedelta

from vppsim.plugins import BlockLength, Duration, GateTime, ReserveMarket, ReserveRules


class ReplacementRules(ReserveRules):
    """The defaults that differ from aFRR's. A scenario sets any key with `rr_` in front."""

    gate: GateTime = time(10, 30)
    block: BlockLength = timedelta(hours=4)
    ramp_time: Duration = timedelta(minutes=15)
    swing: bool = False


class ReplacementReserve(ReserveMarket):
    name = "rr"
    label = "RR"
    Rules = ReplacementRules
    directions = ("up",)

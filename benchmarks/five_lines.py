"""A strategy that does next to nothing, so that a run with it measures what the simulator itself costs."""

from vppsim.agents import Bids, Context, EnergyOrder, Gate, Setpoint, Step


class FiveLines:
    def __init__(self, context: Context) -> None:
        pass

    def bid(self, gate: Gate) -> Bids:
        return Bids([EnergyOrder(1.0 if gate.steps.start % 8 < 4 else -1.0, 80.0)])

    def dispatch(self, step: Step) -> dict[str, Setpoint]:
        return {"battery": Setpoint(step.duty.sold_mw)}

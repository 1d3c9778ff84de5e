"""The EDM, the redispatch model: how the plant runs the step that is about to begin.

This is the plant's own redispatch, not the system operator's congestion management.
"""

from collections.abc import Mapping
from typing import Any

from .assets.base import Obligation, Setpoint
from .assets.zone.zone import ThermalZone
from .grm import Grm
from .papers.robust import Robust
from .planning.delivery import Delivery
from .planning.deviation import DeviationPenalty
from .planning.plant_model import PenaltyTerm
from .plant import reserve_shares
from .solver.program import Solution


class Edm(Grm):
    """The GRM's equations in real time, with a price on missed activation. Over many steps it is an MPC."""

    def _penalty_terms(self, model: Any) -> list[PenaltyTerm]:
        terms: list[PenaltyTerm] = [DeviationPenalty(model, self.shape, self.units)]
        if self.shape.holds("capacity"):
            terms.append(Delivery(model, self.shape, self.units))
        if self.shape.robust:
            terms.append(Robust(model, self.trading))
        return terms

    def setpoints(self, solution: Solution, obligation: Obligation) -> Mapping[str, Setpoint]:
        """The setpoints at which the plant, once it adds the activation, runs as in its first step."""

        def first(component: Any) -> float:
            return 0.0 if component is None else solution[component].item(0)

        providers = [unit for unit in self.units if unit.up_mw is not None]
        parts_mw = {unit: [first(unit.up_mw), first(unit.down_mw)] for unit in providers}
        if guaranteed := self.portfolio.guaranteed:
            # Activation is shared by parts, so reserve that nobody holds would fall on a guarantee.
            for unit in [unit for unit in providers if unit.asset not in guaranteed][:1]:
                for side, awarded_mw in enumerate((obligation.up_mw, obligation.down_mw)):
                    parts_mw[unit][side] += max(awarded_mw - sum(mw[side] for mw in parts_mw.values()), 0)
        added_mw = dict.fromkeys(self.units, 0.0)
        for side, activated_mw in enumerate((obligation.activated_up_mw, -obligation.activated_down_mw)):
            if activated_mw and providers:
                shares = reserve_shares([u.asset for u in providers], [parts_mw[u][side] for u in providers])
                for unit, share in zip(providers, shares, strict=True):
                    added_mw[unit] += share * activated_mw
        return {
            unit.asset.name: Setpoint(
                first(unit.power_mw) - added_mw[unit],
                up_mw,
                down_mw,
                first(unit.fcr_up_mw),
                first(unit.fcr_down_mw),
                first(unit.heat_mw) if isinstance(unit.asset, ThermalZone) else None,
                keep_comfort=isinstance(unit.asset, ThermalZone)
                and not unit.asset.discomfort_k(first(unit.temperature_c)),
            )
            for unit in self.units
            for up_mw, down_mw in [parts_mw.get(unit, (0.0, 0.0))]
        }

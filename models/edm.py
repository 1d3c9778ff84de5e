"""The EDM, the redispatch model: how the plant runs the step that is about to begin.

This is the plant's own redispatch, not the system operator's congestion management.
"""

from collections.abc import Mapping
from typing import Any

from .grm import Grm
from .obligation import Obligation, Setpoint
from .papers.robust import Robust
from .planning.delivery import Delivery
from .planning.deviation import DeviationPenalty
from .planning.plant_model import PenaltyTerm
from .shortfalls import reserve_shares
from .solver.program import Solution


class Edm(Grm):
    """The GRM's equations in real time, with a price on missed activation. Over many steps it is an MPC."""

    def _penalty_terms(self, model: Any) -> list[PenaltyTerm]:
        terms: list[PenaltyTerm] = [DeviationPenalty(model, self.shape, self.units)]
        if self.shape.parts_of("capacity"):
            terms.append(Delivery(model, self.shape, self.units))
        if self.shape.robust:
            terms.append(Robust(model, self.trading))
        return terms

    def setpoints(self, solution: Solution, obligation: Obligation) -> Mapping[str, Setpoint]:
        """The setpoints at which the plant, once it adds the activation, runs as in its first step."""

        def first(component: Any) -> float:
            return 0.0 if component is None else solution[component].item(0)

        parts_mw = {
            u.asset.name: {part.key: first(mw) for part, mw in u.parts_mw.items()} for u in self.units
        }
        added_mw = dict.fromkeys(parts_mw, 0.0)
        providers = self.portfolio.giving("capacity")
        guaranteed = self.portfolio.guaranteed
        for part in self.shape.parts_of("capacity"):
            # Activation is shared by parts, so reserve that nobody holds would fall on a guarantee.
            for asset in [asset for asset in providers if guaranteed and asset not in guaranteed][:1]:
                held_mw = sum(parts_mw[other.name][part.key] for other in providers)
                parts_mw[asset.name][part.key] += max(obligation[part.key] - held_mw, 0)
            if part.activation and (activated_mw := part.sign * obligation[part.activation.key]):
                shares = reserve_shares(providers, [parts_mw[asset.name][part.key] for asset in providers])
                for name, share in shares.items():
                    added_mw[name] += share * activated_mw
        return {
            asset.name: Setpoint(
                first(unit.power_mw) - added_mw[asset.name],
                heat_mw=first(unit.heat_mw) if asset.keeps_warm else None,
                keep_comfort=asset.keeps_warm and not asset.discomfort_k(first(unit.temperature_c)),
                reserve_mw=parts_mw[asset.name],
            )
            for unit in self.units
            for asset in [unit.asset]
        }

"""A store's power and stored energy in a planning model."""

from typing import Any

from ..unit import AdjustableUnit
from .envelope import Envelope
from .store import Store


class StoreFlows(AdjustableUnit[Store]):
    """Charge c and discharge d, p = d − c, and stored energy e at each step's end."""

    def build(self) -> None:
        asset = self.asset
        self.envelope = Envelope(asset, self.hours)
        low_mw, high_mw = self.envelope.power_mw(0, 0)
        self.start_mwh = self.parameter("start_mwh", over=())
        self.charge_mw = self.variable("charge_mw", high=-low_mw)
        self.discharge_mw = self.variable("discharge_mw", high=high_mw)
        self.energy_mwh = self.variable("energy_mwh", *self.envelope.energy_mwh(0, 0))
        self.power_mw = self.expression(
            "power_mw", lambda s, t: self.discharge_mw[s, t] - self.charge_mw[s, t]
        )
        self.constrain(self._energy_balance)

    def before_mwh(self, s: int, t: int) -> Any:
        """e(t−1)"""
        return self.energy_mwh[s, t - 1] if t else self.start_mwh

    def drawn_mwh(self, s: int, t: int) -> Any:
        """d·Δ/η_dis"""
        return self.asset.drawn_mwh(self.discharge_mw[s, t], self.hours)

    def _energy_balance(self, s: int, t: int) -> Any:
        """e(t) = E_min + ρ·(e(t−1) − E_min) + η_ch·c·Δ − d·Δ/η_dis"""
        flows_mw = self.charge_mw[s, t], self.discharge_mw[s, t]
        # With 0 on the right, the dual is the worth of one more MWh in store.
        return self.energy_mwh[s, t] - self.asset.after_mwh(self.before_mwh(s, t), *flows_mw, self.hours) == 0

"""Turns an array of numbers from -1 to 1 into orders and setpoints."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...agents.strategy import Bids, Context, Gate, Step
from ...data.core.arrays import Floats
from ...data.core.errors import InputError
from ...data.core.products import Product
from ...markets.orders.orders import EnergyOrder, Order, order_for
from ...models.obligation import Setpoint
from ...models.portfolio import Portfolio
from ..errors import choose_from

PriceRanges = Mapping[str, tuple[float, float]]
_USUAL_RANGES = {"capacity": (0.0, 100.0), "response": (0.0, 100.0), "activation": (-500.0, 500.0)}
"""Reserve always has a price, since it may be paid as bid. Energy trades at any, unless given a range."""


class Actions:
    """An action has a row for each volume, price and setpoint, and a column for each step of a gate."""

    def __init__(
        self,
        products: Sequence[Product],
        portfolio: Portfolio,
        width: int,
        prices: PriceRanges,
        dispatch: bool,
    ) -> None:
        products = [product for product in products if product.kind != "fuel" or portfolio.most_gas_mw]
        activations = [product.activation for product in products if product.activation]
        priced = {_name(p): p.kind for p in (*products, *activations) if p.kind != "fuel"}
        self._ranges = {name: _USUAL_RANGES[kind] for name, kind in priced.items() if kind != "energy"}
        for name, ends in prices.items():
            if name not in priced:
                raise InputError(f"prices: the agent bids for no {name!r}; {choose_from(priced, name)}")
            if np.shape(ends) != (2,) or not -1e6 <= ends[0] <= ends[1] <= 1e6:
                raise InputError(
                    f"prices: {name} is {ends!r}; give the lowest and the highest, as in (0, 100)"
                )
            self._ranges[name] = ends
        steered = sorted(
            (a for a in portfolio.assets if a.is_steered and dispatch), key=lambda a: bool(a.most_gas_mw)
        )
        self.rows = (
            *dict.fromkeys(map(_name, products)),
            *(f"{name}_price" for name in priced if name in self._ranges),
            *(f"setpoint_{asset.name}" for asset in steered),
        )
        self.shape = len(self.rows), width

    def answer(self, context: Context, question: Gate | Step, action: Any) -> Bids | dict[str, Setpoint]:
        rows = dict(zip(self.rows, self._checked(action), strict=True))
        if isinstance(question, Gate):
            rows = {name: values[: len(question.steps)] for name, values in rows.items()}
            return Bids(list(self._orders(context, question, rows)))
        return {
            asset.name: Setpoint(share * abs(asset.power_range_mw[share > 0]))
            for asset in context.portfolio.assets
            if (row := f"setpoint_{asset.name}") in rows
            for share in [float(rows[row][0])]
        }

    def _checked(self, action: Any) -> Floats:
        try:
            values = np.asarray(action, dtype=np.float64)
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.shape != self.shape or np.isnan(values).any():
            raise InputError(
                f"the action is {action!r:.60}; give numbers from -1 to 1 in the shape {self.shape}, "
                f"with a row for each of {', '.join(self.rows)}"
            )
        return values.clip(-1, 1)

    def _orders(self, context: Context, gate: Gate, rows: Mapping[str, Floats]) -> Iterator[Order]:
        def price(product: Product | None) -> Any:
            if product is None or (name := _name(product)) not in self._ranges:
                return None
            return np.interp(rows[f"{name}_price"], (-1, 1), self._ranges[name])

        for product in gate.products:
            if (share := rows.get(_name(product))) is None or not share.any():
                continue
            if product.kind == "energy":
                low_mw, high_mw = context.portfolio.power_range_mw
                sold_mw = context.position.sold_mw[gate.steps.start : gate.steps.stop]
                room_mw = np.where(share > 0, high_mw - sold_mw, sold_mw - low_mw).clip(0)
                yield EnergyOrder(share * room_mw, price(product))
                continue
            volume_mw = share.clip(0) * _rating_mw(context.portfolio, product)
            yield order_for(product, volume_mw, price(product), price(product.activation))


def follow_position(portfolio: Portfolio, step: Step, hours: float) -> dict[str, Setpoint]:
    """Deliver what was sold: engines burn the gas bought, stores fill the gap, and a surplus is curtailed."""
    powers_mw = {}
    gas_mw = step.obligation.gas_mw
    gap_mw = step.obligation.sold_mw
    for asset in portfolio.renewables:
        powers_mw[asset.name] = float(asset.available_mw(step.conditions[asset.column]))
    for asset in portfolio.assets:
        if asset.most_gas_mw:
            burnt_mw = min(gas_mw, asset.most_gas_mw)
            powers_mw[asset.name] = asset.power_range_mw[1] * burnt_mw / asset.most_gas_mw
            gas_mw -= burnt_mw
        elif not asset.is_steered:
            # A thermostat is taken to go on as it is.
            gap_mw += asset.steady_load_mw or -step.state[asset.name].power_mw
    gap_mw -= sum(powers_mw.values())
    for store in portfolio.stores:
        to_give_mwh, to_take_mwh = store.movable_mwh(step.state[store.name].energy_mwh)
        low_mw, high_mw = store.power_range_mw
        powers_mw[store.name] = min(max(gap_mw, low_mw, -to_take_mwh / hours), high_mw, to_give_mwh / hours)
        gap_mw -= powers_mw[store.name]
    for asset in portfolio.curtailment_order:
        if asset.follows_weather and gap_mw < 0:
            cut_mw = min(-gap_mw, powers_mw[asset.name])
            powers_mw[asset.name] -= cut_mw
            gap_mw += cut_mw
    return {name: Setpoint(power_mw) for name, power_mw in powers_mw.items()}


def _name(product: Product) -> str:
    """Its ledger item, and for one of several response services also that service."""
    return f"{product.name}_{product.detail}" if product.is_reserve and product.detail else product.name


def _rating_mw(portfolio: Portfolio, product: Product) -> float:
    if product.kind == "fuel":
        return portfolio.most_gas_mw
    return sum(
        asset.rating_mw(0)
        for asset in portfolio.giving("response" if product.kind == "response" else "capacity")
    )

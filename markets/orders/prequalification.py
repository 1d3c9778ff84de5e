"""Holds an agent's orders, taken together, to what its plant can do."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from math import inf
from typing import Any

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.books import DIRECTIONS
from ...data.core.calendar import Calendar
from ...data.core.products import GateClosure, Limit, Line, OrderLimits, Product, Provider, ReserveTerms
from ..rules.rules import Rules
from .bids import Bid, Cut, StepBid, as_step_bid, ends_mw, round_reserve
from .block_bids import without_empty
from .periods import Periods

_NOISE = 2e-6
_POWER = "its rated power or its grid limit prequalifies for no more"
_SIZE = "the market takes no more from one provider"
_RAMP = "its ramp prequalifies for no more"
_ENERGY = "its usable energy (energy_mwh) prequalifies for no more"
_POSITION = "its net position would be beyond what the plant can take and give"
Terms = Mapping[Product, ReserveTerms]


def qualified_limits(
    products: Sequence[Product], providers: Sequence[Provider], line: Line
) -> tuple[Limit, ...]:
    """The limits on an agent that trades `products`, for each kind of reserve and for both together."""
    can_recharge = any(product.kind == "energy" and product.is_continuous for product in products)
    limits = []
    for kinds in ({"capacity"}, {"response"}, {"capacity", "response"}):
        terms = {p: p.terms for p in products if p.terms and p.kind in kinds}
        if {product.kind for product in terms} == kinds:
            assets = [provider for provider in providers if provider.kinds & kinds]
            hours = {
                p: own.qualifying_hours if can_recharge else own.unsecured_hours for p, own in terms.items()
            }
            limits += [
                *_power_limits(terms, assets, line, len(kinds) == 1),
                *_energy_limits(terms, hours, assets),
            ]
    # A limit on one product comes first, so that a shared one cuts the others no more than it must.
    return tuple(sorted((limit for limit in limits if limit.weights), key=lambda limit: len(limit.weights)))


class DatedLimits:
    """An agent's limits by delivery day, since a product's terms can change on a date."""

    def __init__(self, products_on: Callable[[date], Sequence[Product]], rules: Rules, plant: Any) -> None:
        """`plant` has the `providers` and the `line`."""
        self._products_on = products_on
        self._rules = rules
        self._plant = plant
        self._known: dict[int, tuple[Limit, ...]] = {}

    def on(self, day: date) -> tuple[Limit, ...]:
        if (period := id(self._rules.on(day))) not in self._known:
            products = self._products_on(day)
            self._known[period] = qualified_limits(products, self._plant.providers, self._plant.line)
        return self._known[period]


def _power_limits(terms: Terms, assets: Sequence[Provider], line: Line, ramps: bool) -> Iterator[Limit]:
    """Σ R ÷ share + Σ_opposite headroom·R ≤ the ratings, and Σ R ≤ what the assets can ramp to in time"""
    for n, side in enumerate(DIRECTIONS):
        own = {product.key: own for product, own in terms.items() if product.acts(side)}
        weights = {p.key: each.headroom for p, each in terms.items() if each.headroom}
        weights |= {key: 1 / each.rating_share for key, each in own.items()}
        rating_mw = min(sum(asset.rating_mw[n] for asset in assets), line[n])
        yield Limit(_POWER, tuple(weights.items()), rating_mw)
        yield from (Limit(_SIZE, ((key, 1.0),), t.max_mw) for key, t in own.items() if t.max_mw < rating_mw)
        if not ramps or all(asset.ramp_mw_per_min == inf for asset in assets):
            continue
        for share, minutes in sorted({each[:2] for each in own.values()}):
            reached_mw = sum(
                min(share * asset.rating_mw[n], minutes * asset.ramp_mw_per_min) for asset in assets
            )
            in_time = tuple((key, 1.0) for key, each in own.items() if each.ramp_minutes <= minutes)
            yield Limit(_RAMP, in_time, reached_mw)


def _energy_limits(
    terms: Terms, hours: Mapping[Product, float], assets: Sequence[Provider]
) -> Iterator[Limit]:
    """Σ_sides (Σ τ·R − what generators cover) ÷ what the stores could move on that side ≤ 1"""
    reach_hours = max(hours[product] * own.rating_share for product, own in terms.items())
    movable_mwh, covered_mwh = np.zeros((2, 2))
    for asset in assets:
        if asset.usable_mwh is None:
            covered_mwh += np.multiply(asset.rating_mw, max(hours[p] for p in terms if p.kind in asset.kinds))
        else:
            # Energy that an asset has no power to move in time backs no other asset.
            usable_mwh = min(asset.usable_mwh, reach_hours * np.dot(asset.rating_mw, asset.stored_per_mwh))
            movable_mwh += usable_mwh / np.array(asset.stored_per_mwh)
    for sides in ([[0, 1], [0], [1]] if covered_mwh.any() else [[0, 1]]) if movable_mwh.all() else ():
        weights = {
            p.key: sum(hours[p] / movable_mwh[n] for n in sides if p.acts(DIRECTIONS[n])) for p in terms
        }
        most = 1 + float((covered_mwh / movable_mwh)[sides].sum())
        yield Limit(_ENERGY, tuple((key, float(weight)) for key, weight in weights.items() if weight), most)


class Prequalification:
    """One agent's limits. What is beyond them is cut, from the order least likely to be taken."""

    def __init__(self, limits: DatedLimits, range_mw: tuple[float, float], calendar: Calendar) -> None:
        self._limits = limits
        self._range_mw = range_mw
        self._calendar = calendar

    def admit(
        self, bids: Sequence[Bid], gate: GateClosure, held_mw: Mapping[str, Floats], cuts: list[Cut]
    ) -> tuple[Bid, ...]:
        """`held_mw` has the agent's earlier trades in the gate's steps, by product key."""
        if not bids:
            return ()
        if gate.energy:
            energy = [bid for bid in bids if bid.product.kind == "energy" and not bid.ties]
            tied = [bid for bid in bids if bid.ties]
            sold_mw = held_mw.get("sold", 0.0)
            others = [bid for bid in bids if bid.product.kind != "energy"]
            energy = energy and self._within_range(energy, gate, sold_mw, cuts)
            bids = [*energy, *others, *(tied and self._in_room_left(tied, energy, gate, sold_mw, cuts))]
        else:
            bids = self._within_limits(bids, gate, held_mw, cuts)
        return tuple(bid for bid in bids if bid.volume_mw.any())

    def admit_step(
        self, bids: list[StepBid], gate: GateClosure, sold_mw: float, cuts: list[Cut]
    ) -> list[StepBid]:
        """`admit` for the orders of a single step. Nearly all of them fit as they are."""
        lowest_mw = highest_mw = sold_mw
        for _, volume_mw, _ in bids:
            if volume_mw > 0:
                highest_mw += volume_mw
            else:
                lowest_mw += volume_mw
        if self._range_mw[0] - _NOISE <= lowest_mw and highest_mw <= self._range_mw[1] + _NOISE:
            return bids
        arrays = [Bid(product, np.array([mw]), np.array([price])) for product, mw, price in bids]
        return list(map(as_step_bid, self.admit(arrays, gate, {"sold": np.array([sold_mw])}, cuts)))

    def _within_range(
        self, bids: list[Bid], gate: GateClosure, held_mw: Floats | float, cuts: list[Cut]
    ) -> list[Bid]:
        """Orders at any price count as taken. Those with a limit must fit whichever of them are."""
        volume_mw = np.array([bid.volume_mw for bid in bids])
        low_mw, high_mw = self._range_mw
        sales_mw = np.maximum(volume_mw, 0).sum(axis=0)
        if np.all(
            (held_mw + sales_mw <= high_mw + _NOISE)
            & (held_mw + volume_mw.sum(axis=0) - sales_mw >= low_mw - _NOISE)
        ):
            return bids
        product = bids[0].product
        price = np.array([bid.price for bid in bids])
        blocks = Periods(self._calendar, gate.steps, product.minutes)
        lot_mw = product.limits.lot_mw
        is_firm = np.isinf(price)
        for cuttable in (is_firm, ~is_firm):
            for sign, limit_mw in ((1, high_mw), (-1, low_mw)):
                at_risk = cuttable & (sign * volume_mw > 0)
                beyond_mw = sign * (held_mw + (volume_mw * (is_firm | at_risk)).sum(axis=0) - limit_mw)
                beyond_mw = blocks.largest(beyond_mw * (beyond_mw > _NOISE))[blocks.of_step]
                # What rounding the orders to lots has added is no fault of the agent's.
                if (beyond_mw > lot_mw * len(bids) / 2 + _NOISE).any():
                    cuts.append(Cut(product, _POSITION, float(beyond_mw.sum())))
                if lot_mw:
                    beyond_mw = np.ceil(beyond_mw / lot_mw - 1e-9) * lot_mw
                volume_mw -= sign * _dearest(sign * volume_mw * at_risk, sign * price, beyond_mw)
        return [bid._replace(volume_mw=mw.round(12)) for bid, mw in zip(bids, volume_mw, strict=True)]

    def _in_room_left(
        self,
        orders: list[Bid],
        simple: list[Bid],
        gate: GateClosure,
        held_mw: Floats | float,
        cuts: list[Cut],
    ) -> list[Bid]:
        """Any block may be rejected, so each must fit beside whichever of the orders before it are taken."""
        product = orders[0].product
        admitted = []
        blocks = Periods(self._calendar, gate.steps, product.minutes)
        lot_mw = product.limits.lot_mw
        down_mw, up_mw = (
            round_reserve(blocks.lowered(mw), OrderLimits(lot_mw))
            for mw in room_mw(simple, held_mw + np.zeros(len(gate.steps)), self._range_mw)
        )
        for order in orders:
            volume_mw = order.volume_mw.copy()
            # The blocks of a group share their room, since only one of them is taken.
            for together in (
                [volume_mw] if order.ties and order.ties.kind == "exclusive" else volume_mw[:, None]
            ):
                together[:] = together.clip(-down_mw, up_mw).round(12)
                together[np.abs(together) < max(product.limits.min_mw - _NOISE, 1e-9)] = 0
                down_mw = down_mw + together.min(axis=0, initial=0)
                up_mw = up_mw - together.max(axis=0, initial=0)
            if (lost_mw := np.abs(order.volume_mw - volume_mw)).max() > lot_mw + _NOISE or (
                order.volume_mw.any(axis=1) != volume_mw.any(axis=1)
            ).any():
                cuts.append(Cut(product, _POSITION, float(lost_mw.sum())))
            admitted += without_empty(order._replace(volume_mw=volume_mw))
        return admitted

    def _within_limits(
        self, bids: Sequence[Bid], gate: GateClosure, held_mw: Mapping[str, Floats], cuts: list[Cut]
    ) -> list[Bid]:
        """Products that share a limit are cut by one factor. An energy bid counts beyond its capacity."""
        products = {bid.product.capacity_key: bid.product for bid in bids}
        by_key = {key: [bid for bid in bids if bid.product.capacity_key == key] for key in products}
        offered_mw = {key: np.array([bid.volume_mw for bid in own]) for key, own in by_key.items()}
        beyond_mw = {key: mw.sum(axis=0) for key, mw in offered_mw.items()}
        for key, product in products.items():
            if not product.is_reserve:
                beyond_mw[key] = np.maximum(beyond_mw[key] - held_mw.get(key, 0.0), 0)
        allowed_mw = dict(beyond_mw)
        for reason, weights, most in self._limits.on(gate.day):
            if not (keys := [key for key, _ in weights if key in products]):
                continue
            room = most - sum(weight * held_mw.get(key, 0.0) for key, weight in weights)
            asked = sum(weight * allowed_mw[key] for key, weight in weights if key in products)
            if not np.any(too_much := asked > room + _NOISE * sum(weight for _, weight in weights)):
                continue
            factor = np.where(too_much, np.maximum(room, 0) / np.maximum(asked, 1e-12), 1)
            for key in keys:
                blocks = Periods(self._calendar, gate.steps, products[key].minutes)
                kept_mw = round_reserve(blocks.lowered(factor * allowed_mw[key]), products[key].limits)
                cuts.append(Cut(products[key], reason, float((allowed_mw[key] - kept_mw).sum())))
                allowed_mw[key] = kept_mw
        admitted = []
        for key, product in products.items():
            own = by_key[key]
            volume_mw = offered_mw[key]
            price = np.array([b.price for b in own])
            volume_mw -= _dearest(volume_mw, product.sign * price, beyond_mw[key] - allowed_mw[key])
            admitted += [
                b._replace(volume_mw=round_reserve(mw, product.limits))
                for b, mw in zip(own, volume_mw, strict=True)
            ]
        return admitted


def room_mw(
    bids: Sequence[Bid], held_mw: Floats, range_mw: Sequence[Floats | float]
) -> tuple[Floats, Floats]:
    """What can still be bought, and sold, whichever of these orders for energy are taken."""
    lowest_mw = highest_mw = held_mw
    for bid in bids:
        is_firm = np.isinf(bid.price)
        lowest_mw = lowest_mw + bid.volume_mw * (is_firm | (bid.volume_mw < 0))
        highest_mw = highest_mw + bid.volume_mw * (is_firm | (bid.volume_mw > 0))
    return np.maximum(lowest_mw - range_mw[0], 0), np.maximum(range_mw[1] - highest_mw, 0)


def _dearest(volume_mw: Floats, price: Floats, total_mw: Floats) -> Floats:
    """`total_mw` in each step, taken from the dearest order on. Tables have a row per order."""
    dearer_mw = ends_mw(volume_mw.T, -price.T).T - volume_mw
    return np.clip(total_mw - dearer_mw, 0, volume_mw)

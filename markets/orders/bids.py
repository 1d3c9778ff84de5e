"""Checks a strategy's orders and brings them into the form that their product allows."""

from collections.abc import Callable, Sequence
from math import inf, isnan
from typing import Literal, NamedTuple

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.books import DIRECTIONS
from ...data.core.calendar import Calendar
from ...data.core.errors import InputError
from ...data.core.products import GateClosure, OrderLimits, Product
from .orders import ActivationOffer, EnergyOrder, FcrOffer, GasOrder, Order, ReserveOffer, TiedOrder
from .periods import Periods

_TOLERANCE_MW = 1e-6
_NUMBER = (float, int)
_ABSURD = 1e6
"""No volume in MW and no reserve price is this large."""
_ORDER_FOR = {
    "energy": EnergyOrder,
    "fuel": GasOrder,
    "capacity": ReserveOffer,
    "activation": ActivationOffer,
    "response": FcrOffer,
}


BlockKind = Literal["block", "linked", "loop", "exclusive"]


class Ties(NamedTuple):
    """How the blocks of one order hang together. The lists have an entry for each."""

    kind: BlockKind
    min_shares: list[float]
    parents: list[int]
    """The place of its parent, which comes before it, or -1."""


class Bid(NamedTuple):
    """An order that obeys the rules, with a value for each step of its gate."""

    product: Product
    volume_mw: Floats
    price: Floats
    """The limit. It is infinite for an order at any price."""
    energy_price: Floats | None = None
    ties: Ties | None = None
    """For an order of blocks, whose arrays have a row for each block."""


class StepBid(NamedTuple):
    """An order for energy in a single step. There is one gate for every step, so it does without arrays."""

    product: Product
    volume_mw: float
    price: float
    """The limit. It is infinite for an order at any price."""


class Cut(NamedTuple):
    """A part of an agent's orders that the market did not take."""

    product: Product
    reason: str
    volume_mw: float
    """Summed over the gate's steps."""


def conform(
    orders: Sequence[Order],
    gate: GateClosure,
    calendar: Calendar,
    cuts: list[Cut],
    take_tied: Callable[[TiedOrder], None] | None = None,
) -> tuple[Bid, ...]:
    """One agent's orders for a gate, as bids. An order that makes no sense raises `InputError`.

    Orders of blocks are handed to `take_tied`. Without it, they are refused.
    """
    if not isinstance(orders, Sequence):
        raise InputError(f"orders must be a list, not {type(orders).__name__}; write Bids([order])")
    bids: list[Bid] = []
    for number, order in enumerate(orders, start=1):
        try:
            if take_tied and isinstance(order, TiedOrder):
                take_tied(order)
            else:
                bids += [_bid(order, each, gate.steps, calendar, cuts) for each in _products_of(order, gate)]
        except InputError as error:
            raise InputError(f"{gate.market} order {number} for {gate.day}: {error}") from None
    return tuple(bid for bid in bids if bid.volume_mw.any())


def conform_step(
    orders: Sequence[Order], gate: GateClosure, calendar: Calendar, cuts: list[Cut]
) -> list[StepBid]:
    """`conform` for a gate that trades one step's energy. Only unusual orders take the way through arrays."""
    product = gate.products[0]
    lot_mw, min_mw, floor, cap = product.limits
    bids = []
    for order in orders if type(orders) is list else [None]:
        if type(order) is not EnergyOrder:
            break
        volume_mw = order.volume_mw
        price = order.price
        if not (isinstance(volume_mw, _NUMBER) and -_ABSURD <= volume_mw <= _ABSURD):
            break
        if price is None:
            price = inf if volume_mw < 0 else -inf
        elif isinstance(price, _NUMBER) and not isnan(price):
            price = floor if price < floor else cap if price > cap else price
        else:
            break
        if lot_mw:
            volume_mw = round(round(volume_mw / lot_mw) * lot_mw * 1e12) / 1e12
        if abs(volume_mw) >= max(min_mw - _TOLERANCE_MW, 1e-9):
            bids.append(StepBid(product, float(volume_mw), float(price)))
    else:
        return bids
    return list(map(as_step_bid, conform(orders, gate, calendar, cuts)))


def as_step_bid(bid: Bid) -> StepBid:
    return StepBid(bid.product, bid.volume_mw.item(), bid.price.item())


def any_price(volume_mw: Floats) -> Floats:
    """The limits of a purchase or a sale at any price."""
    return np.where(volume_mw < 0, np.inf, -np.inf)


def round_reserve(volume_mw: Floats, limits: OrderLimits) -> Floats:
    """Round down to whole lots, forgiving a solver's noise, and drop what is too small."""
    if lot_mw := limits.lot_mw:
        volume_mw = np.round(np.floor((volume_mw + _TOLERANCE_MW) / lot_mw) * lot_mw, 12)
    return _without_small(volume_mw, limits.min_mw)


def ends_mw(volume_mw: Floats, price: Floats) -> Floats:
    """Where each order ends when they are laid end to end, cheapest first. Tables have a column per order."""
    rows = np.arange(len(price))[:, None]
    order = np.argsort(price, axis=1, kind="stable")
    end_mw = np.empty_like(volume_mw)
    end_mw[rows, order] = np.cumsum(volume_mw[rows, order], axis=1)
    return end_mw


def _products_of(order: Order, gate: GateClosure) -> list[Product]:
    products = [product for product in gate.products if isinstance(order, _ORDER_FOR[product.kind])]
    if not products or isinstance(order, TiedOrder):
        accepted = " or ".join(dict.fromkeys(_ORDER_FOR[product.kind].__name__ for product in gate.products))
        raise InputError(f"this gate takes {accepted}, not {type(order).__name__}; look at gate.market")
    if isinstance(order, EnergyOrder | GasOrder):
        return products
    if order.direction not in DIRECTIONS and not (isinstance(order, FcrOffer) and order.direction is None):
        raise InputError(f'direction is {order.direction!r}; write "up" or "down"')
    if isinstance(order, FcrOffer):
        services: dict[str, list[Product]] = {}
        for product in products:
            services.setdefault(product.detail.partition("_")[0], []).append(product)
        first = next(iter(services))
        if not (products := services.get(order.service or first)) or (order.direction and not first):
            choice = f"name one of {', '.join(services)}" if first else "FCR is one symmetric product here"
            raise InputError(f"there is no such service or direction; {choice}")
    if not (products := [product for product in products if order.direction in (None, product.direction)]):
        raise InputError(f"this market buys no {order.direction}ward reserve; look at gate.products")
    return products


def _bid(order: Order, product: Product, steps: range, calendar: Calendar, cuts: list[Cut]) -> Bid:
    assert not isinstance(order, TiedOrder)
    volume_mw = numbers(order.volume_mw, "volume_mw", steps)
    if isinstance(order, EnergyOrder):
        limit = None if order.price is None else numbers(order.price, "price", steps, np.inf)
        return energy_bid(volume_mw, limit, product, steps, calendar)
    if volume_mw.min() < -_TOLERANCE_MW:
        raise InputError(f"volume_mw is {volume_mw.min():g}; reserve and gas volumes must be 0 or more")
    volume_mw = np.maximum(volume_mw, 0)
    if isinstance(order, GasOrder):
        return Bid(product, volume_mw, np.full(len(steps), np.inf))
    blocks = Periods(calendar, steps, product.minutes)
    asked_mw = blocks.lowered(volume_mw)
    volume_mw = round_reserve(asked_mw, product.limits)
    if (lost_mw := asked_mw - volume_mw).max() > _TOLERANCE_MW:
        lot_mw, min_mw, *_ = product.limits
        reason = f"offers are whole multiples of {lot_mw:g} MW" if lot_mw else "offers are"
        cuts.append(Cut(product, reason + f" from {min_mw:g} MW" * bool(min_mw), float(lost_mw.sum())))

    def price(field: str, priced: Product) -> Floats:
        """One of the order's prices, level through each of a product's periods and within its range."""
        *_, floor, cap = priced.limits
        values = numbers(getattr(order, field), field, steps)
        return Periods(calendar, steps, priced.minutes).levelled(values).clip(floor, cap)

    if isinstance(order, ReserveOffer):
        energy = product.activation or product
        return Bid(product, volume_mw, price("capacity_price", product), price("energy_price", energy))
    return Bid(product, volume_mw, price("price", product))


def energy_bid(
    volume_mw: Floats, limit: Floats | None, product: Product, steps: range, calendar: Calendar
) -> Bid:
    """In the product's lots, length and price range. The arrays may have a row for each of several blocks."""
    lot_mw, min_mw, floor, cap = product.limits
    if limit is not None:
        limit = np.minimum(np.maximum(limit, floor), cap)
    if product.minutes > calendar.step_minutes:
        blocks = Periods(calendar, steps, product.minutes)
        volume_mw = blocks.levelled(volume_mw)
        limit = None if limit is None else blocks.levelled(limit)
    if lot_mw:
        volume_mw = (np.rint(volume_mw / lot_mw) * lot_mw).round(12)
    volume_mw = _without_small(volume_mw, min_mw)
    return Bid(product, volume_mw, any_price(volume_mw) if limit is None else limit)


def _without_small(volume_mw: Floats, smallest_mw: float) -> Floats:
    return np.where(np.abs(volume_mw) < max(smallest_mw - _TOLERANCE_MW, 1e-9), 0.0, volume_mw)


def numbers(value: object, field: str, steps: range, largest: float = _ABSURD) -> Floats:
    """A field of an order as a fresh array with a value per step."""
    if isinstance(value, float) and abs(value) <= largest:
        return np.array([value] * len(steps))
    try:
        values = np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{field} is {value!r:.60}; give a number, or one for each step") from None
    if values.ndim == 0:
        values = np.full(len(steps), values)
    if values.shape != (len(steps),):
        shape = " × ".join(map(str, values.shape))
        raise InputError(f"{field} has {shape} values, but the gate has {len(steps)} steps; use gate.steps")
    sane = np.abs(values) <= largest
    if not sane.all():
        row = int(sane.argmin())
        remedy = "give a number" if np.isnan(values[row]) else f"the limit is {largest:,.0f}; check the unit"
        raise InputError(f"{field} is {values[row]:g} in step {row} of the gate; {remedy}")
    return values

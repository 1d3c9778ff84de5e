"""Ledger lines, and the one place where money is rounded."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...data.core.arrays import Floats, Ints
from ...data.core.products import AMOUNT_DECIMALS

_NO_QUANTITY = 1e-9


class Entry(NamedTuple):
    """One kind of line over a run of steps. Its amount is quantity × price, and positive is income."""

    item: str
    detail: str
    quantity: Floats
    price: Floats


class Lines(NamedTuple):
    """One agent's ledger lines as columns, in step order."""

    step: Ints
    item: NDArray[np.object_]
    detail: NDArray[np.object_]
    """Tells apart a step's lines of the same item; empty where there is only one."""
    quantity: Floats
    price: Floats
    amount: Ints
    """In units of 10 ** -AMOUNT_DECIMALS of the currency."""


def to_lines(entries: Sequence[Entry], steps: range) -> Lines:
    """A line for every entry and step with a quantity."""
    shape = len(entries), len(steps)
    quantity = np.array([entry.quantity for entry in entries]).reshape(shape).T
    price = np.array([entry.price for entry in entries]).reshape(shape).T
    rows, kinds = np.nonzero(~(np.abs(quantity) < _NO_QUANTITY))
    quantity = quantity[rows, kinds]
    price = price[rows, kinds]
    items = np.array([entry.item for entry in entries], dtype=object)[kinds]
    details = np.array([entry.detail for entry in entries], dtype=object)[kinds]
    if not (sound := np.abs(quantity * price) < 1e14).all():
        n = int(sound.argmin())
        raise ValueError(f"cannot settle {items[n]} in step {steps[rows[n]]}: {quantity[n]} × {price[n]}")
    return Lines(rows + steps.start, items, details, quantity, price, round_amount(quantity * price))


def round_amount(money: Floats) -> Ints:
    """Round half to even. Binary noise beyond the tenth decimal is shed first, so a half is a half."""
    return np.rint(np.round(money * 10**AMOUNT_DECIMALS, 6)).astype(np.int64)

"""What a strategy sends to a market. Arrays hold a value per step of the gate; a number fills it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...data.core.arrays import Floats
from ...data.core.books import Direction
from ...data.core.products import Product


@dataclass(frozen=True)
class EnergyOrder:
    """A limit order for energy."""

    volume_mw: Floats | float
    """Positive sells, negative buys."""
    price: Floats | float | None = None
    """The limit per MWh. None trades at any price."""


@dataclass(frozen=True)
class BlockOrder:
    """Energy in several steps of an auction, accepted in all of them or in none."""

    volume_mw: Floats | float
    """Positive sells, negative buys, and 0 leaves a step out."""
    price: Floats | float | None = None
    """The limit per MWh, which the mean price by volume must meet. None trades at any price."""
    min_share: float = 1.0
    """The least share of its volume that may be accepted, the same in every step."""


@dataclass(frozen=True)
class LinkedOrder:
    """Blocks that are accepted only with their parent. Their surplus may make up for its loss."""

    parent: BlockOrder
    children: Sequence["BlockOrder | LinkedOrder"]


@dataclass(frozen=True)
class LoopOrder:
    """A purchase and a sale: both are accepted if together they do not lose, or neither."""

    purchase: BlockOrder
    sale: BlockOrder


@dataclass(frozen=True)
class ExclusiveGroup:
    """Blocks of which at most one is accepted: the one that adds most welfare."""

    blocks: Sequence[BlockOrder]


@dataclass(frozen=True)
class ReserveOffer:
    """Capacity of a reserve such as aFRR, in one direction.

    A block takes its steps' smallest volume and mean prices."""

    direction: Direction
    volume_mw: Floats | float
    capacity_price: Floats | float = 0.0
    """Per MW and hour."""
    energy_price: Floats | float = 0.0
    """Per MWh: the least it accepts for up energy, the most it pays for down energy."""


@dataclass(frozen=True)
class FcrOffer:
    """Frequency response. A block takes its steps' smallest volume and mean price."""

    volume_mw: Floats | float
    price: Floats | float = 0.0
    """Per MW and hour."""
    service: str | None = None
    """Where the rules have several, such as `dc`. None is the first."""
    direction: Direction | None = None
    """Where low (`up`) and high frequency (`down`) are bought apart. None offers both."""


@dataclass(frozen=True)
class ActivationOffer:
    """Reserve energy for one step.

    As far as it goes, it replaces the energy price of the agent's capacity."""

    direction: Direction
    volume_mw: Floats | float
    price: Floats | float
    """Per MWh: the least it accepts for up energy, the most it pays for down energy."""


@dataclass(frozen=True)
class GasOrder:
    """Gas bought with the day-ahead orders, at the recorded gas price."""

    volume_mw: Floats | float
    """Fuel power at the lower heating value."""


TiedOrder = BlockOrder | LinkedOrder | LoopOrder | ExclusiveGroup
Order = EnergyOrder | TiedOrder | ReserveOffer | ActivationOffer | FcrOffer | GasOrder


def order_for(product: Product, volume_mw: Any, price: Any = None, energy_price: Any = None) -> Order:
    """The simple order for any product. Energy without a price trades at any, and reserve is offered at 0."""
    if product.kind == "energy":
        return EnergyOrder(volume_mw, price)
    if product.kind == "fuel":
        return GasOrder(volume_mw)
    price = 0.0 if price is None else price
    direction: Any = None if product.direction == "both" else product.direction
    if product.kind == "response":
        return FcrOffer(volume_mw, price, product.detail.partition("_")[0] or None, direction)
    if product.kind == "activation":
        return ActivationOffer(direction, volume_mw, price)
    return ReserveOffer(direction, volume_mw, price, 0.0 if energy_price is None else energy_price)

"""The contract between the simulator and a strategy."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any, Protocol, Self, runtime_checkable

import numpy as np

from ..data.core.arrays import Floats, read_only
from ..data.core.products import Product
from ..data.core.view import MarketView
from ..markets.orders.orders import Order
from ..markets.rules.rules import Rules
from ..models.assets.base import AssetState
from ..models.obligation import Obligation, Setpoint
from ..models.portfolio import Portfolio
from ..models.solver.settings import SolveRecord, SolverSettings

if TYPE_CHECKING:
    from .forecasts.forecaster import Forecaster


@dataclass(frozen=True)
class Position:
    """What an agent has been awarded so far: read-only arrays over all steps of the calendar."""

    sold_mw: Floats
    """The net sale of energy, over all markets; negative is a purchase."""
    up_mw: Floats
    down_mw: Floats
    fcr_mw: Floats
    gas_mw: Floats
    day_ahead_price: Floats
    """As cleared with the agents' orders; NaN until then."""
    reserves_mw: Mapping[str, Floats] = field(default_factory=dict)
    """The awards of each reserve product, by its `key`."""

    @classmethod
    def of(cls, awards_mw: Mapping[str, Floats], reserves: Iterable[str], day_ahead_price: Floats) -> Self:
        """Read-only views of an account.

        Args:
            awards_mw: The awards of each product, by its key.
            reserves: The keys of the reserve products.
            day_ahead_price: The array that takes the cleared prices.

        Returns:
            The position, which follows those arrays.
        """
        zeros = np.zeros(len(day_ahead_price))
        shown = [
            *(awards_mw.get(key, zeros) for key in ("sold", "up", "down", "fcr", "gas")),
            day_ahead_price,
        ]
        return cls(*map(read_only, shown), reserves_mw={key: read_only(awards_mw[key]) for key in reserves})


@dataclass(frozen=True)
class Context:
    """What a strategy is given once, when the run starts."""

    agent: str
    portfolio: Portfolio
    markets: tuple[str, ...]
    """The markets the agent trades in, in the order their gates close."""
    rules: Rules
    view: MarketView
    """The market data as published so far. Its `calendar` numbers the steps."""
    position: Position
    forecaster: "Forecaster"
    settings: Any
    """The agent's `settings` table: an instance of the strategy's `Settings` class, or else a dict."""
    solver: SolverSettings
    exact_nowcast: bool
    """Whether a `Step` shows the true weather and activation, or repeats the step before."""
    rng: np.random.Generator
    """Seeded from the scenario's seed and the agent's name."""
    record_solve: Callable[[SolveRecord], None]
    """Adds a row to `solves.parquet`."""
    warn: Callable[[str], None]
    """Adds a warning to the results. Equal texts are counted, so leave the time out."""
    script: Any = None
    """For the strategy `replay` alone: its part of `data.replay`."""


@dataclass(frozen=True)
class Gate:
    """A market is about to close for a delivery day, or for a part of it."""

    market: str
    day: date
    steps: range
    state: Mapping[str, AssetState]
    """The assets now, by name. Delivery may start hours later."""
    next_step: int
    """The first step not yet delivered: `state` holds at its start."""
    products: tuple[Product, ...] = ()
    """What is traded at this gate."""


@dataclass(frozen=True)
class Bids:
    """A strategy's answer at a gate."""

    orders: Sequence[Order] = ()
    """Orders for the gate's market."""
    reserve_schedule_mw: Floats | None = None
    """The planned power, before activation, of the assets that can be activated. It lets the plant tell a
    missed activation from another asset's forecast error. The day's last one counts."""
    expected: Mapping[str, float] = field(default_factory=dict)
    """The day's expected amounts by ledger item, kept beside the realised ones. An item's last counts."""


@dataclass(frozen=True, slots=True)
class Step:
    """A step is about to be delivered."""

    index: int
    state: Mapping[str, AssetState]
    duty: Obligation
    """What was sold for this step, with the nowcast of its activation."""
    conditions: Mapping[str, float]
    """The nowcast of every data column that the assets depend on."""

    @property
    def obligation(self) -> Obligation:
        """Another name for `duty`."""
        return self.duty


class Strategy(Protocol):
    """Decides an agent's orders and setpoints.

    Two class attributes are optional: `Settings`, a pydantic model that validates the agent's
    `settings` table, and `foresight = True`, which opens the view on the future and is flagged in the
    results. An optional static method `problems(portfolio, markets, rules, columns, has_books)` lists
    reasons why the strategy cannot run, before anything is simulated. An optional method `traded(trade)` is
    told of each `Trade` in energy, capacity or gas as its result comes out.
    """

    def __init__(self, context: Context) -> None: ...

    def bid(self, gate: Gate) -> Bids | None:
        """Called at each gate of the agent's markets.

        Args:
            gate: The market, its products and the steps that it trades.

        Returns:
            Orders for those steps, or None to wait because there is too little history.
        """
        ...

    def dispatch(self, step: Step) -> Mapping[str, Setpoint]:
        """Called before each step.

        Args:
            step: What is due, and the assets' state.

        Returns:
            A setpoint by asset name. An asset that is left out rests at zero power.
        """
        ...


@runtime_checkable
class Resumable(Protocol):
    """A strategy that can go on from a checkpoint taken at local midnight, before the day's first step."""

    def checkpoint(self) -> Any:
        """The strategy's memory as JSON data."""
        ...

    def restore(self, checkpoint: Any) -> None:
        """Take up its memory again.

        Args:
            checkpoint: What `checkpoint` returned.
        """
        ...

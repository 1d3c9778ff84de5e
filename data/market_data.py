"""Everything recorded about a market, laid on a run's calendar."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .arrays import Floats
from .books import ReserveBooks
from .calendar import Calendar


@dataclass(frozen=True)
class MarketData:
    """The whole record, future included. Strategies get a `MarketView` of it, never this."""

    calendar: Calendar
    columns: Mapping[str, Floats]
    """One read-only array per column, with a value for every step. NaN is missing."""
    books: ReserveBooks | None = None
    synthetic: bool = False
    warnings: tuple[str, ...] = ()
    input_hashes: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each file read, by file name."""

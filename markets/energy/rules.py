"""Each energy market's own keys of `[market]`."""

from datetime import time, timedelta
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from ...data.core.settings import Duration, Settings
from ..rules.rules import MarketRules
from ..rules.values import HOUR, BlockLength, LocalTime, check_order
from .participants import DayAheadModel, RecordedPrice

AUCTION_RESULT_MINUTES = 20


class DayAheadRules(MarketRules):
    may_change = ("day_ahead_gate", "day_ahead_block", "price_floor", "price_cap")

    day_ahead: DayAheadModel = RecordedPrice()
    """Who else trades in the day-ahead market: `recorded`, `impact`, `curves` or `merit-order`."""
    day_ahead_gate: LocalTime = time(12)
    """When day-ahead orders close, on the day before delivery."""
    day_ahead_block: BlockLength = HOUR
    """The length of a day-ahead product."""
    price_floor: float = -500
    """The lowest day-ahead limit price, per MWh."""
    price_cap: float = 4_000
    """The highest day-ahead limit price, per MWh."""
    extra_gas_factor: float = Field(1, ge=0)
    """Gas burnt beyond the day-ahead purchase costs this many times the gas price."""

    @model_validator(mode="after")
    def _range_is_open(self) -> Self:
        check_order(self, "price_floor", "price_cap")
        return self


class Auction(Settings):
    """One of a day's intraday auctions."""

    number: int = Field(ge=1, le=9)
    """Its prices are the column `intraday_auction_<number>_price`."""
    gate: LocalTime
    """When its orders close."""
    on_delivery_day: bool = False
    """Whether that is on the delivery day, and not on the day before."""
    start: LocalTime = time(0)
    """It trades from this time to the end of the day."""
    block: BlockLength = timedelta(minutes=15)
    """The length of its products."""

    @model_validator(mode="after")
    def _result_is_in_time(self) -> Self:
        gate, start = (60 * clock.hour + clock.minute for clock in (self.gate, self.start))
        if gate + AUCTION_RESULT_MINUTES > start + 1_440 * (not self.on_delivery_day):
            raise ValueError(f"its result takes {AUCTION_RESULT_MINUTES} minutes; move gate or start")
        return self


class AuctionRules(MarketRules):
    may_change = ("intraday_auctions", "max_intraday_loops")

    intraday_auctions: tuple[Auction, ...] = (
        Auction(number=1, gate=time(15)),
        Auction(number=2, gate=time(22)),
        Auction(number=3, gate=time(10), on_delivery_day=True, start=time(12)),
    )
    """The intraday auctions of a delivery day. By default, the three European ones."""
    max_intraday_loops: int = Field(0, ge=0)
    """The most loop orders that an agent may send to an intraday auction. The European ones take none."""

    @field_validator("intraday_auctions")
    @classmethod
    def _auctions_are_distinct(cls, auctions: tuple[Auction, ...]) -> tuple[Auction, ...]:
        if len({auction.number for auction in auctions}) < len(auctions):
            raise ValueError("two auctions have the same number; give each its own")
        return auctions


class ContinuousRules(MarketRules):
    intraday_spread_per_mwh: float = Field(3, ge=0, le=1e4)
    """Ask less bid, around `intraday_index_price`. Quotes have their own."""
    intraday_index_opens: Duration = Field(HOUR, ge=timedelta(0), le=timedelta(hours=8))
    """How long before delivery the index's window opens. Orders at the index are sent then."""
    intraday_index_closes: Duration = Field(HOUR / 2, ge=timedelta(0), le=timedelta(hours=8))
    """How long before delivery that window closes, and the index is known."""
    intraday_continuous_opens: LocalTime = time(15)
    """When trading on quotes begins, on the day before delivery."""
    intraday_continuous_closes: Duration | None = Field(None, ge=timedelta(minutes=1), le=timedelta(hours=8))
    """How long before delivery continuous trading closes. Unset, quotes can be taken until a step before."""


class ImbalanceRules(MarketRules):
    imbalance: Literal["dual", "single", "recorded"] = "dual"
    """`dual` never beats the day-ahead price, `single` has one price, and `recorded` takes both as they
    are."""
    imbalance_margin: float = Field(10, ge=0)
    """Without imbalance prices in the data, deviations settle this far from the day-ahead price, per MWh."""
    imbalance_slope_per_mw: float = Field(0, ge=0, le=1e4)
    """How far an agent's imbalance price falls for each MW of its surplus, and rises for each MW of its
    shortfall."""

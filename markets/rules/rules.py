"""Market rules as data."""

from datetime import date, time, timedelta
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, PrivateAttr, ValidationError, field_validator, model_validator

from ...data.core.products import BlockLimits
from ...data.core.settings import Duration, Settings
from ..energy.participants import DayAheadModel, RecordedPrice
from .values import Auction, BlockLength, LocalTime, OrNone, Pricing, PublicationTime, ResponseService

_MAY_CHANGE = (
    *("day_ahead_gate", "day_ahead_block", "price_floor", "price_cap", "volume_step_mw", "min_bid_mw"),
    *("intraday_auctions", "intraday_price_limit", "reserve_step_mw", "min_reserve_bid_mw"),
    *("afrr_gate", "afrr_block", "afrr_energy_gate", "fcr_block", "fcr_headroom"),
    *("block_orders", "max_intraday_loops", *BlockLimits._fields),
)
_PUBLICATION: dict[str, timedelta | time] = {
    **dict.fromkeys(("imbalance_long_price", "imbalance_short_price"), timedelta(minutes=30)),
    **dict.fromkeys(("afrr_up_activated_mw", "afrr_down_activated_mw"), timedelta(minutes=30)),
    **dict.fromkeys(("afrr_up_energy_price", "afrr_down_energy_price"), timedelta(hours=1)),
    "intraday_id_aep_price": timedelta(hours=24),
}
_HOUR = timedelta(hours=1)


class Rules(Settings):
    """How the markets clear and settle. The defaults are the `europe` preset."""

    time_zone: str = "Europe/Brussels"
    """The zone of delivery days and gate times."""
    currency: str = "EUR"
    """The label on amounts. Nothing is converted."""
    years: tuple[int, int] | None = None
    """The first and last year that these rules describe. A run more than a year outside them warns."""
    publication: dict[str, PublicationTime] = _PUBLICATION
    """When columns come out: a delay after each step, as `"30min"`, or a time on the day before, as
    `"18:00"`."""

    day_ahead: DayAheadModel = RecordedPrice()
    """Who else trades in the day-ahead market: `recorded`, `impact`, `curves` or `merit-order`."""
    day_ahead_gate: LocalTime = time(12)
    """When day-ahead orders close, on the day before delivery."""
    day_ahead_block: BlockLength = _HOUR
    """The length of a day-ahead product."""
    price_floor: float = -500
    """The lowest day-ahead limit price, per MWh."""
    price_cap: float = 4_000
    """The highest day-ahead limit price, per MWh."""
    volume_step_mw: float = Field(0.1, ge=0)
    """Orders for energy are rounded to the nearest multiple of this. 0 allows any size."""
    min_bid_mw: float = Field(0, ge=0)
    """Smaller orders for energy are dropped."""
    fee_per_mwh: float = Field(0, ge=0, le=1e5)
    """The exchange's fee on energy that is bought or sold, day-ahead or intraday."""
    reserve_step_mw: float | None = Field(None, ge=0)
    """aFRR and FCR offers are multiples of this. Unset, or if the scenario sets only that, it is
    `volume_step_mw`."""
    min_reserve_bid_mw: float = Field(0, ge=0)
    """Smaller aFRR and FCR offers are dropped."""

    block_orders: bool = True
    """Whether the day-ahead and intraday auctions take blocks: alone, linked, in loops or in groups."""
    max_blocks: int = Field(100, ge=0)
    """The most blocks outside exclusive groups that an agent may send to one auction."""
    max_block_mw: float = Field(900, gt=0)
    """The largest volume of a block in any step."""
    max_linked_blocks: int = Field(7, ge=0, le=100)
    """The most blocks in one linked order, its parent included."""
    max_loops: int = Field(3, ge=0)
    """The most loop orders that an agent may send to the day-ahead auction."""
    max_intraday_loops: int = Field(0, ge=0)
    """The same for an intraday auction. The European ones take none."""
    max_exclusive_groups: int = Field(5, ge=0)
    """The most exclusive groups that an agent may send to one auction."""
    max_group_blocks: int = Field(24, ge=0)
    """The most blocks in one exclusive group."""
    mixed_blocks: bool = False
    """Whether one block may both buy and sell. No exchange is known to take that."""

    intraday_auctions: tuple[Auction, ...] = (
        Auction(number=1, gate=time(15)),
        Auction(number=2, gate=time(22)),
        Auction(number=3, gate=time(10), on_delivery_day=True, start=time(12)),
    )
    """The intraday auctions of a delivery day. By default, the three European ones."""
    intraday_price_limit: float = Field(9_999, gt=0)
    """Intraday limit prices lie within this distance of zero, per MWh."""
    intraday_spread_per_mwh: float = Field(3, ge=0, le=1e4)
    """Ask less bid, around `intraday_index_price`. Quotes have their own."""
    intraday_index_opens: Duration = Field(_HOUR, ge=timedelta(0), le=timedelta(hours=8))
    """How long before delivery the index's window opens. Orders at the index are sent then."""
    intraday_index_closes: Duration = Field(_HOUR / 2, ge=timedelta(0), le=timedelta(hours=8))
    """How long before delivery that window closes, and the index is known."""
    intraday_continuous_opens: LocalTime = time(15)
    """When trading on quotes begins, on the day before delivery."""

    intraday_continuous_closes: Duration | None = Field(None, ge=timedelta(minutes=1), le=timedelta(hours=8))
    """How long before delivery continuous trading closes. Unset, quotes can be taken until a step before."""

    prequalification: bool = True
    """Whether offers and the net position are held to what the plant can do, and reserve needs stored
    energy."""
    afrr_gate: Annotated[LocalTime | None, OrNone] = time(9)
    """When aFRR capacity offers close, on the day before delivery. `false` means there is no aFRR market."""
    afrr_energy_gate: Annotated[Duration | None, OrNone] = None
    """How long before delivery aFRR energy bids close. Unset, they are part of the capacity offer."""
    afrr_rating_share: float = Field(1, gt=0, le=2)
    """aFRR in each direction is at most this share of the rated power."""
    afrr_ramp_time: Duration = Field(timedelta(minutes=5), gt=timedelta(0), le=timedelta(minutes=15))
    """aFRR must be reached in full within this time."""
    afrr_duration: Duration = _HOUR
    """To qualify, usable energy must sustain the aFRR of both directions for this long."""
    afrr_unsecured_duration: Duration | None = None
    """The same for an agent that cannot recharge by continuous trading. Unset, it is `afrr_duration`."""
    afrr_held_duration: Duration | None = None
    """aFRR counts as held while stored energy could sustain it this long. Unset, it is `afrr_duration`."""
    afrr_block: BlockLength = timedelta(hours=1)
    """The length of an aFRR capacity product."""
    afrr_capacity_pricing: Pricing = "pay-as-cleared"
    """Whether awarded capacity earns the marginal price or its own."""
    afrr_ratio: Literal["demand"] | float | None = None
    """Up ÷ down capacity of each provider (χ): a number, `demand` for the system's ratio, or unset."""
    afrr_activation: Literal["merit-order", "pro-rata"] = "merit-order"
    """Whether the cheapest energy is activated first, or every provider by the same share."""
    afrr_energy_pricing: Pricing = "pay-as-cleared"
    """Whether activated energy earns the marginal price or its own."""
    afrr_swing: bool = True
    """Whether the merit order follows the set point's swing within a step, and not just the step's mean."""
    afrr_netting: bool = False
    """Whether a provider's up and down activation within a step cancel out before settlement."""
    shortfall_pricing: Literal["capacity", "energy", "pay"] = "capacity"
    """Whether missing reserve costs `shortfall_factor` times its price, its pay plus the intraday
    price, or only its pay."""
    shortfall_surcharge_per_mwh: float = Field(10, ge=0)
    """Added to that intraday price."""
    undelivered_factor: float = Field(0, ge=0)
    """Activation that is not delivered earns nothing, and is fined this many times its marginal price."""
    shortfall_factor: float = Field(1.5, ge=0)
    """Missing reserve costs this many times its marginal price. Setting it chooses `capacity` pricing."""

    fcr_gate: Annotated[LocalTime | None, OrNone] = None
    """When FCR offers close, on the day before delivery. Unset means there is no FCR market."""
    fcr_block: BlockLength = timedelta(hours=4)
    """The length of an FCR product."""
    fcr_demand_mw: float = Field(600, gt=0)
    """The FCR that the system buys. Others offer all of it at the recorded price."""
    fcr_price: float | None = Field(None, ge=0)
    """A constant FCR price, per MW and hour, for data without an `fcr_price` column."""
    fcr_deadband_hz: float = Field(0.01, ge=0)
    """No response is due within this distance of the nominal frequency."""
    fcr_full_response_hz: float = Field(0.2, gt=0)
    """The full response is due from this distance on."""
    fcr_droop_from_nominal: bool = True
    """Whether the droop's line runs through 50 Hz, or starts from zero at the dead band's edge."""
    fcr_rating_share: float = Field(0.8, gt=0, le=1)
    """FCR is at most this share of the rated power."""
    fcr_ramp_time: Duration = Field(timedelta(seconds=30), gt=timedelta(0))
    """FCR must be reached in full within this time."""
    fcr_duration: Duration = timedelta(minutes=15)
    """Stored energy must be able to sustain FCR for this long, in each direction."""
    fcr_headroom: bool = True
    """Whether each service's `headroom` applies."""
    fcr_services: tuple[ResponseService, ...] = ()
    """Services that take the place of the one symmetric product. Their prices may be negative."""

    fcr_energy_in_imbalance: bool = True
    """Whether the energy of frequency response is settled as imbalance. If not, it is neither paid nor
    charged."""

    imbalance: Literal["dual", "single", "recorded"] = "dual"
    """`dual` never beats the day-ahead price, `single` has one price, and `recorded` takes both as they
    are."""
    imbalance_margin: float = Field(10, ge=0)
    """Without imbalance prices in the data, deviations settle this far from the day-ahead price, per MWh."""
    imbalance_slope_per_mw: float = Field(0, ge=0, le=1e4)
    """How far an agent's imbalance price falls for each MW of its surplus, and rises for each MW of its
    shortfall."""
    allows_deliberate_imbalance: bool = False
    """Whether a trader may sell more or less than it expects to deliver. Only a preset can allow it."""
    extra_gas_factor: float = Field(1, ge=0)
    """Gas burnt beyond the day-ahead purchase costs this many times the gas price."""

    changes: dict[date, dict[str, Any]] = Field(default_factory=dict)
    """Rules that hold from a delivery day on, as in `{ 2026-05-29 = { price_floor = -600 } }`."""

    _periods: list[tuple[date, "Rules"]] = PrivateAttr(default_factory=list)

    def on(self, day: date) -> "Rules":
        """The rules for a delivery day."""
        return next((rules for first, rules in reversed(self._periods) if first <= day), self)

    def as_of(self, day: date) -> Self:
        """These rules with their changes, but showing the values of `day`."""
        return self.model_copy(update={key: getattr(self.on(day), key) for key in _MAY_CHANGE})

    def during(self, first: date, last: date) -> list["Rules"]:
        """Each set of rules that holds on some day from `first` to `last`."""
        return [self.on(first), *(rules for day, rules in self._periods if first < day <= last)]

    @model_validator(mode="after")
    def _apply_changes(self) -> Self:
        keys = {key: getattr(self, key) for key in Rules.model_fields if key != "changes"}
        self._periods = []
        if self.changes:
            self._periods.append((date.min, Rules.model_validate(keys)))
        for day, changed in sorted(self.changes.items()):
            if fixed := [key for key in changed if key not in _MAY_CHANGE]:
                raise ValueError(f"{fixed[0]} cannot change on {day}; these can: {', '.join(_MAY_CHANGE)}")
            keys |= changed
            try:
                self._periods.append((day, rules := Rules.model_validate(keys)))
                # Written out in full, so that a stored run states every rule as it was applied.
                self.changes[day] = rules.model_dump(mode="json", include=set(changed))
            except ValidationError as error:
                first = error.errors()[0]
                where = ".".join(map(str, ("changes", day, *first["loc"])))
                raise ValueError(f"{where}: {first['msg'].removeprefix('Value error, ')}") from None
        return self

    @field_validator("time_zone")
    @classmethod
    def _zone_exists(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f'{name!r} is not a time zone; write a name such as "Europe/Madrid"') from None
        return name

    @field_validator("publication")
    @classmethod
    def _others_keep_their_default(cls, times: dict[str, timedelta | time]) -> dict[str, timedelta | time]:
        return _PUBLICATION | times

    @field_validator("afrr_energy_gate")
    @classmethod
    def _lead_is_short(cls, lead: timedelta | None) -> timedelta | None:
        if lead is not None and (lead > 6 * _HOUR or lead % timedelta(minutes=1)):
            raise ValueError('give whole minutes, up to 6 hours, as in "25min"')
        return lead

    @field_validator("intraday_auctions")
    @classmethod
    def _auctions_are_distinct(cls, auctions: tuple[Auction, ...]) -> tuple[Auction, ...]:
        if len({auction.number for auction in auctions}) < len(auctions):
            raise ValueError("two auctions have the same number; give each its own")
        return auctions

    @field_validator("afrr_ratio", mode="before")
    @classmethod
    def _ratio_is_positive(cls, ratio: object) -> object:
        in_range = isinstance(ratio, int | float) and not isinstance(ratio, bool) and 0.001 <= ratio <= 1_000
        if not in_range and ratio not in (None, "demand"):
            raise ValueError(f'{ratio!r} is not a ratio; write "demand", or a number from 0.001 to 1000')
        return ratio

    @model_validator(mode="after")
    def _ranges_are_open(self) -> Self:
        for low, high in (("price_floor", "price_cap"), ("fcr_deadband_hz", "fcr_full_response_hz")):
            if getattr(self, low) >= getattr(self, high):
                values = f"{low} ({getattr(self, low):g}) is not below {high} ({getattr(self, high):g})"
                raise ValueError(f"{values}; change one of them")
        return self

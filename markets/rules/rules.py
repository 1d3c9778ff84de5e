"""Market rules as data."""

from collections.abc import Mapping
from datetime import date, time, timedelta
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    ConfigDict,
    Field,
    PrivateAttr,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    ValidationError,
    field_validator,
    model_serializer,
    model_validator,
)
from pydantic.fields import FieldInfo

from ...data.core.products import BlockLimits
from ...data.core.settings import Settings, is_built_in
from .values import HOUR, PublicationTime

_MAY_CHANGE = (
    "volume_step_mw",
    "min_bid_mw",
    "intraday_price_limit",
    "reserve_step_mw",
    "min_reserve_bid_mw",
    "block_orders",
    *BlockLimits._fields,
)
_PUBLICATION: dict[str, timedelta | time] = {
    "imbalance_long_price": HOUR / 2,
    "imbalance_short_price": HOUR / 2,
    "afrr_up_activated_mw": HOUR / 2,
    "afrr_down_activated_mw": HOUR / 2,
    "afrr_up_energy_price": HOUR,
    "afrr_down_energy_price": HOUR,
    "intraday_id_aep_price": 24 * HOUR,
}
MARKETS: dict[str, Any] = {}
"""Every market's class, by its name in a scenario. Gates of the same minute close in this order."""


class MarketRules(Settings):
    """One market's own keys. In `[market]`, each has the market's `key_prefix` in front."""

    may_change: ClassVar[tuple[str, ...]] = ()
    """The keys that `changes` can set from a delivery day on."""


class Rules(Settings):
    """How the markets clear and settle. The defaults are the `europe` preset.

    The fields here are those that the markets share. Each market adds its own, such as `afrr_gate`.
    """

    model_config = ConfigDict(extra="allow")

    time_zone: str = "Europe/Brussels"
    """The zone of delivery days and gate times."""
    currency: str = "EUR"
    """The label on amounts. Nothing is converted."""
    years: tuple[int, int] | None = None
    """The first and last year that these rules describe. A run more than a year outside them warns."""
    publication: dict[str, PublicationTime] = _PUBLICATION
    """When columns come out: a delay after each step, as `"30min"`, or a time on the day before, as
    `"18:00"`."""

    volume_step_mw: float = Field(0.1, ge=0)
    """Orders for energy are rounded to the nearest multiple of this. 0 allows any size."""
    min_bid_mw: float = Field(0, ge=0)
    """Smaller orders for energy are dropped."""
    fee_per_mwh: float = Field(0, ge=0, le=1e5)
    """The exchange's fee on energy that is bought or sold, day-ahead or intraday."""
    reserve_step_mw: float | None = Field(None, ge=0)
    """Reserve offers are multiples of this. Unset, or if the scenario sets only that, it is
    `volume_step_mw`."""
    min_reserve_bid_mw: float = Field(0, ge=0)
    """Smaller reserve offers are dropped."""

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
    max_exclusive_groups: int = Field(5, ge=0)
    """The most exclusive groups that an agent may send to one auction."""
    max_group_blocks: int = Field(24, ge=0)
    """The most blocks in one exclusive group."""
    mixed_blocks: bool = False
    """Whether one block may both buy and sell. No exchange is known to take that."""

    intraday_price_limit: float = Field(9_999, gt=0)
    """Intraday limit prices lie within this distance of zero, per MWh."""

    prequalification: bool = True
    """Whether offers and the net position are held to what the plant can do, and reserve needs stored
    energy."""
    shortfall_pricing: Literal["capacity", "energy", "pay"] = "capacity"
    """Whether missing reserve costs `shortfall_factor` times its price, its pay plus the intraday
    price, or only its pay."""
    shortfall_surcharge_per_mwh: float = Field(10, ge=0)
    """Added to that intraday price."""
    undelivered_factor: float = Field(0, ge=0)
    """Activation that is not delivered earns nothing, and is fined this many times its marginal price."""
    shortfall_factor: float = Field(1.5, ge=0)
    """Missing reserve costs this many times its marginal price. Setting it chooses `capacity` pricing."""

    allows_deliberate_imbalance: bool = False
    """Whether a trader may sell more or less than it expects to deliver. Only a preset can allow it."""

    changes: dict[date, dict[str, Any]] = Field(default_factory=dict)
    """Rules that hold from a delivery day on, as in `{ 2026-05-29 = { price_floor = -600 } }`."""

    _periods: list[tuple[date, "Rules"]] = PrivateAttr(default_factory=list)

    def on(self, day: date) -> "Rules":
        """The rules for a delivery day."""
        return next((rules for first, rules in reversed(self._periods) if first <= day), self)

    def as_of(self, day: date) -> Self:
        """These rules with their changes, but showing the values of `day`."""
        return self.model_copy(update={key: value for key, value in self.on(day) if key != "changes"})

    def of(self, market: Any) -> Any:
        """A market's own rules, as an instance of its `Rules`."""
        return market.Rules.model_construct(**self._given_to(market))

    def _given_to(self, market: Any) -> dict[str, Any]:
        """The values of a market's own keys, without its prefix."""
        prefix = market.key_prefix()
        given = self.model_extra or {}
        return {key: given[prefix + key] for key in market.Rules.model_fields if prefix + key in given}

    @classmethod
    def known_keys(cls) -> Mapping[str, FieldInfo]:
        return cls.model_fields | {
            market.key_prefix() + key: field
            for market in MARKETS.values()
            for key, field in market.Rules.model_fields.items()
        }

    if TYPE_CHECKING:

        def __getattr__(self, key: str) -> Any: ...

    def during(self, first: date, last: date) -> list["Rules"]:
        """Each set of rules that holds on some day from `first` to `last`."""
        return [self.on(first), *(rules for day, rules in self._periods if first < day <= last)]

    @model_validator(mode="after")
    def _let_markets_validate(self) -> Self:
        given = self.model_extra
        assert given is not None
        known = self.known_keys()
        errors: list[Any] = [
            {"type": "extra_forbidden", "loc": (key,), "input": given[key]}
            for key in given
            if key not in known
        ]
        for market in MARKETS.values():
            prefix = market.key_prefix()
            keys = self._given_to(market)
            try:
                own = market.Rules.model_validate(keys)
            except ValidationError as error:
                for each in error.errors():
                    errors.append(
                        each | {"loc": (*(f"{prefix}{key}" for key in each["loc"][:1]), *each["loc"][1:])}
                    )
            else:
                # A package that is merely installed must leave no keys in a stored scenario.
                given |= {prefix + key: value for key, value in own if key in keys or is_built_in(market)}
        if errors:
            raise ValidationError.from_exception_data("Rules", errors)
        return self

    @model_serializer(mode="wrap")
    def _with_markets(self, dump: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
        keys = dump(self)
        for market in MARKETS.values():
            for key, value in self.of(market).model_dump(mode=info.mode).items():
                if market.key_prefix() + key in keys:
                    keys[market.key_prefix() + key] = value
        return keys

    @model_validator(mode="after")
    def _apply_changes(self) -> Self:
        keys = {key: value for key, value in self if key not in ("changes", "rules")}
        may_change = [
            *_MAY_CHANGE,
            *(m.key_prefix() + key for m in MARKETS.values() for key in m.Rules.may_change),
        ]
        self._periods = [(date.min, Rules.model_validate(keys))] if self.changes else []
        for day, changed in sorted(self.changes.items()):
            if fixed := [key for key in changed if key not in may_change]:
                raise ValueError(f"{fixed[0]} cannot change on {day}; these can: {', '.join(may_change)}")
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

"""The columns that vppsim knows, with their units and the values they can take."""

import re
from dataclasses import dataclass, replace
from math import inf


@dataclass(frozen=True)
class Column:
    """What a column holds."""

    unit: str
    lowest: float = -inf
    highest: float = inf
    slack: float = 0.0
    """Meters stray this far past the bounds; such values are moved onto the bound, with a warning."""
    weight: str | None = None
    """The volume by which an energy price is averaged. The price may be empty where that is zero."""
    may_lapse: bool = False
    """No value means that the product was not on offer. That is no gap, and nothing is carried into it."""


_ENERGY_PRICE = Column("per MWh")
_INTRADAY_PRICE = Column("per MWh", may_lapse=True)
_CAPACITY_PRICE = Column("per MW and hour")
_VOLUME = Column("MW", lowest=0)
_POWER = Column("MW")
_PER_UNIT = Column("per unit", lowest=0, highest=1, slack=0.2)

INTRADAY_AUCTION_COLUMNS = tuple(f"intraday_auction_{number}_price" for number in range(1, 7))
"""Europe has three auctions; Spain had six."""


def reserve_columns(market: str) -> dict[str, Column]:
    """Those of a reserve that the operator activates."""
    figures = {"capacity_price": _CAPACITY_PRICE, "demand_mw": _VOLUME, "activated_mw": _VOLUME}
    sides = f"{market}_up", f"{market}_down"
    columns = {f"{side}_{name}": column for name, column in figures.items() for side in sides}
    return columns | {
        f"{side}_energy_price": Column("per MWh", weight=f"{side}_activated_mw") for side in sides
    }


COLUMNS = {
    "day_ahead_price": _ENERGY_PRICE,
    **dict.fromkeys(INTRADAY_AUCTION_COLUMNS, _INTRADAY_PRICE),
    "intraday_index_price": _INTRADAY_PRICE,
    "imbalance_long_price": _ENERGY_PRICE,
    "imbalance_short_price": _ENERGY_PRICE,
    **reserve_columns("afrr"),
    "afrr_setpoint_mw": _POWER,
    "fcr_price": _CAPACITY_PRICE,
    "wind_pu": _PER_UNIT,
    "wind_offshore_pu": _PER_UNIT,
    "solar_pu": _PER_UNIT,
    "wind_mw": _POWER,
    "wind_offshore_mw": _POWER,
    "solar_mw": _POWER,
    "load_mw": _POWER,
    "gas_price": _ENERGY_PRICE,
    "temperature_c": Column("°C", lowest=-100, highest=150),
    "irradiance_w_per_m2": Column("W/m²", lowest=0, highest=2_000, slack=50),
    "occupancy": Column("persons", lowest=0),
    "frequency_hz": Column("Hz", lowest=40, highest=70),
}
"""Each market adds its own as it is registered."""

MARKET_COLUMNS = {
    "day_ahead": ("day_ahead_price",),
    "imbalance": ("imbalance_long_price", "imbalance_short_price"),
    "afrr": tuple(reserve_columns("afrr")),
    "fcr": ("fcr_price",),
}
"""The columns on which each market runs."""

INTRADAY_COLUMNS = {
    "intraday_auction": INTRADAY_AUCTION_COLUMNS,
    "intraday_continuous": ("intraday_index_price",),
}
"""Each of these markets runs wherever one of its columns has a price."""

_FORECAST = re.compile(r"_forecast(_q(0?[1-9]|[1-9]\d))?$")
_RESERVE = re.compile(r"(\w+)_(?:up|down)_(?:capacity_price|demand_mw|activated_mw|energy_price)")
_BY_SUFFIX = {"_pu": _PER_UNIT, "_mw": _POWER, "_price": _ENERGY_PRICE}


def plain_name(heading: str) -> str:
    """A heading in lower case, with an underscore between its words."""
    return "_".join(re.findall(r"[^\W_]+", heading.casefold()))


def split_forecast(name: str) -> tuple[str, str]:
    """The column that a name forecasts, and its ending: `_forecast`, `_forecast_q10`, or none."""
    ending = _FORECAST.search(name)
    return (name[: ending.start()], ending[0]) if ending else (name, "")


def is_known(name: str) -> bool:
    """Whether a name is one of `COLUMNS` or the forecast of one."""
    base = split_forecast(name)[0]
    return base in COLUMNS or bool(reserve_of(base))


def reserve_of(name: str) -> str | None:
    """The reserve market that a column such as `mfrr_up_energy_price` belongs to."""
    found = _RESERVE.fullmatch(name)
    return found[1] if found else None


def is_price(name: str) -> bool:
    """Whether a column holds money."""
    return describe(name).unit.startswith("per MW")


def describe(name: str) -> Column:
    """What a column holds. A forecast is like its column; other names are judged by their ending."""
    if name in COLUMNS:
        return COLUMNS[name]
    base = split_forecast(name)[0]
    market = reserve_of(base)
    if column := reserve_columns(market)[base] if market else COLUMNS.get(base):
        return column if base == name else replace(column, weight=None)
    if base.startswith("intraday_") and base.endswith("_price"):
        return _INTRADAY_PRICE
    return next((column for suffix, column in _BY_SUFFIX.items() if base.endswith(suffix)), Column(""))

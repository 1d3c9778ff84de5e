"""Works out which of vppsim's columns each heading of a user's table stands for."""

import re
from collections.abc import Sequence

from ...core.columns import COLUMNS, is_known, plain_name, split_forecast
from ...tables.sources import DataSettings
from .units import is_power, unit_in

TIME_NAMES = (
    *("time", "time_utc", "utc_timestamp", "datetime_utc", "timestamp", "datetime", "date_time", "start"),
    *("start_time", "from", "zeitstempel", "fecha_y_hora", "date", "datum", "fecha", "day", "zeit", "von"),
    *("delivery_day", "delivery_date", "period_end", "period_start", "giorno", "dato", "doba"),
)
"""Headings of the time column, the likeliest first."""

COLUMNS_AND_FORECASTS = [f"{column}{kind}" for column in COLUMNS for kind in ("", "_forecast")]
_WITH_UNIT = re.compile(r"(.+?)\s*(?:\[(.*)\]|\((.*)\)| in (\S+)|[_ ]([kKgG][wW]h?|[mM][wW]h))", re.DOTALL)


def split_unit(heading: str) -> tuple[str, str]:
    """A heading's name, and what may be its unit: "Load [kW]", "Load (kW)", "Load in kW" or "load_kw"."""
    match = _WITH_UNIT.fullmatch(heading)
    return (match[1], match[match.lastindex or 0]) if match else (heading, "")


def names_of(headings: Sequence[str], settings: DataSettings) -> list[str]:
    """The name of each column: as mapped, as vppsim knows it, or in lower case. "" is no column."""
    mapped = {_key(source.name): name for name, source in settings.columns.items() if source.name}
    chosen = [mapped.get(_key(heading)) or mapped.get(_key(split_unit(heading)[0])) for heading in headings]
    # A mapped heading takes the place of one that has vppsim's name.
    return [
        name or ("" if (own := _name_of(heading)) in chosen else own)
        for name, heading in zip(chosen, headings, strict=True)
    ]


def mapped_among(headings: Sequence[str], settings: DataSettings) -> dict[str, int]:
    """The columns that `data.columns` maps to any of the headings, each with that heading's position.

    A heading may be named with its unit or without. Any mapping makes a publisher's table the user's own.
    """
    return {
        name: index
        for name, source in settings.columns.items()
        for index, heading in enumerate(headings)
        if source.name and _key(source.name) in (_key(heading), _key(split_unit(heading)[0]))
    }


def words_of(heading: str) -> list[str]:
    """The words in lower case, also where they are joined as in "HourUTC" or "starttime"."""
    spaced = (
        re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", heading)
        .casefold()
        .replace("_", " ")
    )
    spaced = re.sub(r"(interval|period|delivery)(?=start|end)", r"\1 ", spaced)
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{3})(?=(time|date)?(utc|time|date)\b)", " ", spaced))


def _key(heading: str) -> str:
    return " ".join(heading.casefold().split())


def _name_of(heading: str) -> str:
    whole = plain_name(heading)
    if is_known(whole):
        return whole
    (text, unit) = split_unit(heading)
    name = plain_name(text)
    if (price_unit := unit_in(heading, written=True)) and not unit_in(unit):
        name = plain_name(heading.replace(price_unit, ""))
        unit = ""
        name = name if is_known(name) or name == "imbalance_price" else whole
    if is_known(name) or name in (*TIME_NAMES, "end", "price", "imbalance_price"):
        return name
    if is_power(unit) and not name.endswith("_per"):
        base = split_forecast(name)[0]
        return f"{base.removesuffix('_mw')}_mw{name.removeprefix(base)}"
    return name if heading.endswith(("]", ")")) and not unit.isalnum() else whole

"""Works out which of vppsim's columns each heading of a user's table stands for."""

import re
from collections.abc import Sequence

from ..columns import is_known, plain_name
from ..sources import DataSettings
from .units import is_power

TIME_NAMES = (
    *("time", "time_utc", "utc_timestamp", "datetime_utc", "timestamp", "datetime", "date_time", "start"),
    *("start_time", "from", "zeitstempel", "fecha_y_hora", "date", "datum", "fecha", "day", "zeit", "von"),
)
"""Headings of the time column, the likeliest first."""

_WITH_UNIT = re.compile(r"(.+?)\s*(?:\[(.*)\]|\((.*)\)| in (\S+)|_([kKgG][wW]h?|[mM][wW]h))", re.DOTALL)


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


def _key(heading: str) -> str:
    return " ".join(heading.casefold().split())


def _name_of(heading: str) -> str:
    whole, (text, unit) = plain_name(heading), split_unit(heading)
    name = plain_name(text)
    if is_known(whole) or is_known(name) or name in (*TIME_NAMES, "end", "price"):
        return whole if is_known(whole) else name
    if is_power(unit):
        base = name.removesuffix("_forecast")
        return f"{base.removesuffix('_mw')}_mw{name.removeprefix(base)}"
    return name if heading.endswith(("]", ")")) and not unit.isalnum() else whole

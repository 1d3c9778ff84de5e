"""Energy-Charts' API: day-ahead prices of most European zones, and each country's load, wind and solar."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from typing import Any

from ..core.series import SECOND
from ..readers.cells.intervals import Intervals
from ..readers.cells.reading import Reading
from ..readers.cells.units import convert
from ..readers.cells.zones import GERMANY
from ..readers.grids.json_tables import parse_json
from .download import MONTH, Download, Get, Portal, Query, Wish, intervals_at, values_for

PORTAL = Portal("Energy-Charts", "CC BY 4.0, Energy-Charts.info (Fraunhofer ISE)", pause_s=2)
_URL = "https://api.energy-charts.info"
_COUNTRIES = {GERMANY: "de"} | {
    zone: zone.lower()
    for zone in re.findall(r"\w+", "AT BE BG CH CZ EE ES FI FR GR HR HU LT LV ME NL PL PT RO RS SI SK")
}
"""The zones that are a whole country. Power is published by country only."""
_PARTS = (
    "DK1", "DK2", "NO1", "NO2", "NO3", "NO4", "NO5", "SE1", "SE2", "SE3", "SE4",
    "IT-North", "IT-Centre-North", "IT-Centre-South", "IT-South", "IT-Calabria", "IT-Sardinia", "IT-Sicily",
)  # fmt: skip
ZONES = {zone.upper(): zone for zone in (*_COUNTRIES, *_PARTS)}
_LAST_WITH_AUSTRIA = date(2018, 9, 30)
_SOURCES = {
    "load": "load_mw",
    "solar": "solar_mw",
    "wind_onshore": "wind_mw",
    "wind_offshore": "wind_offshore_mw",
}


def downloads(wish: Wish) -> Iterator[Download]:
    """One request for each month."""
    for first, last in wish.spans(MONTH) if wish.zone in ZONES else ():
        download = partial(Download, PORTAL, first=first, last=last)
        days = {"start": str(first), "end": str(last)}
        is_shared = wish.zone in (GERMANY, "AT") and last <= _LAST_WITH_AUSTRIA
        zone = {"bzn": "DE-AT-LU" if is_shared else ZONES[wish.zone]}
        yield download(
            "day-ahead prices",
            columns=("day_ahead_price",),
            run=partial(_read, "price", zone | days, _add_prices),
        )
        if wish.zone not in _COUNTRIES:
            continue
        params = {"country": _COUNTRIES[wish.zone]} | days
        (*usual, offshore) = _SOURCES.values()
        yield download(
            "power",
            columns=tuple(usual),
            extras=(offshore,),
            run=partial(_read, "public_power", params, _add_power),
        )
        for source, column in _SOURCES.items():
            asked = {"production_type": source, "forecast_type": "day-ahead"}
            name = f"{column}_forecast"
            columns, extras = ((), (name,)) if column == offshore else ((name,), ())
            run = partial(_read, "public_power_forecast", params | asked, partial(_add_forecast, asked, name))
            yield download(f"{source} forecast", columns=columns, extras=extras, run=run)


def _read(
    path: str, params: dict[str, str], add: Callable[[Reading, Any, Intervals], None], get: Get
) -> list[Reading]:
    """Ask for a chart. If the reply has any times, `add` puts its values in the reading."""
    request = Query(PORTAL, f"{'_'.join([path, *params.values()])}.json", f"{_URL}/{path}", params)
    if not (body := get(request)):
        return []
    reply = parse_json(body, request.name)
    reading = Reading(request.name, "Energy-Charts API")
    if reply.get("deprecated"):
        reading.warnings.append(f"Energy-Charts says that /{path} will be closed; look for a newer vppsim")
    if reply["unix_seconds"]:
        add(reading, reply, intervals_at(reply["unix_seconds"], SECOND))
    return [reading]


def _add_prices(reading: Reading, reply: Any, when: Intervals) -> None:
    unit = reply["unit"].replace("megawatt_hour", "MWh")
    values = convert(values_for(when, reply["price"]), unit, "day_ahead_price", when.hours)
    if values is None:
        raise ValueError(f"prices in {unit}")
    reading.add("day_ahead_price", f"price [{unit}]", when, values)
    # Most zones' prices are for private use only, which the reply alone tells.
    reading.licence = f"day-ahead prices: {reply['license_info']}"


def _add_power(reading: Reading, reply: Any, when: Intervals) -> None:
    for kind in reply["production_types"]:
        source = kind["name"].partition(" (")[0].lower().replace(" ", "_")
        if source in _SOURCES and _SOURCES[source] not in reading.origins:
            reading.add(_SOURCES[source], kind["name"], when, values_for(when, kind["data"]))


def _add_forecast(asked: dict[str, str], column: str, reading: Reading, reply: Any, when: Intervals) -> None:
    # A later forecast in its place would be a look ahead.
    for key, value in asked.items():
        if reply.get(key, value) != value:
            raise ValueError(f"{key} {reply[key]} in place of {value}")
    reading.add(column, "forecast_values", when, values_for(when, reply["forecast_values"]))

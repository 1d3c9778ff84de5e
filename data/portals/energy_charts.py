"""Energy-Charts' API: day-ahead prices of most European zones, and each country's load, wind and solar."""

import re
from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any

from ..core.series import SECOND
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
        yield download("day-ahead prices", columns=("day_ahead_price",), run=partial(_prices, zone | days))
        if wish.zone not in _COUNTRIES:
            continue
        params = {"country": _COUNTRIES[wish.zone]} | days
        (*usual, offshore) = _SOURCES.values()
        yield download("power", columns=tuple(usual), extras=(offshore,), run=partial(_power, params))
        for source, column in _SOURCES.items():
            asked = params | {"production_type": source, "forecast_type": "day-ahead"}
            name = f"{column}_forecast"
            columns, extras = ((), (name,)) if column == offshore else ((name,), ())
            yield download(
                f"{source} forecast", columns=columns, extras=extras, run=partial(_forecast, asked, name)
            )


def _ask(get: Get, path: str, params: dict[str, str]) -> tuple[Any, Reading]:
    request = Query(PORTAL, f"{'_'.join([path, *params.values()])}.json", f"{_URL}/{path}", params)
    reading = Reading(request.name, "Energy-Charts API")
    body = get(request)
    reply = parse_json(body, request.name) if body else {"unix_seconds": None}
    if reply.get("deprecated"):
        reading.warnings.append(f"Energy-Charts says that /{path} will be closed; look for a newer vppsim")
    return reply, reading


def _prices(params: dict[str, str], get: Get) -> list[Reading]:
    reply, reading = _ask(get, "price", params)
    if reply["unix_seconds"]:
        when = intervals_at(reply["unix_seconds"], SECOND)
        unit = reply["unit"].replace("megawatt_hour", "MWh")
        values = convert(values_for(when, reply["price"]), unit, "day_ahead_price", when.hours)
        if values is None:
            raise ValueError(f"prices in {unit}")
        reading.add("day_ahead_price", f"price [{unit}]", when, values)
        # Most zones' prices are for private use only, which the reply alone tells.
        reading.licence = f"day-ahead prices: {reply['license_info']}"
    return [reading]


def _power(params: dict[str, str], get: Get) -> list[Reading]:
    reply, reading = _ask(get, "public_power", params)
    if reply["unix_seconds"]:
        when = intervals_at(reply["unix_seconds"], SECOND)
        for kind in reply["production_types"]:
            source = kind["name"].partition(" (")[0].lower().replace(" ", "_")
            if source in _SOURCES and _SOURCES[source] not in reading.origins:
                reading.add(_SOURCES[source], kind["name"], when, values_for(when, kind["data"]))
    return [reading]


def _forecast(params: dict[str, str], column: str, get: Get) -> list[Reading]:
    reply, reading = _ask(get, "public_power_forecast", params)
    if reply["unix_seconds"]:
        # A later forecast in its place would be a look ahead.
        for key in ("production_type", "forecast_type"):
            if reply.get(key, params[key]) != params[key]:
                raise ValueError(f"{key} {reply[key]} in place of {params[key]}")
        when = intervals_at(reply["unix_seconds"], SECOND)
        reading.add(column, "forecast_values", when, values_for(when, reply["forecast_values"]))
    return [reading]

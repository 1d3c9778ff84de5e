"""SMARD: German prices and power as weekly charts, and imbalance prices and aFRR as downloads."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import partial

from ..core.columns import MARKET_COLUMNS
from ..importing.coverage import day_bounds
from ..readers.cells.reading import Reading
from ..readers.cells.zones import GERMANY, time_zone_of
from ..readers.files import read_bytes
from ..readers.grids.json_tables import parse_json
from ..tables.sources import DataSettings
from .download import MONTH, WEEK, Download, Get, Portal, Query, Wish, intervals_at, values_for

PORTAL = Portal("SMARD", "CC BY 4.0, Bundesnetzagentur | SMARD.de", pause_s=0.2)
_CHARTS = "https://www.smard.de/app/chart_data"
_DOWNLOADS = "https://www.smard.de/nip-download-manager/nip/download/market-data"
_FILTERS = {
    "day_ahead_price": 4169,
    "load_mw": 410,
    "wind_mw": 4067,
    "wind_offshore_mw": 1225,
    "solar_mw": 4068,
    "wind_mw_forecast": 123,
    "wind_offshore_mw_forecast": 3791,
    "solar_mw_forecast": 125,
}
_IMBALANCE_MODULES = (15004383, 15004384, 15004382, 15004390)
_AFRR_MODULES = (18004368, 18004369, 18004370, 18004351, 18004371, 18004372, 18004373, 18004374)
_ACTIVATED = ("afrr_up_activated_mw", "afrr_down_activated_mw")
_AFRR_EXTRAS = ("afrr_up_energy_price", "afrr_down_energy_price", "afrr_up_demand_mw", "afrr_down_demand_mw")
_MILLISECOND = 1_000


def downloads(wish: Wish) -> Iterator[Download]:
    """SMARD's aFRR capacity prices are means, and never stand in for regelleistung.net's marginal ones."""
    if wish.zone != GERMANY:
        return
    for column in _FILTERS:
        for first, last in wish.spans(WEEK):
            yield Download(PORTAL, column, first, last, (column,), partial(_chart, column, first, last))

    for first, last in wish.spans(MONTH):
        get_csv = partial(_csv, first, last, wish.settings)
        imbalance = partial(get_csv, "imbalance", _IMBALANCE_MODULES)
        yield Download(PORTAL, "imbalance prices", first, last, MARKET_COLUMNS["imbalance"], imbalance)
        afrr = partial(get_csv, "afrr", _AFRR_MODULES)
        yield Download(PORTAL, "aFRR activation", first, last, _ACTIVATED, afrr, _AFRR_EXTRAS)


def _chart(column: str, first: date, last: date, get: Get) -> list[Reading]:
    number = _FILTERS[column]
    monday = first - timedelta(first.weekday())
    week = day_bounds(monday, last, time_zone_of(GERMANY))[0] // _MILLISECOND
    index = Query(PORTAL, f"{number}_index.json", f"{_CHARTS}/{number}/DE/index_quarterhour.json")
    # A stored index does not know the weeks that have begun since.
    if not any(week in _weeks(get(index, fresh=fresh), index.name) for fresh in (False, True)):
        return []
    name = f"{number}_DE_quarterhour_{week}.json"
    body = get(Query(PORTAL, name, f"{_CHARTS}/{number}/DE/{name}"))
    if not body or not (pairs := parse_json(body, name)["series"]):
        return []
    instants, cells = zip(*pairs, strict=True)
    when = intervals_at(instants, _MILLISECOND)
    reading = Reading(name, "SMARD chart", currency="EUR")
    values = values_for(when, cells)
    if column.endswith("price"):
        reading.add(column, f"filter {number} [€/MWh]", when, values)
    else:
        reading.add(column, f"filter {number} [MWh]", when, values / when.hours)
    return [reading]


def _weeks(body: bytes, name: str) -> list[int]:
    return parse_json(body, name)["timestamps"] if body else []


def _csv(
    first: date, last: date, settings: DataSettings, subject: str, modules: Sequence[int], get: Get
) -> list[Reading]:
    opens, closes = (instant // _MILLISECOND for instant in day_bounds(first, last, time_zone_of(GERMANY)))
    form = {
        "format": "CSV",
        "moduleIds": list(modules),
        "region": "DE",
        "type": "discrete",
        "timestamp_from": opens,
        "timestamp_to": closes - 1,
        "language": "en",
        "resolution": "quarterhour",
    }
    request = Query(PORTAL, f"{subject}_{first}_{last}.csv", _DOWNLOADS, body={"request_form": [form]})
    return read_bytes(body, request.name, settings) if (body := get(request)) else []

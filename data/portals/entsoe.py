"""The ENTSO-E Transparency Platform's API, which needs a token. entsoe-py words the queries."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date, datetime
from functools import partial
from types import SimpleNamespace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..core.columns import MARKET_COLUMNS
from ..core.series import to_instant
from ..importing.coverage import day_bounds
from ..readers.cells.dates import parse_length
from ..readers.cells.intervals import Intervals
from ..readers.cells.reading import Reading
from ..readers.cells.zones import GERMANY, time_zone_of
from ..readers.grids.archives import unpack
from .download import MONTH, Download, Get, Portal, Query, Wish

PORTAL = Portal(
    "ENTSO-E",
    "the Transparency Platform's terms of use; CC BY 4.0 for the data that it lists as open",
    pause_s=0.2,
)
TOKEN_VARIABLE = "ENTSOE_API_KEY"
_AREAS = {
    "IT-NORTH": "IT_NORD",
    "IT-CENTRE-NORTH": "IT_CNOR",
    "IT-CENTRE-SOUTH": "IT_CSUD",
    "IT-SOUTH": "IT_SUD",
    "IT-CALABRIA": "IT_CALA",
    "IT-SARDINIA": "IT_SARD",
    "IT-SICILY": "IT_SICI",
    "IE": "IE_SEM",
}
_SOURCES = {"B16": "solar_mw", "B19": "wind_mw", "B18": "wind_offshore_mw"}
_SIDES: dict[str, str] = dict(zip(("A04", "A05"), MARKET_COLUMNS["imbalance"], strict=True))
_FIRST_INTRADAY_AUCTION = date(2024, 6, 14)
_MOST_POINTS = 50_000


def downloads(wish: Wish) -> Iterator[Download]:
    """One request for each month."""
    for first, last in wish.spans(MONTH):
        download = partial(_download_of, wish.zone, first, last)
        main = {"sequence": 1} if wish.zone in (GERMANY, "AT") else {}
        yield download("query_day_ahead_prices", main, "day_ahead_price")
        for number in (1, 2, 3) if last >= _FIRST_INTRADAY_AUCTION else ():
            since = max(first, _FIRST_INTRADAY_AUCTION)
            column = f"intraday_auction_{number}_price"
            yield _download_of(wish.zone, since, last, "query_intraday_prices", {"sequence": number}, column)
        yield download("query_imbalance_prices", {}, *MARKET_COLUMNS["imbalance"])
        yield download("query_load", {}, "load_mw")
        yield download("query_load_forecast", {}, "load_mw_forecast")
        for code, column in _SOURCES.items():
            yield download("query_generation", {"psr_type": code}, column)
            yield download("query_wind_and_solar_forecast", {"psr_type": code}, f"{column}_forecast")


def _download_of(
    zone: str, first: date, last: date, query: str, keys: Mapping[str, Any], *columns: str
) -> Download:
    def run(get: Get) -> list[Reading]:
        import pandas as pd  # pyright: ignore[reportMissingImports]
        from entsoe import EntsoeRawClient  # pyright: ignore[reportMissingImports, reportPrivateImportUsage]

        name = f"{columns[0]}_{zone}_{first}_{last}.xml"
        bodies = []
        # entsoe-py logs its key and puts it in errors, so it gets none, and our client sends its requests.
        client = EntsoeRawClient("none", session=_session(name, lambda request: bodies.append(get(request))))
        start, end = (
            pd.Timestamp(instant, unit="us", tz="UTC")
            for instant in day_bounds(first, last, time_zone_of(zone))
        )
        area = _AREAS.get(zone, f"{zone[:-1]}_{zone[-1]}" if zone[-1].isdigit() else zone.replace("-", "_"))
        getattr(client, query)(
            "DE_AT_LU" if zone == GERMANY and last < date(2018, 10, 1) else area, start, end, **keys
        )
        reading = Reading(name, "ENTSO-E API")
        for _, document in (part for body in bodies if body for part in unpack(body, name)):
            _add_document(reading, ElementTree.fromstring(document), columns, keys)
        return [reading]

    expected, extras = ((), columns) if "offshore" in columns[0] else (columns, ())
    return Download(PORTAL, " and ".join(columns), first, last, expected, run, extras)


def _session(name: str, send: Callable[[Query], None]) -> Any:
    def get(url: str, params: Mapping[str, Any], **_: Any) -> Any:
        shown = {key: str(value) for key, value in params.items() if key != "securityToken"}
        send(Query(PORTAL, name, url, shown, token_param="securityToken"))
        return SimpleNamespace(raise_for_status=lambda: None, headers={}, text="", content=b"")

    return SimpleNamespace(headers={}, get=get)


def _add_document(
    reading: Reading, root: ElementTree.Element, columns: tuple[str, ...], keys: Mapping[str, Any]
) -> None:
    """entsoe-py's own parsers drop the currency and the length of each value."""
    if not root.tag.endswith("MarketDocument") or "Acknowledgement" in root.tag:
        raise ValueError(root.findtext(".//{*}text") or f"a document {root.tag}")
    for series in root.iterfind("{*}TimeSeries"):
        auction = series.findtext("{*}classificationSequence_AttributeInstanceComponent.position")
        is_other = auction is not None and int(auction) != keys.get("sequence", 1)
        is_other |= series.findtext(".//{*}psrType") not in (None, keys.get("psr_type"))
        # A plant's own consumption is listed beside its output.
        is_other |= "psr_type" in keys and series.find("{*}outBiddingZone_Domain.mRID") is not None
        reading.currency = series.findtext("{*}currency_Unit.name") or ""
        for period in () if is_other else series.iterfind("{*}Period"):
            _add_period(reading, period, columns, repeats=series.findtext("{*}curveType") == "A03")


def _add_period(
    reading: Reading, period: ElementTree.Element, columns: tuple[str, ...], *, repeats: bool
) -> None:
    """With `repeats`, a point is left out where it equals the one before."""
    opens, closes = (
        to_instant(datetime.fromisoformat(period.findtext(f".//{{*}}{edge}", "")))
        for edge in ("start", "end")
    )
    length = parse_length(period.findtext("{*}resolution", ""))
    if length is None or (closes - opens) // length > _MOST_POINTS:
        raise ValueError(f"the resolution {period.findtext('{*}resolution')}")
    starts = np.arange(opens, closes, length)
    values = {column: np.full(len(starts), np.nan) for column in columns}
    for point in sorted(period.iterfind("{*}Point"), key=_position):
        (amount,) = (child.text or "" for child in point if child.tag.endswith(("rice.amount", "}quantity")))
        side = _SIDES.get(point.findtext("{*}imbalance_Price.category", ""))
        place = _position(point) - 1
        for column in [side] if side else columns:
            values[column][place : None if repeats else place + 1] = float(amount)
    when = Intervals(starts, starts + length, np.arange(1, len(starts) + 1))
    for column, cells in values.items():
        reading.add(column, column, when, cells)


def _position(point: ElementTree.Element) -> int:
    return int(point.findtext("{*}position", ""))

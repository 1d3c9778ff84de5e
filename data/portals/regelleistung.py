"""regelleistung.net's data centre: the results of the aFRR and FCR auctions, one request for each day."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import partial

from ..readers.cells.reading import Reading
from ..readers.cells.zones import GERMANY
from ..readers.files import read_bytes
from ..readers.publishers import reconcile
from ..tables.sources import DataSettings
from .download import Download, Get, Portal, Query, Wish

PORTAL = Portal(
    "regelleistung.net", "no open licence is known; see the terms of use at regelleistung.net", pause_s=0.25
)
_URL = "https://www.regelleistung.net/apps/cpp-publisher/api/v1/download/tenders"
_AFRR_ZONES = (GERMANY, "AT")
_FCR_ZONES = (*_AFRR_ZONES, "BE", "CH", "CZ", "FR", "NL", "SI")
_AFRR = ("afrr_up_capacity_price", "afrr_down_capacity_price", "afrr_up_demand_mw", "afrr_down_demand_mw")
_FIRST_ENERGY_AUCTION = date(2020, 11, 3)


def downloads(wish: Wish) -> Iterator[Download]:
    """Bids are megabytes a day, so they come only on request."""
    for day in wish.days():
        ask = partial(_list, day, wish.settings)
        if wish.zone in _AFRR_ZONES:
            yield Download(PORTAL, "aFRR results", day, day, _AFRR, partial(_afrr, ask))
        if wish.zone in _FCR_ZONES:
            yield Download(
                PORTAL,
                "FCR results",
                day,
                day,
                ("fcr_price",),
                partial(ask, "resultsoverview", "CAPACITY", "FCR"),
            )
        if wish.bids and wish.zone in _AFRR_ZONES:
            for market in ("CAPACITY", "ENERGY") if day >= _FIRST_ENERGY_AUCTION else ("CAPACITY",):
                bids = partial(ask, "anonymousresults", market, "aFRR")
                yield Download(PORTAL, f"aFRR {market.lower()} bids", day, day, (), bids)


def _afrr(ask: Callable[..., list[Reading]], get: Get) -> list[Reading]:
    """Newer results have the awarded volume. Older ones need the tender's demand."""
    readings = ask("resultsoverview", "CAPACITY", "aFRR", get)
    if not readings or "afrr_up_demand_mw" in readings[0].origins:
        return readings
    return reconcile(readings + ask("demands", "CAPACITY", "aFRR", get))


def _list(day: date, settings: DataSettings, kind: str, market: str, product: str, get: Get) -> list[Reading]:
    params = {"date": str(day), "exportFormat": "xlsx", "market": market, "productTypes": product}
    request = Query(PORTAL, f"{kind}_{market}_{product}_{day}.xlsx", f"{_URL}/{kind}", params)
    return read_bytes(body, request.name, settings) if (body := get(request)) else []

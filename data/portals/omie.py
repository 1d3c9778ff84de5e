"""OMIE's archive: the Iberian day-ahead and intraday auctions, a file for each."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from ..readers.cells.reading import Reading
from ..readers.files import read_bytes
from ..tables.sources import DataSettings
from .download import Download, Get, Portal, Query, Wish

PORTAL = Portal("OMIE", "no open licence is known; see the legal notice at omie.es", pause_s=0.2)
_URL = "https://www.omie.es/es/file-download"
_LAST_WITH_SIX_AUCTIONS = date(2024, 6, 13)
_VERSIONS = (1, 2, 3)


def downloads(wish: Wish) -> Iterator[Download]:
    """The archive holds six rolling years."""
    for day in wish.days() if wish.zone in ("ES", "PT") else ():
        prices = partial(_file, "marginalpdbc", f"{day:%Y%m%d}", wish.settings)
        yield Download(PORTAL, "day-ahead prices", day, day, ("day_ahead_price",), prices)
        for number in range(1, 7 if day <= _LAST_WITH_SIX_AUCTIONS else 4):
            prices = partial(_file, "marginalpibc", f"{day:%Y%m%d}{number:02}", wish.settings)
            yield Download(
                PORTAL, f"intraday auction {number}", day, day, (f"intraday_auction_{number}_price",), prices
            )


def _file(folder: str, suffix: str, settings: DataSettings, get: Get) -> list[Reading]:
    """A corrected file takes the place of the first, under a later version."""
    for version in _VERSIONS:
        name = f"{folder}_{suffix}.{version}"
        if body := get(Query(PORTAL, name, _URL, {"parents": folder, "filename": name})).strip():
            if not body.endswith(b"*"):
                raise ValueError("no * at the end, so it is cut short or no price file")
            return read_bytes(body, name, settings)
    return []

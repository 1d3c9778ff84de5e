"""Names bidding zones alike across publishers, and chooses one where a file has several."""

import re
from collections.abc import Iterable

import polars as pl

from ...core.errors import InputError
from ...tables.sources import DataSettings, how_to_set
from .reading import Reading
from .table import Table

GERMANY = "DE-LU"
_ITALY = ("centre-north", "centre-south", "south", "calabria", "sardinia", "sicily")

_NAMES = {
    GERMANY: "de|ger|deu|germany|deutschland|alemania|deutschland-luxemburg|germany-luxembourg"
    "|de-at-lu|germany-austria-luxembourg|deutschland-österreich-luxemburg",
    "ES": "esp|spain|españa|espana|península|español",
    "PT": "prt|portugal|portugués",
    "GB": "uk|gbr|britain|great-britain|united-kingdom|reino-unido",
    "FR": "fra|france|frankreich|francia",
    "NL": "nld|netherlands|niederlande|países-bajos",
    "BE": "bel|belgium|belgien|bélgica",
    "AT": "aut|austria|österreich",
    "CH": "che|switzerland|schweiz",
    "CZ": "cze|czechia|czech-republic|tschechien",
    "PL": "pol|poland|polen",
    "HU": "hun|hungary|ungarn",
    "SI": "svn|slovenia|slowenien",
    "SK": "svk|slovakia",
    "HR": "hrv|croatia",
    "RO": "rou|romania",
    "BG": "bgr|bulgaria",
    "GR": "grc|greece",
    "RS": "srb|serbia",
    "ME": "mne|montenegro",
    "FI": "fin|finland",
    "EE": "estonia",
    "LV": "lva|latvia",
    "LT": "ltu|lithuania",
    "IE": "irl|ireland|ie-sem",
    "DK": "dnk|denmark",
    "DK1": "dk-1|denmark-1|dänemark-1",
    "DK2": "dk-2|denmark-2|dänemark-2",
    "NO": "nor|norway",
    "NO1": "no-1|norway-1|oslo",
    "NO2": "no-2|norway-2|norwegen-2|kr-sand",
    "NO3": "no-3|norway-3|tr-heim",
    "NO4": "no-4|norway-4|tromsø",
    "NO5": "no-5|norway-5|bergen",
    "SE": "swe|sweden",
    **{f"SE{n}": f"se-{n}|sweden-{n}|schweden-{n}" for n in range(1, 5)},
    "SYS": "system",
    "IT": "ita|italy|italia",
    "IT-NORTH": "it-nord|northern-italy|italien-nord",
    **{f"IT-{part.upper()}": f"italy-{part}" for part in _ITALY},
}
_CODES = {name: code for code, names in _NAMES.items() for name in names.split("|")}
_CITIES = {GERMANY: "Berlin", "ES": "Madrid", "PT": "Lisbon", "GB": "London", "FR": "Paris", "AT": "Vienna"}
_CITIES |= {"NL": "Amsterdam", "CH": "Zurich", "PL": "Warsaw", "CZ": "Prague", "HU": "Budapest"}
_CITIES |= {"FI": "Helsinki", "EE": "Tallinn", "LV": "Riga", "LT": "Vilnius", "RO": "Bucharest"}
_CITIES |= {"BG": "Sofia", "GR": "Athens", "IE": "Dublin"}
_BY_TIME_ZONE = {f"Europe/{city}": code for code, city in _CITIES.items()}


def zone_of_rules(time_zone: str) -> str | None:
    """The bidding zone that market rules stand for. Brussels stands for Europe, so for none."""
    return _BY_TIME_ZONE.get(time_zone)


def time_zone_of(zone: str | None) -> str:
    """The time zone of a bidding zone's delivery days."""
    return f"Europe/{_CITIES.get(zone or '', 'Brussels')}"


def zone_code(name: str) -> str:
    """The code of a zone as any publisher spells it: "BZN|DE-LU" and "Germany/Luxembourg" are "DE-LU"."""
    plain = "-".join(re.findall(r"[^\W_]+", name.rpartition("|")[2].lower()))
    country, _, code = plain.rpartition("-")
    if _CODES.get(country) == _CODES.get(code, code.upper()):
        return _CODES[country]  # as in "Germany (DE)"
    return _CODES.get(plain, plain.upper())


def is_zone(name: str) -> bool:
    """Whether a heading names a zone that is known."""
    return zone_code(name) in _NAMES


def zone_in_title(title: str) -> str | None:
    """The zone that a title or a file's name spells out, as in "prices_germany_luxembourg_2024.csv"."""
    words = re.findall(r"[^\W_]+", title.lower())
    names = ("-".join(words[n : n + size]) for size in (2, 1) for n in range(len(words)))
    return next(
        (
            zone_code(name)
            for name in names
            if (len(name) > 3 or name[-1].isdigit()) and name != "system" and is_zone(name)
        ),
        None,
    )


def wanted_zone(settings: DataSettings) -> tuple[str | None, int]:
    """The zone that is asked for, and the auction: "DE-LU:2" is the zone's second."""
    name, _, auction = (settings.zone or "").partition(":")
    return zone_code(name) or None, int(auction or 1)


def choose_zone(
    reading: Reading, zones: Iterable[str], settings: DataSettings, usual: str | None = None
) -> str:
    """Choose among the codes of a file's zones, and record the choice in `reading`."""
    choices = list(dict.fromkeys(zones))
    wanted = wanted_zone(settings)[0]
    zone = choices[0] if len(choices) == 1 else wanted or usual
    if zone is None or zone not in choices:
        raise InputError(
            f"{reading.file} holds several zones{f', but not {zone}' if zone else ''}: {', '.join(choices)}; "
            f"{how_to_set('zone', choices[0])} or another of them"
        )
    # A country's figures serve any of its zones, as Denmark's do DK1.
    if wanted and zone != wanted and not re.fullmatch(rf"{re.escape(zone)}(\d|-.+)", wanted):
        reading.is_other_zone = True
        reading.warnings.append(
            f"{reading.file} is for the zone {zone}, not {wanted}; "
            f"if that is meant, {how_to_set('zone', zone)}"
        )
    if len(choices) > 1:
        reading.notes.append(f"took {zone} of the zones {', '.join(choices)}")
    reading.zone = zone
    return zone


def rows_of_zone(
    table: Table, areas: pl.Series, reading: Reading, settings: DataSettings, usual: str | None = None
) -> Table:
    """The rows of the chosen zone. `areas` names the area of each row."""
    codes = {area: zone_code(area) for area in areas.drop_nulls().unique(maintain_order=True)}
    return table.where(areas.replace(codes) == choose_zone(reading, codes.values(), settings, usual))

"""Names bidding zones alike across publishers, and chooses one where a file has several."""

import re
from collections.abc import Iterable

from ..errors import InputError
from ..sources import how_to_set
from .reading import Options, Reading

GERMANY = "DE-LU"

_NAMES = {
    GERMANY: "de|germany|deutschland|alemania|deutschland-luxemburg|germany-luxembourg"
    "|de-at-lu|germany-austria-luxembourg|deutschland-österreich-luxemburg",
    "ES": "spain|españa|espana|península|español",
    "PT": "portugal|portugués",
    "GB": "uk|britain|great-britain|reino-unido",
    "FR": "france|frankreich|francia",
    "NL": "netherlands|niederlande|países-bajos",
    "BE": "belgium|belgien|bélgica",
    "AT": "austria|österreich",
    "CH": "switzerland|schweiz",
    "CZ": "czech-republic|tschechien",
    "PL": "poland|polen",
    "HU": "hungary|ungarn",
    "SI": "slovenia|slowenien",
    "DK": "denmark",
    "DK1": "denmark-1|dänemark-1",
    "DK2": "denmark-2|dänemark-2",
    "NO2": "norway-2|norwegen-2",
    "SE4": "sweden-4|schweden-4",
    "IT": "italy|italia",
    "IT-NORTH": "northern-italy|italien-nord",
}
_CODES = {name: code for code, names in _NAMES.items() for name in names.split("|")}
_BY_TIME_ZONE = {
    "Europe/Berlin": GERMANY,
    "Europe/Madrid": "ES",
    "Europe/Lisbon": "PT",
    "Europe/London": "GB",
    "Europe/Paris": "FR",
    "Europe/Amsterdam": "NL",
    "Europe/Vienna": "AT",
    "Europe/Zurich": "CH",
    "Europe/Warsaw": "PL",
    "Europe/Prague": "CZ",
}


def zone_of_rules(time_zone: str) -> str | None:
    """The bidding zone that market rules stand for. Brussels stands for Europe, so for none."""
    return _BY_TIME_ZONE.get(time_zone)


def zone_code(name: str) -> str:
    """The code of a zone as any publisher spells it: "BZN|DE-LU" and "Germany/Luxembourg" are "DE-LU"."""
    plain = "-".join(re.findall(r"[^\W_]+", name.rpartition("|")[2].lower()))
    return _CODES.get(plain, plain.upper())


def is_zone(name: str) -> bool:
    """Whether a heading names a zone that is known."""
    return zone_code(name) in _NAMES


def wanted_zone(options: Options) -> tuple[str | None, int]:
    """The zone that the user or the rules ask for, and the auction: "DE-LU:2" is the zone's second."""
    name, _, auction = (options.settings.zone or options.default_zone or "").partition(":")
    return zone_code(name) or None, int(auction or 1)


def choose_zone(reading: Reading, zones: Iterable[str], options: Options, usual: str | None = None) -> str:
    """Choose among the codes of a file's zones, and record the choice in `reading`."""
    choices, wanted = list(dict.fromkeys(zones)), wanted_zone(options)[0]
    zone = choices[0] if len(choices) == 1 else wanted or usual
    if zone is None or zone not in choices:
        raise InputError(
            f"{reading.file} holds several zones{f', but not {zone}' if zone else ''}: {', '.join(choices)}; "
            f"{how_to_set('zone', choices[0])} or another of them"
        )
    if wanted and zone != wanted:
        reading.warnings.append(
            f"{reading.file} is for the zone {zone}, not {wanted}; "
            f"if that is meant, {how_to_set('zone', zone)}"
        )
    if len(choices) > 1:
        reading.notes.append(f"took {zone} of the zones {', '.join(choices)}")
    reading.zone = zone
    return zone

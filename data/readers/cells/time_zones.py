"""The time zone that a table states in a heading, a note or its cells."""

import re
from dataclasses import dataclass
from functools import cache
from zoneinfo import available_timezones

import numpy as np
import polars as pl

from ...core.arrays import Ints
from ...core.errors import InputError
from ...core.series import DAY, HOUR
from ...tables.sources import how_to_set
from .headings import words_of
from .local_time import bounds_of
from .stamps import Stamps
from .table import Table

CENTRAL_EUROPE = "Europe/Brussels"
_BY_WINTER_OFFSET = {0: "Europe/London", 1: CENTRAL_EUROPE, 2: "Europe/Athens"}
_WINTER = {"wet": 0, "cet": 1, "mez": 1, "eet": 2, "oez": 2}
_SUMMER = {"bst": 0, "cest": 1, "mesz": 1, "eest": 2, "oesz": 2}
_LOCAL = {"local", "ortszeit", "lokal"}
_SPELT_OUT = {"central european": "CET", "eastern european": "EET", "mitteleuropäische": "CET"}
_OVERSEAS = re.compile(r"(?<![A-Z])([ECMP][SDP]T|A[ECW][SD]T|NZ[SD]T|[JKI]ST|MSK|TRT)(?![A-Za-z])")
_OFFSET = re.compile(r"(?:utc|gmt)[\s_]*([+−–-])\s*(\d\d?)(?::?(\d\d))?|(?<![\w:])([+-])(\d\d):(\d\d)")
_MOMENT = re.compile(
    r"(?i)(?<![+\d-])\d\d?:\d\d(:\d\d)?(\.\d+)?\s*([ap]m)?\s*\(?([a-z]{3,4}|(?=[+-]))([+-][\d:]+)?"
)
_ABOUT_THE_PERIOD = re.compile(r"(?i)\b(start|from|period|range|between|von|zeitraum)\b")
_ABOUT_THE_FILE = re.compile(
    r"(?i)\b(export|creat|generat|download|updat|erstellt|abgerufen)\w*\W+(\w+\W+)?\d"
)


@dataclass(frozen=True)
class StatedZone:
    """What some text says of the zone."""

    text: str
    zones: tuple[str, ...]
    """The zones that the text can mean: "CET" may or may not have summer time. Empty for a zone overseas."""
    has_default: bool = True
    """Whether the first zone holds where nothing else decides."""


def zone_in(text: str) -> StatedZone | None:
    """The zone that text names, as in "HourUTC", "Time (UTC+1)", "CET/CEST" or "Europe/Oslo"."""
    for name in re.findall(r"[A-Za-z]+/[A-Za-z_/-]+", text):
        if zone := _named_zones().get(name.lower()):
            return StatedZone(text, (zone,))
    lower = text.lower()
    words = {*words_of(text), *(short.lower() for long, short in _SPELT_OUT.items() if long in lower)}
    offsets = [match[:3] if match[0] else match[3:] for match in _OFFSET.findall(lower)]
    if any(int(minutes or 0) for _, _, minutes in offsets):
        return StatedZone(text, ())
    hours = sorted({int(count) * (1 if sign == "+" else -1) for sign, count, _ in offsets})
    if summer := [_SUMMER[word] for word in words if word in _SUMMER]:
        return StatedZone(text, (_BY_WINTER_OFFSET[summer[0]],))
    if winter := [_WINTER[word] for word in words if word in _WINTER and (word != "wet" or "WET" in text)]:
        return StatedZone(text, (_BY_WINTER_OFFSET[winter[0]], _fixed(winter[0])), has_default=not hours)
    if len(hours) > 1 or (hours and abs(hours[0]) > 12):
        return StatedZone(text, (_BY_WINTER_OFFSET[hours[0]],) if hours[0] in _BY_WINTER_OFFSET else ())
    if hours and words & _LOCAL and hours[0] in _BY_WINTER_OFFSET:
        return StatedZone(text, (_BY_WINTER_OFFSET[hours[0]], _fixed(hours[0])), has_default=False)
    if hours or words & {"utc", "gmt", "zulu"} or re.search(r"[(\[]Z[)\]]", text):
        return StatedZone(text, (_fixed(hours[0] if hours else 0),))
    return StatedZone(text, ()) if _OVERSEAS.search(text) else None


def stated_zone(table: Table, *columns: int | None) -> StatedZone | None:
    """The zone in the headings of some time columns, or else in the notes around the table."""
    headings = [table.headings[column] for column in columns if column is not None]
    if found := next(filter(None, map(zone_in, headings)), None):
        return found
    notes = [_about_the_rows(note) for note in table.notes]
    # As in "time in UTC, local_time in Europe/Oslo".
    for heading in filter(None, headings):
        about = re.compile(rf"(?i)(?:^|[#,:;] ?){re.escape(heading)}(?: in |: )([^,;]+)")
        if found := next((zone_in(match[1]) for note in notes if (match := about.search(note))), None):
            return found
    stated = {found.zones: found for note in notes for part in note.split(";") if (found := zone_in(part))}
    if any("local" in words_of(heading) for heading in headings):
        stated.pop(("UTC",), None)
    if len({zones[:1] for zones in stated}) > 1:
        raise InputError(
            f"{table.file} names several time zones in its notes: "
            f"{' and '.join(repr(found.text[:60]) for found in stated.values())}; put the right one in the "
            'heading of the times, as in "time (UTC)"'
        )
    return next(iter(stated.values()), None)


def _about_the_rows(note: str) -> str:
    """A note such as "Exported on 2024-11-01 10:00 UTC" says nothing about the rows."""
    if _ABOUT_THE_FILE.search(note):
        note = ",".join(part for part in note.split(",") if re.search(r"(?i)times|stamp|zone|zeiten", part))
    note = re.sub(r"(?i)(utc|gmt)[ _]?offset", "", note)
    return note if _ABOUT_THE_PERIOD.search(note) else _MOMENT.sub("", note)


def zone_of(table: Table, stamps: Stamps, stated: StatedZone | None, setting: str | None) -> str | None:
    """The zone of stamps without an offset. What the file states holds before `data.time_zone`."""
    if stated is None:
        return setting
    if not stated.zones:
        if setting is None or setting == "UTC" or setting.startswith("Europe/"):
            raise InputError(
                f"{table.file}: {stated.text[:60]!r} names a time zone that vppsim cannot tell for sure; "
                f"{how_to_set('time_zone', 'NAME')} to it, with a name such as America/New_York or UTC-5"
            )
        return setting
    if len(stated.zones) == 1 or clock_change_in(stamps.times) is not None:
        return stated.zones[0]
    local, fixed = (bounds_of(stamps, zone)[0] for zone in stated.zones)
    if setting is not None:
        chosen = bounds_of(stamps, setting)[0]
        if np.array_equal(chosen, local):
            return stated.zones[0]
        # London's summer time equals UTC+1 too, but says nothing about a file in CET.
        if np.array_equal(chosen, fixed) and (is_fixed(setting) or _LOCAL & set(words_of(stated.text))):
            return stated.zones[1]
    if stated.has_default or np.array_equal(local, fixed):
        return stated.zones[0]
    hours = -int(stated.zones[1].removeprefix("Etc/GMT").replace("UTC", "0"))
    raise InputError(
        f"{table.file}: {stated.text[:60]!r} does not say whether the times follow summer time; if they do, "
        f'{how_to_set("time_zone", stated.zones[0])}, and if not, "UTC{hours:+}"'
    )


def is_fixed(zone: str) -> bool:
    """Whether a zone has no summer time."""
    return zone == "UTC" or zone.startswith("Etc/")


def clock_change_in(wall: Ints) -> int | None:
    """A time at which rows skip or repeat an hour just as Europe's clocks do, if there is one."""
    times, counts = np.unique(wall, return_counts=True)
    if len(times) < 3 or (step := int(np.median(np.diff(times)))) > HOUR:
        return None
    days = pl.Series(np.unique(times // DAY)).cast(pl.Date)
    is_change = (days.dt.weekday() == 7) & (days.dt.day() > 24) & days.dt.month().is_in([3, 10])
    for day in days.filter(is_change):
        midnight = int(np.datetime64(day, "us").astype(np.int64))
        today = (times >= midnight) & (times < midnight + DAY)
        if day.month == 3:
            spaces = np.diff(times[today])
            odd = times[today][1:][spaces != step]
            fits = len(odd) == 1 and spaces.max() == step + HOUR
        else:
            odd = times[today][counts[today] > counts[today].min()]
            fits = len(odd) * step == HOUR
        if fits and HOUR <= odd[0] - midnight <= 4 * HOUR + step:
            return int(odd[0])
    return None


def _fixed(hours: int) -> str:
    return f"Etc/GMT{-hours:+}" if hours else "UTC"  # these names count westwards


@cache
def _named_zones() -> dict[str, str]:
    return {zone.lower(): zone for zone in available_timezones() if "/" in zone and "Etc/" not in zone}

"""The scenario's [data] table: which files to read, and how."""

import codecs
import glob
import re
from collections.abc import Iterable
from datetime import timedelta
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
)

from ..core.errors import InputError
from ..core.limits import MAX_FILES
from ..core.settings import Duration, Settings
from .frames import MemoryTable, is_frame

PATH_KEYS = ("files", "afrr_bids", "day_ahead_curves", "frequency", "afrr_setpoint")
"""The keys whose files the readers recognise by their content."""
ALL_PATH_KEYS = (*PATH_KEYS, "intraday_quotes", "replay")
_LITTER = ("__macosx", "thumbs.db", "desktop.ini")


def _keep_frames(value: object, validate: ValidatorFunctionWrapHandler) -> str:
    frame = MemoryTable.of(value) if is_frame(value) else value
    return frame if isinstance(frame, MemoryTable) else validate(value)


Paths = Annotated[
    tuple[Annotated[str, WrapValidator(_keep_frames)], ...],
    BeforeValidator(lambda value: (value,) if isinstance(value, str) or is_frame(value) else value),
]


class ColumnSource(Settings):
    """Where a column is in your own table. A bare string stands for `name`."""

    name: str | None = None
    """The column's heading in your table, if it differs from vppsim's name."""
    unit: str | None = None
    """The unit of your values, such as "ct/kWh", "kW", "MWh" (per interval) or "%"."""


class DataSettings(Settings):
    """The market data. Keys from `time_zone` to `columns` describe your own tables, not publishers' files."""

    files: Paths = ()
    """Time series: files, folders or globs, relative to the scenario; in Python, also frames."""
    afrr_bids: Paths = ()
    """Recorded aFRR bids, which then form the merit order. They must cover the run."""
    afrr_setpoint: Paths = ()
    """The operators' aFRR set point in seconds: `time` and `afrr_setpoint_mw`, positive up. Where it is
    recorded, it decides each bid's activation, and its means replace the columns of activation."""
    intraday_quotes: Paths = ()
    """Quotes for continuous trading, in place of the index: `quoted_at`, `time`, `bid_price`, `ask_price`
    and, if known, `bid_mw` and `ask_mw`."""
    day_ahead_curves: Paths = ()
    """Offered day-ahead supply and demand curves."""
    frequency: Paths = ()
    """Grid frequency samples, for frequency response."""
    replay: Paths = ()
    """Your own orders and setpoints, for the strategy `replay`. No other strategy sees them."""
    max_gap: Duration = timedelta(hours=3)
    """A gap up to this long takes the last value and is reported. A longer one in needed data is an error."""
    zone: str | None = None
    """The bidding zone to take from files with several, such as "DE-LU". By default, that of the rules."""
    capacity_mw: dict[str, PositiveFloat] = Field(default_factory=dict)
    """Installed capacity that turns generation in MW into `*_pu`, as in `{ wind = 62000 }`."""
    exchange_rates: dict[str, PositiveFloat] = Field(default_factory=dict)
    """What one unit of a file's currency is worth in the run's, throughout, as in `{ PLN = 0.23 }`."""
    on_conflict: Literal["error", "first", "last"] = "error"
    """Where files or rows disagree about the same time: stop, or keep the first or the last listed."""
    time_zone: str | None = None
    """The zone of times, where the file does not state it: "Europe/Berlin", "UTC" or a fixed "UTC+1"."""
    date_order: Literal["day-first", "month-first"] | None = None
    """How to read a date such as 01/02/2024, where the file does not show it."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the file does not show it."""
    stamps: Literal["start", "end"] = "start"
    """Whether a time stamp marks the start or the end of its interval, where the file does not say."""
    encoding: str | None = None
    """The code page of text files that are neither UTF-8 nor UTF-16, such as "cp1250"."""
    sheet: str | None = None
    """The sheet to read from workbooks that have several with data."""
    columns: dict[
        str,
        Annotated[
            ColumnSource, BeforeValidator(lambda value: {"name": value} if isinstance(value, str) else value)
        ],
    ] = Field(default_factory=dict)
    """Your headings and units by vppsim's column: `day_ahead_price = { name = "Spot", unit = "ct/kWh" }`."""

    @field_validator("time_zone")
    @classmethod
    def _known_time_zone(cls, name: str | None) -> str | None:
        if name is None:
            return None
        if fixed := re.fullmatch(r"(?:UTC|GMT)?([+-])(0?\d|1[0-2])(?::?00)?", name.strip().upper()):
            # These names count westwards.
            return f"Etc/GMT{'-' if fixed[1] == '+' else '+'}{int(fixed[2])}"
        zones = {zone.lower(): zone for zone in available_timezones() if zone != "localtime"}
        if (zone := zones.get(name.strip().lower())) and ZoneInfo(zone):
            return zone
        close = get_close_matches(name.lower(), zones, 1)
        example = zones[close[0]] if close else "Europe/Berlin"
        raise ValueError(f'{name!r} is not a time zone; write a name such as "{example}" or "UTC"')

    @field_validator("zone")
    @classmethod
    def _zone_and_auction(cls, name: str | None) -> str | None:
        if name is not None and not re.fullmatch(r"[^:]*\w[^:]*(:[1-9])?", name):
            raise ValueError(
                f'{name!r} is not a zone; write "ES", "DE-LU", or "DE-LU:2" for a second auction'
            )
        return name

    @field_validator("exchange_rates")
    @classmethod
    def _codes_in_capitals(cls, rates: dict[str, float]) -> dict[str, float]:
        return {"kr" if code.lower() == "kr" else code.upper(): rate for code, rate in rates.items()}

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f'{name!r} is not a text encoding; write a name such as "cp1252"') from None
        return name and codecs.lookup(name).name

    def input_files(self, base_dir: Path) -> dict[str, list[Path | MemoryTable]]:
        """The files that each of the path keys stands for, in reading order.

        A copy of them elsewhere gives the same data if it keeps their order and their names.
        """
        found = {}
        problems = []
        for key in ALL_PATH_KEYS:
            try:
                found[key] = find_files(getattr(self, key), base_dir)
            except InputError as error:
                problems += [f"data.{key}: {problem}" for problem in error.problems]
        if problems:
            raise InputError(*problems)
        return found


def how_to_set(key: str, value: str) -> str:
    """A remedy that serves both a scenario and `vppsim import`."""
    return f'set data.{key} = "{value}" (--{key.replace("_", "-")} in vppsim import)'


def is_litter(parts: Iterable[str]) -> bool:
    """Whether a path within a folder or an archive is one that operating systems and Excel leave behind."""
    return any(part.startswith((".", "~$")) or part.lower() in _LITTER for part in parts)


def find_files(patterns: Iterable[str], base_dir: Path) -> list[Path | MemoryTable]:
    """Expand files, folders and globs. Each file comes once."""
    files = {}
    problems = []
    for pattern in patterns:
        try:
            if isinstance(pattern, MemoryTable):
                files[pattern] = pattern
            else:
                files |= {path.resolve(): path for path in _expand(pattern, base_dir)}
        except InputError as error:
            problems += error.problems
        except (OSError, ValueError, RuntimeError) as error:
            problems.append(f"{pattern!r} cannot be opened ({error}); check the path")
    if problems:
        raise InputError(*problems)
    return list(files.values())


def _expand(pattern: str, base_dir: Path) -> list[Path]:
    if not pattern.strip():
        raise InputError("a path is empty; name a file, a folder or a glob")
    if pattern.startswith("<table "):
        raise InputError(
            f"{pattern} was in memory, and is not stored with the scenario; pass the frame again"
        )
    if not (base_dir / pattern).exists():
        pattern = str(Path(pattern.replace("\\", "/")).expanduser())  # as written on Windows
    path = base_dir / pattern
    if path.exists():
        matches = [path]
    else:
        names = glob.iglob(pattern, root_dir=base_dir, recursive=True)  # noqa: PTH207 - may be absolute
        matches = sorted(base_dir / name for name in islice(names, MAX_FILES + 1))
        matches = [match for match in matches if not is_litter([match.name])]
    if not matches:
        siblings = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
        close = get_close_matches(path.name, siblings, 1)
        raise InputError(
            f"no file matches {path}; " + (f"did you mean {close[0]}?" if close else "check the path")
        )
    files = []
    for match in matches:
        inside = (entry for entry in match.rglob("*") if not is_litter(entry.relative_to(match).parts))
        files += sorted(islice(inside, MAX_FILES + 1)) if match.is_dir() else [match]
        if len(files) > MAX_FILES:
            raise InputError(f"{path} holds more than {MAX_FILES:,} files; name the data files only")
    if not (files := [file for file in files if file.is_file()]):
        raise InputError(f"{path} holds no ordinary file; name a file, or a folder with files in it")
    return files

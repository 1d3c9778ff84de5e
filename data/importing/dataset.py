"""Everything that a set of files says, merged, at the data's own steps."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from ..core.columns import is_known, split_forecast
from ..core.errors import InputError
from ..core.series import Series, to_instant
from ..readers.cells.reading import FREQUENCY, Reading
from ..tables.checks import checked
from ..tables.currencies import exchanged, mixture
from ..tables.merge import merge_column, merge_offers
from ..tables.sources import DataSettings, how_to_set


@dataclass(frozen=True)
class Dataset:
    """Checked and merged readings. Gaps are still open."""

    series: dict[str, Series]
    bids: pl.DataFrame | None
    curves: pl.DataFrame | None
    frequency: Series | None
    unreadable: dict[str, str]
    """Why a column that vppsim does not know could not be read. It matters only if a run needs it."""
    warnings: list[str]

    def first_instant(self) -> int | None:
        """When the series and bids begin."""
        firsts = [int(series.start[0]) for series in self.series.values() if len(series)]
        if self.bids is not None:
            firsts.append(to_instant(self.bids.select(pl.min("start")).item()))
        return min(firsts, default=None)


def combine(readings: Sequence[Reading], settings: DataSettings) -> Dataset:
    """Check and merge readings, in the order in which they were listed."""
    _keep_one_zone(readings)
    warnings = list(dict.fromkeys(warning for reading in readings for warning in reading.column_warnings()))
    unreadable = {name: problem for reading in readings for name, problem in reading.unreadable.items()}
    parts = defaultdict(list)
    for series in (_per_unit(series, settings) for reading in readings for series in reading.series):
        parts[series.column].append(exchanged(series, settings.exchange_rates))
    merged = {}
    problems = _unmatched_headings(readings, settings)
    for column, group in parts.items():
        try:
            if mixed := mixture(group):
                raise InputError(mixed)
            series = checked(Series.joined(group), warnings).present()
            merged[column] = merge_column(series, settings.on_conflict, warnings)
        except InputError as error:
            if is_known(column) or column in settings.columns:
                problems += error.problems
            unreadable[column] = str(error)
    if problems:
        raise InputError(*problems)
    zones = {reading.zone: reading.file for reading in readings if reading.zone and reading.series}
    if len(zones) > 1:
        warnings.append(
            "the files are for different zones: " + ", ".join(f"{z} ({f})" for z, f in zones.items())
        )
    warnings += [
        f"the capacity of {name} is unused, because the data has no {name}_mw"
        for name in settings.capacity_mw
        if not {f"{name}_pu", f"{name}_pu_forecast"} & merged.keys()
    ]
    stated = {series.currency for reading in readings for series in reading.series}
    warnings += [
        f"the exchange rate of {currency} is unused, because no price says that it is in {currency}; "
        f'if one is, state its unit in data.columns, as in "{currency}/MWh"'
        for currency in settings.exchange_rates
        if currency not in stated
    ]
    bids = [(reading.file, reading.bids) for reading in readings if reading.bids is not None]
    curves = [(reading.file, reading.curves) for reading in readings if reading.curves is not None]
    frequency = merged.pop(FREQUENCY, None)
    return Dataset(
        merged,
        merge_offers(bids, "direction", settings.on_conflict, warnings) if bids else None,
        merge_offers(curves, "side", settings.on_conflict, warnings) if curves else None,
        frequency,
        unreadable,
        warnings,
    )


def _keep_one_zone(readings: Sequence[Reading]) -> None:
    """A column is never pieced together from several zones. The wanted zone's files displace the others'."""
    wanted = {s.column for r in readings if r.zone and not r.is_other_zone for s in r.series if len(s)}
    zones = defaultdict(dict)
    for reading in readings:
        if reading.is_other_zone and reading.series:
            reading.series = [series for series in reading.series if series.column not in wanted]
            if not reading.series:
                reading.warnings = []
                reading.notes = [f"left out, because it is for the zone {reading.zone}"]
        for series in reading.series:
            if reading.zone and is_known(series.column):
                zones[series.column].setdefault(reading.zone, reading.file)
    for column, files in zones.items():
        if len(files) > 1:
            raise InputError(
                f"{column} is given for several zones: {', '.join(f'{z} in {f}' for z, f in files.items())}; "
                f"keep the files of one, or {how_to_set('zone', next(iter(files)))} or another of them"
            )


def _unmatched_headings(readings: Sequence[Reading], settings: DataSettings) -> list[str]:
    """A mapping or a unit that applies to nothing is a mistake that would otherwise pass unseen."""
    own = [reading for reading in readings if reading.headings]
    headings = ", ".join(dict.fromkeys(h for reading in own for h in reading.headings.values() if h))
    return [
        f"data.columns.{name}: no table of your own has a column {source.name or name!r}; "
        + (f"their headings are {headings}" if own else "publishers' files need no mapping, so remove it")
        for name, source in settings.columns.items()
        if not any(name in reading.headings for reading in own)
    ]


def _per_unit(series: Series, settings: DataSettings) -> Series:
    """Turn `wind_mw` into `wind_pu`, and its forecast likewise, if the capacity is given."""
    source, is_power, rest = series.column.rpartition("_mw")
    if not is_power or split_forecast(rest)[0] or source not in settings.capacity_mw:
        return series
    return replace(series, column=f"{source}_pu{rest}", values=series.values / settings.capacity_mw[source])

"""From a scenario's [data] table, or from frames in memory, to the data of a run."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import polars as pl

from ..core.books import ReserveBooks
from ..core.calendar import Calendar
from ..core.columns import plain_name
from ..core.errors import InputError
from ..core.frequency import Frequency
from ..core.limits import MAX_HISTORY_DAYS
from ..core.market_data import MarketData
from ..core.quotes import Quotes
from ..core.swing import SETPOINT, SetpointRecord
from ..readers.cells.zones import zone_of_rules
from ..readers.files import read_files, read_frame
from ..readers.quotes import read_quotes
from ..tables.column_warnings import concerning
from ..tables.currencies import refuse_foreign_prices
from ..tables.sources import DataSettings
from .coverage import day_of
from .dataset import Dataset, combine
from .layout import Layout
from .pairing import with_both_prices

__all__ = ["DataSettings", "LoadedData", "load_market_data", "market_data_from_frame"]


@dataclass(frozen=True)
class LoadedData:
    """All data of a run."""

    market: MarketData
    curves: pl.DataFrame | None = None
    """Offered day-ahead curves: start, end, side ("buy" or "sell"), volume_mw and price."""
    frequency: Frequency | None = None


def load_market_data(
    settings: DataSettings,
    *,
    base_dir: Path,
    time_zone: str,
    step_minutes: int,
    start: date,
    end: date,
    needed: Mapping[str, str],
    days_ahead: int,
    needed_if_present: Mapping[str, str] | None = None,
    used: Collection[str] = (),
    currency: str = "",
) -> LoadedData:
    """Read the files of `settings` and lay them on a calendar that ends `days_ahead` days after `end`.

    `needed` maps each column that must be whole from `start` to `end` to who needs it, such as
    "agent 'vpp'". `needed_if_present` does so for columns that the run can do without. `used` names those
    that it reads without needing them whole. Any other column gives no warning. Prices that state
    another currency than `currency` are refused.
    """
    settings = settings.model_copy(update={"zone": settings.zone or zone_of_rules(time_zone)})
    readings = []
    hashes = {}
    problems = []
    files = settings.input_files(base_dir)
    quote_files = files.pop("intraday_quotes", [])
    del files["replay"]
    for key, paths in files.items():
        try:
            found = read_files(paths, settings, hashes)
            readings += [reading.only(key) for reading in found]
            if found and not any(reading.holds(key) for reading in found):
                problems += [f"data.{key}: {reading.why_not(key)}" for reading in found]
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    dataset = combine(readings, settings)
    layout = _layout(dataset, time_zone, step_minutes, start, end, days_ahead)
    present = {name: who for name, who in (needed_if_present or {}).items() if dataset.series.get(name)}
    needed = {**present, **needed}
    prices = [series for name, series in dataset.series.items() if name in needed or name in used]
    refuse_foreign_prices(prices, currency)
    quotes = None
    if quote_files:
        table = read_quotes(quote_files, layout.calendar, settings.decimal, hashes)
        quotes = Quotes(table, layout.calendar, settings.max_gap / timedelta(minutes=1))
    return _lay_out(dataset, layout, needed, used, settings.max_gap, input_hashes=hashes, quotes=quotes)


def market_data_from_frame(
    frame: pl.DataFrame,
    bids: pl.DataFrame | None = None,
    *,
    time_zone: str,
    step_minutes: int,
    start: date,
    end: date,
    needed: Mapping[str, str] | None = None,
    days_ahead: int = 0,
    synthetic: bool = False,
) -> LoadedData:
    """Do what `load_market_data` does, for frames in the product's formats. Times need a zone."""
    settings = DataSettings()
    readings = [read_frame(frame, "the data", settings).only("files")]
    if bids is not None:
        readings.append(read_frame(bids, "afrr_bids", settings).only("afrr_bids"))
    dataset = combine(readings, settings)
    layout = _layout(dataset, time_zone, step_minutes, start, end, days_ahead)
    return _lay_out(dataset, layout, needed or {}, (), settings.max_gap, synthetic=synthetic)


def _layout(
    dataset: Dataset, time_zone: str, step_minutes: int, start: date, end: date, days_ahead: int
) -> Layout:
    """Its calendar reaches back as far as the data does, and at least to the day before `start`."""
    first_day = start - timedelta(1)
    if (first := dataset.first_instant()) is not None:
        first_day = min(first_day, day_of(first, time_zone))
    first_day = max(first_day, start - timedelta(MAX_HISTORY_DAYS))
    calendar = Calendar(time_zone, step_minutes, first_day, end + timedelta(days_ahead))
    return Layout(calendar, start, end, dataset.warnings)


def _lay_out(
    dataset: Dataset,
    layout: Layout,
    needed: Mapping[str, str],
    used: Collection[str],
    max_gap: timedelta,
    **known: Any,
) -> LoadedData:
    """`known` has the fields of `MarketData` that do not come from the dataset."""
    if unreadable := [
        dataset.unreadable[key] for key in map(plain_name, needed) if key in dataset.unreadable
    ]:
        raise InputError(*unreadable)
    # An asset may name a column as its table spells it.
    series = dataset.series | {
        name: replace(dataset.series[plain_name(name)], column=name)
        for name in needed
        if name not in dataset.series and plain_name(name) in dataset.series
    }
    calendar = layout.calendar
    setpoint = None
    if SETPOINT in series:
        setpoint = SetpointRecord(series.pop(SETPOINT), calendar.edges)
        layout.note_holes("afrr_setpoint", setpoint.recorded)
        for column, sign in (("afrr_up_activated_mw", 1), ("afrr_down_activated_mw", -1)):
            series[column] = setpoint.means(column, sign, series.get(column))
    columns = layout.columns(series, needed, max_gap)
    if dataset.bids is not None:
        layout.require_bids(dataset.bids)
    if dataset.curves is not None:
        layout.note_holes("day_ahead_curves", layout.covered_by(dataset.curves))
    frequency = None
    if dataset.frequency is not None:
        frequency = Frequency(dataset.frequency.start, dataset.frequency.values, calendar)
        layout.note_holes("frequency", frequency.recorded)
    if layout.problems:
        raise InputError(*layout.problems)
    books = None
    if dataset.bids is not None:
        bids = with_both_prices(dataset.bids, dataset.series, layout.run, max_gap, layout.warnings)
        books = ReserveBooks(bids, calendar)
    warnings = concerning(layout.warnings, [*needed, *map(plain_name, needed), *used])
    market = MarketData(
        calendar,
        columns,
        books,
        warnings=tuple(warnings),
        setpoint=setpoint,
        whole_steps=layout.whole_steps,
        **known,
    )
    return LoadedData(market, dataset.curves, frequency)

"""Values that cannot be right are refused; values that look like another unit are warned of."""

import numpy as np

from ..core.columns import describe, split_forecast
from ..core.errors import InputError
from ..core.series import DAY, HOUR, Series, show_length
from .column_warnings import ColumnWarning

# Beyond any price or power, in any currency; also catches fill values such as 1e20.
LARGEST_VALUE = 1e9


def checked(series: Series, warnings: list[str]) -> Series:
    """Refuse impossible values, and move those that stray just past a bound onto it."""
    column = describe(series.column)
    values = series.values
    lowest = column.lowest - column.slack
    highest = column.highest + column.slack
    absurd = np.abs(values) >= LARGEST_VALUE
    if (wrong := np.flatnonzero(absurd | (values < lowest) | (values > highest))).size:
        first = wrong[0]
        if absurd[first]:
            cause = "which is no real value; correct it, or leave the cell empty"
        elif np.isinf(column.highest):
            cause = "but cannot be negative (volumes are positive in both directions); correct the sign"
        else:
            cause = (
                f"but must lie between {column.lowest:g} and {column.highest:g} ({column.unit}); "
                "correct it, or state its unit in data.columns"
            )
            if column.unit == "per unit":
                cause += " and, for power, the right capacity in data.capacity_mw"
        more = f" ({wrong.size - 1:,} more rows are like it)" if wrong.size > 1 else ""
        raise InputError(f"{series.place(first)}: {series.column} is {values[first]:g}, {cause}{more}")
    if series.column == "day_ahead_price" and len(series) and (step := np.median(series.length)) > HOUR:
        coarse = (
            f"{series.files[0]}: day_ahead_price has one value for each {show_length(int(step))}, which "
            "hides the spreads that a store earns on; download it at the auction's own step"
        )
        warnings.append(ColumnWarning(coarse, series.column))
    if (stray := np.flatnonzero((values < column.lowest) | (values > column.highest))).size:
        moved = (
            f"{series.place(stray[0])}: {series.column} is {values[stray[0]]:g}; {stray.size:,} value(s) "
            f"just outside {column.lowest:g} to {column.highest:g} were moved onto the bound"
        )
        warnings.append(ColumnWarning(moved, series.column))
        return series.with_values(np.clip(values, column.lowest, column.highest))
    return series


def unit_warning(series: Series) -> str | None:
    """A warning if a series of unstated unit looks as if it were in another one."""
    series = series.present()
    if len(series) < 12 or not series.values.any():
        return None
    name = split_forecast(series.column)[0]
    size = np.sort(np.abs(series.values))
    median = size[len(size) // 2]
    high = size[len(size) * 95 // 100]
    days = series.length.sum() / DAY
    money = series.currency or "EUR"
    is_weak = money not in ("EUR", "GBP", "CHF", "USD", "$")  # a price of thousands is usual in forints
    is_price = name in ("day_ahead_price", "gas_price") or name.startswith("imbalance_")
    if is_price and size[-1] < 2.5 and high < 1:
        likely = f"{money}/kWh"
    elif name == "day_ahead_price" and days >= 7 and high < 20:
        likely = f"{money}/kWh" if is_weak else "ct/kWh"
    elif is_price and median > 3_000 and not is_weak:
        likely = "ct/MWh"
    elif name.endswith("_mw") and median > (50_000 if name.startswith("afrr_") else 1_000_000):
        likely = "kW"
    elif name == "irradiance_w_per_m2" and days >= 1 and size[-1] < 2:
        likely = "kW/m2"
    elif name == "temperature_c" and median > 45:
        likely = "°F"
    else:
        return None
    return ColumnWarning(
        f"{series.files[0]}: {series.column} has a median size of {median:g}, which looks like {likely}, "
        f'not {describe(name).unit}; if so, set data.columns.{series.column} = {{ unit = "{likely}" }} '
        "(--unit in vppsim import)",
        series.column,
    )

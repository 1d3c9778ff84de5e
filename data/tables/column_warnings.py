"""Warnings that know which columns they concern, so that a run tells only those about data it uses."""

from collections.abc import Collection, Iterable
from typing import Self

from ..core.columns import split_forecast


class ColumnWarning(str):
    """A warning about some columns. A warning that is a plain string concerns every run."""

    columns: frozenset[str]

    def __new__(cls, text: str, *columns: str) -> Self:
        warning = super().__new__(cls, text)
        warning.columns = frozenset(map(_family, columns))
        return warning


def concerning(warnings: Iterable[str], used: Collection[str]) -> list[str]:
    """The warnings about any of the `used` columns, and those about no column in particular."""
    families = set(map(_family, used))
    return [
        str(warning)
        for warning in warnings
        if not isinstance(warning, ColumnWarning) or not warning.columns or warning.columns & families
    ]


def _family(column: str) -> str:
    """A column goes together with its forecast, and `wind_pu` with the `wind_mw` that it is made from."""
    return split_forecast(column.casefold())[0].removesuffix("_pu").removesuffix("_mw")

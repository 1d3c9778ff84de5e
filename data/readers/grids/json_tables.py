"""Finds the table in a JSON file, so that it is read as the same table in CSV would be."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from ...core.errors import InputError
from .grid import Grid, check_size

_DEEPEST = 4


def parse_json(text: str | bytes, file: str) -> Any:
    """The content of a JSON file."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        line = getattr(error, "lineno", 1)
        raise InputError(f"{file}, line {line}: this is not whole JSON; download it again") from None


def grid_of_json(content: Any, file: str) -> Grid | None:
    """The longest list of records, below a title that has all other values. Rows count from its header."""
    records = max(_lists(content, 0), key=len, default=None)
    if not records:
        return None
    headings = list(dict.fromkeys(key for record in records for key in record))
    check_size(file, len(records), len(headings))
    title = "; ".join(_notes(content, "", 0))
    if '"electricity"' in json.dumps(records[0]) and "capacity" in title:
        title = f"Renewables.ninja; {title}"  # its API does not name itself
    columns = {
        str(index): [title if index == 0 else None, heading, *(_cell(row.get(heading)) for row in records)]
        for index, heading in enumerate(headings)
    }
    grid = Grid.from_cells(file, pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String)), None)
    return replace(grid, rows=grid.rows - 2)


def _lists(content: Any, depth: int) -> Iterator[list[dict[str, Any]]]:
    if isinstance(content, list) and all(isinstance(record, dict) for record in content):
        yield content
    elif isinstance(content, dict) and _is_by_time(content):
        yield [{"time": time, **record} for time, record in content.items()]
    elif isinstance(content, dict) and depth < _DEEPEST:
        for inner in content.values():
            yield from _lists(inner, depth + 1)


def _is_by_time(content: dict[str, Any]) -> bool:
    return all(key[:4].isdigit() and isinstance(record, dict) for key, record in content.items())


def _notes(content: Any, key: str, depth: int) -> Iterator[str]:
    if isinstance(content, dict) and depth < _DEEPEST and not _is_by_time(content):
        for inner_key, inner in content.items():
            yield from _notes(inner, inner_key, depth + 1)
    elif isinstance(content, str | int | float):
        yield f"{key}: {content}"


def _cell(value: Any) -> str | None:
    return None if value is None or isinstance(value, dict | list) else str(value)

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
    leaves = list(_leaves(content, "", 0))
    lists = (
        value
        for _, value in leaves
        if isinstance(value, list) and all(isinstance(row, dict) for row in value)
    )
    records = max(lists, key=len, default=None)
    if not records:
        return None
    headings = list(dict.fromkeys(key for record in records for key in record))
    check_size(file, len(records), len(headings))
    title = "; ".join(f"{key}: {value}" for key, value in leaves if _cell(value) is not None)
    if '"electricity"' in json.dumps(records[0]) and "capacity" in title:
        title = f"Renewables.ninja; {title}"  # its API does not name itself
    columns = {
        str(index): [title if index == 0 else None, heading, *(_cell(row.get(heading)) for row in records)]
        for index, heading in enumerate(headings)
    }
    grid = Grid.from_cells(file, pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String)), None)
    return replace(grid, rows=grid.rows - 2)


def _leaves(content: Any, key: str, depth: int) -> Iterator[tuple[str, Any]]:
    """Each value within nested objects, with its key. Records that are keyed by time become a list."""
    if not isinstance(content, dict):
        yield key, content
    elif all(time[:4].isdigit() and isinstance(record, dict) for time, record in content.items()):
        yield key, [{"time": time, **record} for time, record in content.items()]
    elif depth < _DEEPEST:
        for inner_key, inner in content.items():
            yield from _leaves(inner, inner_key, depth + 1)


def _cell(value: Any) -> str | None:
    return None if value is None or isinstance(value, dict | list) else str(value)

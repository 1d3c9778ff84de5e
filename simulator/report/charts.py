"""Charts as plain data for plotly.js. Plotly's own figure classes would take seconds to check them."""

import json
from base64 import b64encode
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
import polars as pl

from ..results.tables import item_labels
from .markup import Html, tag

Trace = dict[str, Any]

BLUE = "#2563a8"
ORANGE = "#e08a1e"
GREEN = "#2f9461"
RED = "#c8453c"
PURPLE = "#7e5cb0"
TEAL = "#2aa3b5"
INK = "#1d2733"
GREY = "#8a94a0"
_PALETTE = (
    BLUE,
    ORANGE,
    GREEN,
    PURPLE,
    RED,
    TEAL,
    "#8c6239",
    "#d377ae",
    "#9aa32c",
    "#5b6b7f",
    "#7fb0e0",
    INK,
)
MOST_SERIES = len(_PALETTE)

_ITEM_COLOURS = {
    "day_ahead": BLUE,
    "intraday_auction": "#7fb0e0",
    "intraday_continuous": "#3fa7b8",
    "afrr_up_capacity": GREEN,
    "afrr_down_capacity": "#8fcfa8",
    "afrr_up_energy": ORANGE,
    "afrr_down_energy": "#f3c784",
    "fcr_capacity": TEAL,
    "imbalance": PURPLE,
    "reserve_shortfall": RED,
    "degradation": "#5b6b7f",
    "operation": "#b4bcc6",
    "fuel": "#8c6239",
    "fees": "#d377ae",
}
_SPARE = ("#6b8e23", "#c5d86d", "#a0522d", "#deb887", "#4b3f8f", "#b8860b", "#c71585", "#2f4f4f")


def item_colour(item: str) -> str:
    """An item with no colour of its own takes a spare one, by its place among such items."""
    others = [name for name in item_labels() if name not in _ITEM_COLOURS]
    return _ITEM_COLOURS.get(item) or _SPARE[others.index(item) % len(_SPARE)]


def colour(number: int) -> str:
    return _PALETTE[number % len(_PALETTE)]


def literal(text: str) -> str:
    """Plotly reads tags in its labels, and `%{...}` in its templates."""
    return escape(text, quote=False).replace("%{", "%&#123;")


def packed(values: Any, dtype: str = "f4") -> dict[str, str]:
    """A long array as base64, which is smaller than digits and far quicker to write and to read."""
    array = np.ascontiguousarray(values.to_numpy() if isinstance(values, pl.Series) else values, f"<{dtype}")
    shape = {"shape": ",".join(map(str, array.shape))} if array.ndim > 1 else {}
    return {"dtype": dtype, "bdata": b64encode(array.tobytes()).decode(), **shape}


def axis(title: str = "", **keys: Any) -> dict[str, Any]:
    return {"title": {"text": literal(title)}, **keys}


def day_axis(days: int) -> dict[str, Any]:
    """Plotly would mark the hours between a few days."""
    return {"type": "date"} | ({"dtick": 86_400_000, "tickformat": "%-d %b"} if days <= 10 else {})


def line(name: str, x: pl.Series, y: pl.Series, shade: str, **style: Any) -> Trace:
    mode = "lines" if len(x) > 1 else "markers"
    style = {"color": shade, "width": 2} | style
    return {"name": literal(name), "x": x.to_list(), "y": packed(y, "f8"), "mode": mode, "line": style}


def running_total(name: str, daily: pl.DataFrame, column: str, shade: str, **style: Any) -> Trace:
    return line(name, daily["day"], daily[column].cum_sum(), shade, **style)


def bars(name: str, x: pl.Series, y: pl.Series, shade: str) -> Trace:
    return {
        "type": "bar",
        "name": literal(name),
        "x": list(x),
        "y": packed(y, "f8"),
        "marker": {"color": shade},
    }


def chart(traces: Sequence[Trace], height: int = 320, **layout: Any) -> Html:
    return drawn("chart", {"data": traces, "layout": layout}, height) if traces else Html()


def drawn(kind: str, content: Mapping[str, Any], height: int) -> Html:
    """A place on the page, with the data from which `report.js` fills it."""
    text = json.dumps(content, separators=(",", ":"), default=str, allow_nan=False).replace("<", "\\u003c")
    data = tag("script", Html(text), type="application/json")
    return tag("div", data, data_draw=kind, data_height=str(height), style=f"min-height:{height}px")

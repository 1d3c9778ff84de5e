"""What a sweep over risk aversion gives up in value, and what that buys on the worst days."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

from ..studies.columns import Row, amount_pattern, numbers
from ..studies.study import Study, label_of, varied_keys
from . import charts
from .charts import axis, literal
from .contrasts import worst_first
from .markup import Html, card, side_by_side, table

_WORST_SHARE = 0.1


class _Point(NamedTuple):
    weight: float
    value: float
    worst_days: float
    """The mean value of the worst tenth of days."""
    worst_day: float


def frontier(study: Study, rows: Sequence[Row], money: str) -> Html:
    """A line through the values of `cvar_weight`, for each strategy and value of the other keys."""
    short = varied_keys(study)
    if (key := next((key for key in short if key.endswith(".cvar_weight")), None)) is None:
        return Html()
    del short[key]
    curves: dict[str, list[_Point]] = {}
    for row in sorted(rows, key=lambda row: row[key]):
        values = worst_first(study, row)["value"].to_numpy()
        worst = values[: ceil(_WORST_SHARE * len(values))]
        name = label_of(row, short, with_strategy=True)
        curves.setdefault(name, []).append(_Point(row[key], row["value"], worst.mean(), worst[0]))
    if not curves:
        return Html()
    curves = dict(list(curves.items())[: charts.MOST_SERIES])
    traces = [_trace(name, points, charts.colour(n)) for n, (name, points) in enumerate(curves.items())]
    chart = charts.chart(
        traces,
        380,
        xaxis=axis(f"Mean of the worst tenth of days, {money}"),
        yaxis=axis(f"Value, {money}"),
        hovermode="closest",
        showlegend=len(traces) > 1,
    )
    return side_by_side(
        card(
            "Value against the worst days", chart, "Labels give cvar_weight. Up and to the right is better."
        ),
        card(
            f"By cvar_weight, {money}",
            _table(curves),
            "These are the days as they settled. A plan guards only against what it could not foresee, so a "
            "day that is poor for a lack of wind or of price spread stays poor.",
        ),
    )


def _trace(name: str, points: Sequence[_Point], shade: str) -> charts.Trace:
    return {
        "name": literal(name),
        "x": [point.worst_days for point in points],
        "y": [point.value for point in points],
        "text": [f"{point.weight:g}" for point in points],
        "mode": "lines+markers+text",
        "textposition": "top right",
        "cliponaxis": False,
        "line": {"color": shade, "width": 2},
        "marker": {"size": 8},
        "hovertemplate": "cvar_weight %{text}<br>value %{y:,.0f}<br>worst days %{x:,.0f}",
    }


def _table(curves: dict[str, list[_Point]]) -> Html:
    pattern = amount_pattern(point.value for points in curves.values() for point in points)
    lines = []
    for name, points in curves.items():
        lines += [[name]] * (len(curves) > 1)
        lines += [[f"{weight:g}", *numbers(pattern, *figures)] for weight, *figures in points]
    return table(("cvar_weight", "Value", "Worst tenth, a day", "Worst day"), lines)

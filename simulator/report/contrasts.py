"""Charts and tables that set a study's runs against each other."""

from collections.abc import Sequence
from math import isnan

import polars as pl

from ..results.tables import item_labels
from ..studies.bootstrap import Estimate
from ..studies.columns import Row, number, numbers, value_pattern
from ..studies.measures import with_history
from ..studies.study import Study
from . import charts
from .charts import axis, item_colour, literal
from .earnings import by_period
from .markup import Html, card, choice, join, table, tag

_WORST_DAYS = 5


def interval_text(estimate: Estimate, pattern: str) -> str:
    if isnan(estimate.low):
        return ""
    return " to ".join(numbers(f"+{pattern}", estimate.low, estimate.high))


def differences(study: Study, rows: Sequence[Row], money: str) -> list[Html]:
    if len(rows) < 2:
        return []
    pattern = value_pattern(rows)

    def cell(row: Row, other: Row) -> str:
        if row is other:
            return ""
        estimate = study.difference(row["run"], other["run"])
        verdict = "gain" if estimate.low > 0 else "loss" if estimate.high < 0 else "unsure"
        amount = tag("span", number(estimate.value, f"+{pattern}"), class_=verdict)
        return join(amount, tag("small", interval_text(estimate, pattern)))

    pairs = table(
        ("", *(row["label"] for row in rows)),
        ([row["label"], *(cell(row, other) for other in rows)] for row in rows),
    )
    baseline = study.table.filter(run=rows[0]["difference_to"])["strategy"][0]
    return [
        card(f"Value above {baseline}, with its 95% interval", _intervals(rows, money)),
        card(
            f"Each row's value above each column's, {money}",
            pairs,
            "A difference in colour has a 95% interval that leaves out zero. One in grey may be chance.",
        ),
    ]


def _intervals(rows: Sequence[Row], money: str) -> Html:
    traces = []
    for n, row in enumerate(rows):
        middle = row["difference"]
        shade = charts.colour(n)
        trace = {
            "x": [middle],
            "y": [n],
            "name": literal(row["label"]),
            "marker": {"color": shade, "size": 11},
        }
        if row["difference_low"] is not None:
            arms = {
                "array": [row["difference_high"] - middle],
                "arrayminus": [middle - row["difference_low"]],
            }
            trace["error_x"] = arms | {"color": shade, "thickness": 2, "width": 5}
        traces.append(trace | {"mode": "markers", "hoverinfo": "x+name"})
    return charts.chart(
        traces, 80 + 34 * len(rows), xaxis=axis(money), yaxis=_run_axis(rows), showlegend=False, hovermode="y"
    )


def cumulative(study: Study, rows: Sequence[Row], money: str) -> Html:
    longest = 0
    views: dict[str, list[charts.Trace]] = {"Added by storage": [], "Above the baseline": [], "Value": []}
    for n, row in enumerate(rows):
        own = study.daily.filter(run=row["run"])
        longest = max(longest, own.height)
        baseline = study.daily.filter(run=row["difference_to"])
        series = {"Value": own["value"]}
        if row["value_without_storage"]:
            series["Added by storage"] = own["added_value"]
        if len(rows) > 1 and own["day"].equals(baseline["day"]):
            series["Above the baseline"] = own["value"] - baseline["value"]
        for view, values in series.items():
            dash = "dot" if row["foresight"] else "solid"
            views[view].append(
                charts.line(row["label"], own["day"], values.cum_sum(), charts.colour(n), dash=dash)
            )
    if not views["Added by storage"]:
        views = {"Value": []} | views
    panels = {
        view: charts.chart(
            lines,
            340,
            yaxis=axis(money),
            xaxis=charts.day_axis(longest),
            showlegend=True,
        )
        for view, lines in views.items()
    }
    return card("Cumulative value", choice(panels))


def by_market(rows: Sequence[Row], money: str) -> Html:
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": label,
            "x": [float(row[item]) for row in rows],
            "marker": {"color": item_colour(item)},
        }
        for item, label in item_labels().items()
        if any(row.get(item) for row in rows)
    ]
    layout = {"xaxis": axis(money), "yaxis": _run_axis(rows), "barmode": "relative", "hovermode": "y unified"}
    return card("Profit by market", charts.chart(traces, 380, **layout))


def by_month(study: Study, rows: Sequence[Row], money: str) -> Html:
    views: dict[str, list[charts.Trace]] = {"Added by storage": [], "Profit": []}
    unit = ""
    for n, row in enumerate(rows):
        unit, periods = by_period(study.daily.filter(run=row["run"]).drop("run"))
        for view, column in (("Profit", "profit"), ("Added by storage", "added_value")):
            if column == "profit" or row["value_without_storage"]:
                views[view].append(
                    charts.bars(row["label"], periods["period"], periods[column], charts.colour(n))
                )
    layout = {"yaxis": axis(money), "xaxis": {"type": "category"}, "showlegend": True}
    return card(
        f"By {unit}", choice({view: charts.chart(bars, 320, **layout) for view, bars in views.items()})
    )


def worst_days(study: Study, rows: Sequence[Row], money: str) -> Html:
    pattern = value_pattern(rows)
    lines = []
    for row in rows:
        worst = worst_first(study, row).head(_WORST_DAYS).select("day", "value").rows()
        lines.append(
            [row["label"], *(join(number(value, pattern), tag("small", str(day))) for day, value in worst)]
        )
    header = ("", "Worst", "2nd", "3rd", "4th", "5th")[: max(map(len, lines), default=0)]
    return card(f"Worst days by value, {money}", table(header, lines))


def worst_first(study: Study, row: Row) -> pl.DataFrame:
    """The days on which a run traded, from the lowest value up."""
    days = study.daily.filter(run=row["run"])
    return with_history(days, study.days_without_history(row["run"])).sort("value", "day")


def _run_axis(rows: Sequence[Row]) -> dict[str, object]:
    ticks = {"tickvals": list(range(len(rows))), "ticktext": [literal(row["label"]) for row in rows]}
    return ticks | {"range": [len(rows) - 0.5, -0.5], "zeroline": False, "showgrid": False}

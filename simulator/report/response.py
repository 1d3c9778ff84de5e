"""How a sweep's figures respond to the keys that were varied."""

import polars as pl

from ..studies.study import Study, label_of, marked_table, varied_keys
from . import charts
from .charts import axis, literal, packed
from .markup import Html, card, choice, join, remark, side_by_side

_MOST_KEYS = 4
_SHARES = ("added_share_of_perfect", "activation_delivered")


def response(study: Study, money: str) -> Html:
    runs = marked_table(study).filter(pl.col("error").is_null())
    short = {key: name for key, name in varied_keys(study).items() if runs[key].n_unique() > 1}
    titles = {
        "npv": f"NPV, {money}" * study.ranks_by_npv,
        "value_per_agent": f"Value per agent, {money}" * (runs["agents"].n_unique() > 1),
        "added_value": f"Added by storage, {money}" * bool(runs["value_without_storage"].abs().sum()),
        "value": f"Value, {money}",
        "added_share_of_perfect": "Added value, as a share of perfect's",
        "median_day_value": f"Median day, {money}",
        "activation_delivered": "Share of activation delivered",
        "cycles": "Full cycles",
        "imbalance_mwh": "Imbalance, MWh",
    }
    titles = {column: title for column, title in titles.items() if title and runs[column].count()}
    cards = []
    for key in sorted(short, key=lambda key: key == "seed")[:_MOST_KEYS]:
        views = {title: _curves(runs, key, short, column, title) for column, title in titles.items()}
        first = next(iter(views))
        main = card(f"{first}, against {short[key]}", views.pop(first))
        cards.append(side_by_side(main, card(f"More against {short[key]}", choice(views))))
    return join(*cards)


def _curves(runs: pl.DataFrame, key: str, short: dict[str, str], column: str, title: str) -> Html:
    """A line per strategy and value of the other keys. Seeds are averaged, and so are too many lines."""
    by = ["strategy", *(other for other in short if other not in (key, "seed"))]
    while by and runs.select(by).n_unique() > charts.MOST_SERIES:
        by.pop()
    y = pl.col(column)
    is_scale = runs[key].dtype.is_numeric() and key != "seed"
    points = runs.drop_nulls(column).group_by(*by, key, maintain_order=True)
    means = points.agg(mean=y.mean(), above=y.max() - y.mean(), below=y.mean() - y.min(), runs=pl.len())
    is_averaged = (means["runs"] > 1).any()
    shown = {other: short[other] for other in by[1:]}
    names_strategy = runs["strategy"].n_unique() > 1 or not shown
    traces = []
    for n, curve in enumerate(means.partition_by(by) if by else [means]):
        curve = curve.sort(key) if is_scale else curve
        trace = {
            "name": literal(
                label_of(curve.row(0, named=True), shown, with_strategy=names_strategy) if by else "Mean"
            ),
            "x": curve[key].to_list() if is_scale else [literal(str(value)) for value in curve[key]],
            "y": packed(curve["mean"], "f8"),
            "mode": "lines+markers",
            "line": {"color": charts.colour(n), "width": 2, "dash": "solid" if is_scale else "dot"},
            "marker": {"size": 8},
        }
        if is_averaged:
            trace["error_y"] = {
                "array": packed(curve["above"]),
                "arrayminus": packed(curve["below"]),
                "thickness": 1,
            }
        traces.append(trace)
    scale = {"tickformat": ".0%", "hoverformat": ".1%"} if column in _SHARES else {}
    scale |= {"rangemode": "tozero"} if column != "value" else {}
    x = axis(short[key], type="linear" if is_scale else "category")
    note = "Points are means over the runs that share them; whiskers reach the least and the most."
    return join(charts.chart(traces, 340, xaxis=x, yaxis=axis(title, **scale)), remark(note * is_averaged))

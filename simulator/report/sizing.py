"""A sweep's NPV over two of its keys, such as power and energy."""

import polars as pl

from ..studies.columns import Row
from ..studies.study import Study, marked_table, varied_keys
from . import charts
from .charts import INK, axis, literal
from .markup import Html, card, choice

_MOST_LABELLED = 100
_MOST_MAPS = 12
_SCALE = [[0, "#e58a83"], [0.5, "#f7f7f5"], [1, "#6fbf95"]]


def size_keys(study: Study) -> list[str]:
    """The varied keys that hold numbers, energy and power first."""
    table = study.table
    keys = [
        k
        for k in study.record["varied"]
        if k != "seed" and table[k].dtype.is_numeric() and table[k].n_unique() > 1
    ]
    return sorted(
        keys,
        key=lambda key: ("energy_" not in key.rpartition(".")[2], "power_" not in key.rpartition(".")[2]),
    )


def edges(study: Study, best: Row) -> list[str]:
    """The sizes whose best value is the least or the most that was tried."""
    short = varied_keys(study)
    table = study.table
    sizes = (key for key in size_keys(study) if key.endswith(("_mw", "_mwh", "_kw", "_kwh")))
    return [short[key] for key in sizes if best[key] in (table[key].min(), table[key].max())]


def npv_map(study: Study, money: str) -> Html:
    """One map for each strategy and each value of any further key. Seeds are averaged."""
    keys = size_keys(study)
    short = varied_keys(study)
    runs = marked_table(study).drop_nulls("npv")
    if len(keys) < 2 or runs.is_empty():
        return Html()
    x, y = keys[:2]
    # Where only the stores are sized, the rest of the plant is a constant that would hide whether they pay.
    rest = runs["npv"] - runs["added_npv"]
    is_rest_fixed = not rest.has_nulls() and rest.ne(0).any() and (rest - rest[0]).abs().lt(0.01).all()
    column = "added_npv" if is_rest_fixed else "npv"
    title = f"{'NPV added by storage' if is_rest_fixed else 'NPV'}, {money}"
    others = [key for key in ("strategy", *short) if key not in (x, y, "seed") and runs[key].n_unique() > 1]
    maps = {}
    for part in (runs.partition_by(others) if others else [runs])[:_MOST_MAPS]:
        label = ", ".join(f"{short.get(key, key)} = {part[key][0]}" for key in others)
        cells = part.group_by(x=x, y=y).agg(z=pl.col(column).mean()).sort("x", "y")
        maps[label] = _map(cells, short[x], short[y])
    return card(f"{title}, by {short[y]} and {short[x]}", choice(maps), "The frame marks the highest.")


def _map(cells: pl.DataFrame, x_name: str, y_name: str) -> Html:
    xs, ys = (cells[key].unique().sort().to_list() for key in ("x", "y"))
    values = {(x, y): z for x, y, z in cells.rows()}
    best = max(values, key=values.__getitem__)
    column = xs.index(best[0])
    row = ys.index(best[1])
    heat = {
        "type": "heatmap",
        "name": "NPV",
        "x": [f"{x:g}" for x in xs],
        "y": [f"{y:g}" for y in ys],
        "z": [[values.get((x, y)) for x in xs] for y in ys],
        "zmid": 0,
        "colorscale": _SCALE,
        "showscale": len(values) > _MOST_LABELLED,
        "xgap": 2,
        "ygap": 2,
        "texttemplate": "%{z:.3s}" * (len(values) <= _MOST_LABELLED),
        "textfont": {"color": INK, "size": 13},
        "hoverongaps": False,
        "hovertemplate": f"{literal(y_name)} %{{y}}, {literal(x_name)} %{{x}}: %{{z:,.0f}}<extra></extra>",
    }
    frame = {"x0": column - 0.49, "x1": column + 0.49, "y0": row - 0.49, "y1": row + 0.49}
    return charts.chart(
        [heat],
        min(120 + 56 * len(ys), 620),
        xaxis=axis(x_name, type="category", showgrid=False),
        yaxis=axis(y_name, type="category", showgrid=False),
        shapes=[frame | {"type": "rect", "line": {"color": INK, "width": 3}}],
        hovermode="closest",
    )

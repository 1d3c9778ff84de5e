"""Single moments in full: a step's merit order, and the largest frequency deviations."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from ...data.core.products import NOMINAL_HZ
from ..results.tables import traded_items
from ..studies.columns import number
from . import charts
from .charts import BLUE, GREY, INK, RED, Trace, axis, literal, packed
from .markup import Html, card, choice, join, tag
from .subject import Subject


def merit_orders(subject: Subject) -> Html:
    results = subject.results
    labels = traded_items()
    owners = {agent["name"]: agent["copy_of"] for agent in results.record["agents"]}
    times = results.table("merit_orders")["time"].unique().to_list()
    if not times:
        return Html()
    gate = ["market", "detail", "time"]
    cleared = results.scan("clearing").filter(pl.col("time").is_in(times)).select(*gate, cleared="price")
    bids = (
        results.scan("merit_orders")
        .filter(pl.col("market").is_in(list(labels)))
        .join(cleared, on=gate, how="left", maintain_order="left")
        .with_columns(pl.col("agent").replace(owners))
        .collect(engine="streaming")
    )
    # The market with the fullest books comes first: a recorded price alone makes a dull merit order.
    others = dict(bids.group_by("market").agg(pl.col("agent").null_count()).iter_rows())
    if subject.scenario.market.day_ahead.model in ("recorded", "impact"):
        others["day_ahead"] = 0
    others["intraday_auction"] = -1
    books: dict[Any, pl.DataFrame] = bids.partition_by(gate, as_dict=True)
    order = sorted(books, key=lambda key: (-others[key[0]], list(labels).index(key[0]), key[2]))
    agents = list(dict.fromkeys(owners.values()))
    panels = {}
    for market, detail, time in order:
        label = f"{labels[market]} {detail}".strip() + subject.spell(time, ", %Y-%m-%d %H:%M")
        panels[label] = _book(books[market, detail, time], agents, subject.price_unit(market))
    note = (
        "Orders stand in the order they are taken. A filled marker is an agent's order that was awarded, "
        "wholly or in part. Where the data holds only prices, the others are one block at that price."
    )
    return card("Merit order of one step", choice(panels), note)


def _book(book: pl.DataFrame, agents: Sequence[str], unit: str) -> Html:
    cleared = book["cleared"][0]
    size = pl.col("offered_mw").abs()
    # In a market with no price limits, an order at any price has an infinite one.
    price = pl.col("price").replace({-np.inf: -1e4, np.inf: 1e4})
    book = book.with_columns(price, buys=pl.col("offered_mw") < 0, size=size)
    book = book.with_columns(end=size.cum_sum().over("buys"))
    traces = [_staircase(side) for side in book.partition_by("buys")]
    own = book.drop_nulls("agent")
    for (name,), orders in list(own.partition_by("agent", as_dict=True).items())[: charts.MOST_SERIES]:
        traces += _marks(orders, str(name), charts.colour(agents.index(str(name))))
    volume_mw = book.filter(buys=False)["awarded_mw"].sum()
    prices = own["price"].to_list() or [0.0]
    if cleared is not None:
        name = f"Cleared at {cleared:,.2f}"
        style = {"color": INK, "width": 1, "dash": "dot"}
        cross = {"x": [0, volume_mw], "y": [cleared, cleared], "mode": "lines+markers", "line": style}
        traces.append(
            cross | {"name": name, "marker": {"size": [0, 9], "symbol": "x-thin", "line": {"width": 2}}}
        )
        prices.append(cleared)
    y = axis(unit, range=_price_range(prices, book["price"].to_numpy()))
    return charts.chart(
        traces, 380, xaxis=axis("MW offered", rangemode="tozero"), yaxis=y, hovermode="closest"
    )


def _price_range(wanted: Sequence[float], offered: Any) -> list[float]:
    """Books end in bids at thousands, which would flatten the part where the market clears."""
    low = min(0.0, *wanted)
    high = max(0.0, *wanted)
    reach = max(high - low, float(np.median(np.abs(offered))), 1.0)
    low = max(low - reach, min(low, offered.min()))
    high = min(high + reach, max(high, offered.max()))
    margin = 0.06 * max(high - low, 1.0)
    return [float(low - margin), float(high + margin)]


def _staircase(side: pl.DataFrame) -> Trace:
    buys = side["buys"][0]
    return {
        "name": "Purchases" if buys else "All offers",
        "x": packed(np.append(0, side["end"])),
        "y": packed(np.append(side["price"], side["price"][-1])),
        "mode": "lines",
        "line": {"shape": "hv", "color": GREY, "width": 2, "dash": "dash" if buys else "solid"},
        "hovertemplate": "%{y:,.2f} from %{x:,.1f} MW<extra></extra>",
    }


def _marks(orders: pl.DataFrame, name: str, colour: str) -> list[Trace]:
    end, size, price = (orders[column].to_numpy() for column in ("end", "size", "price"))
    gaps = np.full(len(end), np.nan)
    group = {"legendgroup": name, "name": literal(name)}
    spans = {
        "x": packed(np.column_stack([end - size, end, gaps]).ravel()),
        "y": packed(np.column_stack([price, price, gaps]).ravel()),
        "mode": "lines",
        "line": {"color": colour, "width": 6},
        "showlegend": False,
        "hoverinfo": "skip",
    }
    symbols = ["diamond" if awarded else "diamond-open" for awarded in orders["awarded_mw"]]
    markers = {
        "x": packed(end - size / 2),
        "y": packed(price),
        "mode": "markers",
        "marker": {"color": colour, "size": 12, "symbol": symbols},
        "customdata": orders.select("offered_mw", "awarded_mw").rows(),
        "hovertemplate": "%{customdata[0]:,.2f} MW at %{y:,.2f}<br>awarded %{customdata[1]:,.2f} MW",
    }
    return [group | spans, group | markers]


def frequency_events(subject: Subject) -> Html:
    note = "The largest deviations of the run, at the frequency's own resolution."
    return card("Frequency events", choice(dict(_events(subject))), note)


def _events(subject: Subject) -> Iterator[tuple[str, Html]]:
    apart = pl.col("time").diff() >= timedelta(minutes=subject.scenario.step_minutes)
    events = (
        subject.of_first_copy("response")
        .sort("time")
        .with_columns(
            event=apart.fill_null(False).cum_sum(),
            deviation=(pl.col("frequency_hz") - NOMINAL_HZ).abs(),
        )
        .collect(engine="streaming")
        .partition_by("event")
    )
    for event in sorted(events, key=lambda samples: -samples["deviation"].to_numpy().max()):
        peak = event.row(event["deviation"].arg_max() or 0, named=True)
        label = f"{peak['frequency_hz']:.3f} Hz on {subject.spell(peak['time'], '%Y-%m-%d at %H:%M:%S')}"
        yield label, join(_event_chart(subject, event), tag("p", f"{label}. {_delivery(subject, event)}"))


def _event_chart(subject: Subject, event: pl.DataFrame) -> Html:
    unit, scale = subject.power_unit

    def line(name: str, values: pl.Series, colour: str) -> Trace:
        return {"mode": "lines", "name": name, "y": packed(values), "line": {"color": colour, "width": 1.5}}

    due = line("Response due", event["due_mw"] * scale, BLUE) | {"yaxis": "y2", "fill": "tozeroy"}
    content = {
        "data": [line("Frequency", event["frequency_hz"], RED), due],
        "times": packed(event["time"].dt.epoch("ms"), "f8"),
        "clock": subject.clock(event["time"]),
        "layout": {
            "xaxis": {"anchor": "y2"},
            "yaxis": axis("Hz", domain=[0.54, 1], hoverformat=".3f"),
            "yaxis2": axis(unit, domain=[0, 0.46]),
        },
    }
    return charts.drawn("chart", content, 420)


def _delivery(subject: Subject, event: pl.DataFrame) -> str:
    during = subject.of_first_copy("dispatch").filter(
        pl.col("time").is_between(event["time"][0], event["time"][-1])
    )
    missed = during.select(pl.col("missed_response_mw").sum() / pl.col("time").n_unique()).collect().item()
    if not (due := np.abs(event["due_mw"].to_numpy()).mean()):
        return "The plant had sold no response for these steps."
    return f"The plant gave {number(max(1 - missed / due, 0), '.1%')} of the response due in these steps."

"""The step-by-step view that can be zoomed, and the day-by-hour heat maps."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from ...data.core.products import meter_prefix
from ...markets.registry import MARKETS
from ..results.queries import AMOUNT
from ..results.tables import traded_items
from . import charts
from .brief import kind_label
from .charts import BLUE, GREEN, GREY, INK, PURPLE, RED, Trace, item_colour, literal, packed
from .markup import Html, join, remark
from .subject import Subject

_MOST_ASSETS = 6
_PANEL_HEIGHT = 150
_DIVERGING = [[0, "#b2182b"], [0.3, "#f0a582"], [0.5, "#f7f7f7"], [0.7, "#8fbfdf"], [1, "#1b5397"]]
_RISING = [[0, "#f7fafc"], [0.5, "#6fb0d6"], [1, "#143d73"]]

Panel = tuple[str, list[Trace | None]]


def timeline(subject: Subject) -> Html:
    steps = subject.steps
    panels = [
        {"title": literal(title), "traces": shown}
        for title, traces in _panels(subject)
        if (shown := [trace for trace in traces if trace])
    ]
    if subject.agent:
        days = subject.daily.select("day", value="profit")
        overview = f"Profit per day, {subject.currency}"
    else:
        by_day = steps.group_by(day=pl.col("local").dt.date(), maintain_order=True)
        days = by_day.agg(value=pl.col("price").mean())
        overview = "Mean day-ahead price per day"
    first = subject.first_shown_day
    days = days.filter(pl.col("day") >= first)
    content = {
        "minutes": packed(steps["time"].dt.epoch("s") // 60, "i4"),
        "stepMinutes": subject.scenario.step_minutes,
        "clock": subject.clock(steps["time"]),
        "panels": panels,
        "overview": {
            "title": literal(overview),
            "days": days["day"].to_list(),
            "values": packed(days["value"]),
        },
        "focus": _notable_day(subject, days),
    }
    notes = [
        f"This is {subject.agent.names[0]}." if subject.agent and subject.agent.count > 1 else "",
        f"This view and the heat map begin on {first}." if first > subject.scenario.start else "",
        "Drag to zoom. Click a legend entry to show or hide its series.",
    ]
    view = charts.drawn("timeline", content, 40 + _PANEL_HEIGHT * len(panels))
    return join(view, remark(" ".join(filter(None, notes))))


def heat_maps(subject: Subject) -> dict[str, Html]:
    """The day-by-hour heat maps, by their titles."""
    views = {}
    unit, scale = subject.power_unit
    money = subject.currency
    if subject.agent:
        if stores := subject.portfolio.stores:
            views["Storage power into the grid"] = subject.total(stores, "power_mw"), unit
            views["Stored energy"] = subject.total(stores, "energy_mwh"), f"{unit}h"
        amounts = subject.of_all_copies("ledger").group_by("time").agg(AMOUNT.sum())
        per_hour = AMOUNT.cast(pl.Float64) * 60 / subject.scenario.step_minutes
        views["Profit"] = subject.series(amounts, per_hour).fill_null(0), f"{money}/h"
        views["Power into the grid"] = (
            subject.series(subject.of_first_copy("meter"), "power_mw") * scale,
            unit,
        )
    views["Day-ahead price"] = subject.steps["price"], f"{money}/MWh"
    return {title: _heat_map(subject, *view) for title, view in views.items()}


def _heat_map(subject: Subject, values: pl.Series, unit: str) -> Html:
    local = subject.steps["local"].dt
    days = local.date().unique(maintain_order=True)
    cell = (local.hour().cast(pl.Int64) * len(days) + (local.date() - days[0]).dt.total_days()).to_numpy()
    sums, counts = (np.bincount(cell, weights, 24 * len(days)) for weights in (values.to_numpy(), None))
    means = np.divide(sums, counts, out=np.full(len(sums), np.nan), where=counts > 0).reshape(24, -1)
    # A few spikes would otherwise leave all other hours one colour.
    low, high = np.nanquantile(means, [0.005, 0.995]).tolist()
    if low == high:
        low = float(np.nanmin(means))
        high = float(np.nanmax(means))
    if low < -0.02 * high:
        high = max(high, -low)
        scale = {"colorscale": _DIVERGING, "zmin": -high, "zmax": high}
    else:
        scale = {"colorscale": _RISING, "zmin": low, "zmax": high if high > low else low + 1}
    reading = f"<br>%{{z:,.2f}} {literal(unit)}<extra></extra>"
    own_label = {"showscale": False, "hovertemplate": "%{text}" + reading}
    halves = [cells | scale | own_label for cells in _repeated_hours(subject, values)]
    trace = {
        "type": "heatmap",
        # With edges, the only day of a short run is a day wide too.
        "x": [f"{day} 12:00" for day in (days[0] - timedelta(1), *days)],
        "y0": 0.5,
        "dy": 1,
        "z": packed(means),
        "colorbar": {"title": {"text": literal(unit)}, "thickness": 12, "outlinewidth": 0},
        "hovertemplate": "%{x|%a %-d %b %Y}" + reading,
    }
    hours = charts.axis("Hour of the day", range=[24, 0], dtick=6, showgrid=False, zeroline=False)
    return charts.chart(
        [trace | scale, *halves], 300, yaxis=hours, xaxis=charts.day_axis(len(days)), hovermode="closest"
    )


def _repeated_hours(subject: Subject, values: pl.Series) -> Iterator[Trace]:
    """For an hour that the clock shows twice: two half cells, which cover the cell of their mean."""
    local = pl.col("local")
    steps = subject.steps.with_columns(value=values).filter(local.is_duplicated())
    for (day, hour), repeated in steps.group_by(
        day=local.dt.date(), hour=local.dt.hour(), maintain_order=True
    ):
        turns = (repeated.head(repeated.height // 2), repeated.tail(repeated.height // 2))
        yield {
            "type": "heatmap",
            "x": [f"{day - timedelta(1)} 12:00", f"{day} 12:00"],  # x and y are the cells' edges.
            "y": [hour, hour + 0.5, hour + 1],
            "z": [[turn["value"].fill_nan(None).mean()] for turn in turns],
            "text": [[subject.spell(turn["time"][0], "%Y-%m-%d %H:%M")] for turn in turns],
        }


def _notable_day(subject: Subject, days: pl.DataFrame) -> Any:
    """The view opens on the largest frequency deviation or, without one, on the best day."""
    spread = pl.col("highest_hz") - pl.col("lowest_hz")
    event = (
        subject.results.scan("frequency").top_k(1, by=spread).select(subject.local_time.dt.date()).collect()
    )
    return event.item() if event.height else days["day"][days["value"].arg_max() or 0]


def _series(name: str, values: pl.Series, colour: str, **style: Any) -> Trace | None:
    """A series that is zero throughout is left out."""
    if not values.abs().sum():
        return None
    return {"name": literal(name), "values": packed(values), "colour": colour, **style}


def _panels(subject: Subject) -> Iterator[Panel]:
    yield from _price_panels(subject)
    if subject.agent is None:
        return
    unit, scale = subject.power_unit
    rows = subject.of_first_copy("meter")
    columns = (name for name in rows.collect_schema() if name.endswith("_mw"))
    meter = subject.by_step(rows, **{name.removesuffix("_mw"): pl.col(name) * scale for name in columns})
    dispatch = subject.of_first_copy("dispatch")
    portfolio = subject.portfolio
    total = subject.total

    def each(assets: Any, column: str, factor: float, **style: Any) -> Iterator[Trace | None]:
        for n, asset in enumerate(assets[:_MOST_ASSETS]):
            values = subject.series(dispatch.filter(asset=asset.name), column)
            more = f" ({len(assets) - _MOST_ASSETS} more are not shown)" * (
                n + 1 == _MOST_ASSETS < len(assets)
            )
            yield _series(asset.name + more, values * factor, charts.colour(n), **style)

    position = [
        _series("Sold, net", meter["sold"], BLUE, fill=True),
        _series("Metered", meter["power"], INK),
        _series("Wind and sun available", total(portfolio.renewables, "max_mw"), GREEN, hidden=True),
    ]
    yield f"Position, {unit}", position
    if len(portfolio.assets) > 1 or any(asset.follows_plan for asset in portfolio.assets):
        groups = {"Storage": list(portfolio.stores), "Buildings": list(portfolio.zones)}
        for asset in portfolio.assets:
            if asset.is_steered and not (asset.stores_energy or asset.keeps_warm or asset.follows_weather):
                groups.setdefault(kind_label(asset), []).append(asset)
        flexible = [
            _series(name, total(own, "power_mw"), charts.colour(n))
            for n, (name, own) in enumerate(groups.items())
        ]
        yield f"Flexible assets, {unit}", flexible
    up, down = (pl.sum_horizontal(f"^.*activated_{side}$") for side in ("up", "down"))
    reserve = [
        *_reserves_sold(meter),
        _series("Activated, net", meter.select(up - down).to_series(), INK),
        _series("Frequency response", total(portfolio.stores, "response_mw"), RED),
    ]
    yield f"Reserve, {unit}", reserve
    levels = dispatch.drop_nulls("energy_mwh").select("asset").unique().collect()
    stores = [asset for asset in portfolio.assets if asset.name in levels["asset"]]
    yield (
        f"Stored energy, {unit}h",
        list(each(stores, "energy_mwh", scale, level=True, fill=len(stores) == 1)),
    )
    if zones := portfolio.zones:
        limits = sorted(
            {limit for zone in zones for limit in (zone.temperature_min_c, zone.temperature_max_c)}
        )
        outside = subject.series(subject.results.scan("inputs"), "temperature_c")
        temperatures = [
            *each(zones, "temperature_c", 1, level=True),
            _series("Outside", outside, GREY, hidden=True),
            {"name": "Comfort limits", "limits": limits, "colour": GREY},
        ]
        yield "Zone temperature, °C", temperatures
    if any(MARKETS[name].reserve_kind == "response" for name in subject.agent.markets):
        hz = subject.by_step(subject.results.scan("frequency"), low="lowest_hz", high="highest_hz")
        yield "Frequency, Hz", [_series("Lowest", hz["low"], RED), _series("Highest", hz["high"], BLUE)]


def _reserves_sold(meter: pl.DataFrame) -> Iterator[Trace | None]:
    """Each reserve's capacity, drawn downward where it takes power from the grid."""
    for name, market in MARKETS.items():
        for side, sign in (("up", 1), ("down", -1), ("", 1), ("low", 1), ("high", -1)):
            column = "_".join(filter(None, (meter_prefix(name), side)))
            if market.reserve_kind and column in meter.columns:
                item = next(
                    item for item in market.items() if f"_{side}_" in item or side not in ("up", "down")
                )
                yield _series(
                    f"{market.label} {side}".strip(), sign * meter[column], item_colour(item), fill=True
                )


def _price_panels(subject: Subject) -> Iterator[Panel]:
    clearing = subject.results.scan("clearing")
    inputs = subject.results.scan("inputs")

    def price(market: str, **style: Any) -> Trace | None:
        # Where several gates trade a step, their mean stands for them.
        means = clearing.filter(market=market).group_by("time").agg(pl.col("price").mean())
        values = subject.series(means, "price")
        return _series(traded_items()[market], values, item_colour(market), **style)

    imbalance = [
        _series(f"Imbalance, {side}", subject.series(inputs, column), colour, hidden=True)
        for side, colour in (("long", PURPLE), ("short", RED))
        if (column := f"imbalance_{side}_price") in inputs.collect_schema()
    ]
    held = {item for name in subject.results.record["markets"] for item in MARKETS[name].items()}
    items = [item for item in traded_items() if item in held]
    energy = [
        price(item, hidden=item.endswith("_energy"))
        for item in items
        if not item.endswith(("_capacity", "_continuous"))
    ]
    yield (
        f"Energy price, {subject.currency}/MWh",
        [*energy, *imbalance],
    )
    capacity = [price(item) for item in items if item.endswith("_capacity")]
    yield f"Reserve price, {subject.currency}/MW/h", capacity

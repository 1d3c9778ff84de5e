"""Where one agent's money came from, and when."""

import polars as pl

from ..results.tables import item_labels
from ..studies.columns import amount_pattern, number, numbers
from . import charts
from .charts import BLUE, GREY, INK, axis, item_colour
from .markup import Html, card, join, side_by_side, table
from .subject import Subject

_EXTREME_DAYS = 5
_MOST_DAYS_AS_BARS = 45


def earnings(subject: Subject) -> Html:
    daily = subject.daily
    money = axis(subject.currency, rangemode="tozero")
    traded = subject.traded_days
    waited = daily.height - traded.height
    days = charts.day_axis(daily.height)
    items = {item: label for item, label in item_labels().items() if item in daily.columns}
    pattern = amount_pattern(daily.drop("day").sum().row(0))
    unit, periods = by_period(daily)
    names = periods["period"]
    dots = {"mode": "markers", "marker": {"color": INK, "size": 8, "line": {"color": "white", "width": 1}}}
    cumulative = [charts.running_total("Profit", daily, "profit", INK, width=3)]
    stacked = [charts.line("Profit", names, periods["profit"], INK) | dots]
    for item, label in items.items():
        cumulative.append(charts.running_total(label, daily, item, item_colour(item), width=1.5))
        stacked.append(charts.bars(label, names, periods[item], item_colour(item)))
    return join(
        side_by_side(
            card("Cumulative profit", charts.chart(cumulative, 360, yaxis=money, xaxis=days)),
            card(
                f"Profit by market and {unit}",
                charts.chart(stacked, 360, yaxis=money, xaxis={"type": "category"}, barmode="relative"),
            ),
        ),
        side_by_side(
            card(
                f"Profit by market, {subject.currency}",
                _by_item(daily, items, pattern),
                "A mean far above the median means that a few days made the total.",
            ),
            card(
                f"Worst and best days, {subject.currency}",
                _extreme_days(traded, pattern),
                f"{waited} day(s) spent waiting for history are left out." * bool(waited),
            ),
        ),
        _expectations(subject, pattern),
    )


def by_period(daily: pl.DataFrame) -> tuple[str, pl.DataFrame]:
    """Sums by day, month or year, whichever gives a readable number of bars."""
    if daily.height <= _MOST_DAYS_AS_BARS:
        unit = "day"
    else:
        unit = "year" if daily.height > _MOST_DAYS_AS_BARS * 31 else "month"
    month = "%b" if daily["day"].dt.year().n_unique() == 1 else "%b %Y"
    pattern = {"day": "%d %b", "month": month, "year": "%Y"}[unit]
    periods = daily.group_by(period=pl.col("day").dt.strftime(pattern), maintain_order=True)
    return unit, periods.agg(pl.exclude("day").sum())


def _by_item(daily: pl.DataFrame, items: dict[str, str], pattern: str) -> Html:
    rows = []
    for key, label in (items | {"profit": "Profit"}).items():
        days = daily[key]
        rows.append([label, *numbers(pattern, days.sum(), days.mean(), days.median())])
    return table(("", "Total", "Mean day", "Median day"), rows, bold=[len(items)])


def _extreme_days(daily: pl.DataFrame, pattern: str) -> Html:
    days = daily.sort("profit", "day").select("day", "profit").rows()
    ranked = [(f"{day:%a %Y-%m-%d}", number(profit, pattern)) for day, profit in days]
    count = min(_EXTREME_DAYS, (len(ranked) + 1) // 2)
    rows = ((str(n + 1), *ranked[n], *ranked[-1 - n]) for n in range(count))
    return table(("", "Worst", "Profit", "Best", "Profit"), rows)


def _expectations(subject: Subject, pattern: str) -> Html:
    both = pl.col("expected", "realised").cast(pl.Float64).sum()
    stated = subject.of_all_copies("expected").group_by("day", "item").agg(both).sort("day", "item").collect()
    if stated.is_empty():
        return Html()
    days = stated.group_by("day", maintain_order=True).agg(both)
    parts = {label: stated.filter(item=item) for item, label in item_labels().items()} | {"Together": days}
    rows = []
    for label, part in parts.items():
        expected = part["expected"]
        realised = part["realised"]
        if expected.abs().sum() or realised.abs().sum():
            figures = (expected.sum(), realised.sum(), expected.median(), realised.median())
            rows.append([label, *numbers(pattern, *figures)])
    header = ("", "Expected", "Realised", "Median day, expected", "Median day, realised")
    lines = [
        charts.running_total("Expected", days, "expected", GREY, dash="dash"),
        charts.running_total("Realised", days, "realised", BLUE),
    ]
    return side_by_side(
        card(
            f"Expected and realised, {subject.currency}",
            table(header, rows, bold=[len(rows) - 1]),
            "What the strategy expected when it bid, beside what it was paid for those days and items.",
        ),
        card(
            "Expected and realised, cumulative",
            charts.chart(
                lines,
                280,
                yaxis=axis(subject.currency, rangemode="tozero"),
                xaxis=charts.day_axis(days.height),
            ),
        ),
    )

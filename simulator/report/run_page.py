"""The report of one run."""

from collections.abc import Mapping, Sequence

import polars as pl

from ..results.results import Results
from ..results.tables import traded_items
from ..studies.columns import amount_pattern, numbers
from . import charts
from .assumptions import assumptions, period, warnings
from .brief import brief
from .detail_charts import frequency_events, merit_orders
from .earnings import earnings
from .markup import Html, card, choice, join, remark, section, table
from .page import flags_of, page
from .run_headline import run_headline
from .subject import Subject, subjects_of
from .timeline import heat_maps, timeline

_MOST_SUBJECTS = 8
_MOST_SHOWN_STEPS = 150_000
"""The limit for all timelines together, so that the page stays quick to write and to open."""


def run_page(results: Results) -> str:
    subjects = subjects_of(results)
    first = subjects[0]
    shown = subjects[:_MOST_SUBJECTS]
    agents = first.scenario.agents
    if len(agents) == 1:
        title = f"{first.label} run by {agents[0].strategy}"
    else:
        title = f"{len(results.record['agents']):,} agents" if agents else "The markets, replayed"
    flags = (
        flags_of(results.record) + ["deliberate imbalance"] * results.summary["deliberate_imbalance"].any()
    )
    sections = [
        section("Agents", _agents(subjects) if len(agents) > 1 else ""),
        section("Earnings", choice({subject.label: earnings(subject) for subject in shown if subject.agent})),
        operation({subject.label: subject for subject in subjects}),
        section("Markets", _prices(first), merit_orders(first)),
        assumptions(first.scenario, results.record),
        warnings(results.warnings),
    ]
    headline = join(brief(agents, results.record), run_headline(subjects) if agents else "")
    return page(title, period(first.scenario), flags, headline, sections)


def operation(subjects: Mapping[str, Subject], *, always_named: bool = False) -> Html:
    """The timelines, heat maps and frequency events of as many subjects as the page has room for."""
    if not subjects:
        return Html()
    steps = next(iter(subjects.values())).steps.height
    shown = dict(list(subjects.items())[: min(_MOST_SUBJECTS, _MOST_SHOWN_STEPS // steps)])
    views = {
        label: join(
            card("Step by step" + f": {label}" * always_named, timeline(subject)),
            frequency_events(subject),
            card("Day by hour", choice(heat_maps(subject)), "Click a day to see it step by step."),
        )
        for label, subject in shown.items()
    }
    left_out = f"The first {len(shown)} of {len(subjects)} are shown." if len(shown) < len(subjects) else ""
    return section("Operation", choice(views), remark(left_out))


def _agents(subjects: Sequence[Subject]) -> Html:
    money = subjects[0].currency
    pattern = amount_pattern(subject.daily["profit"].sum() for subject in subjects)
    rows = []
    lines = []
    for n, subject in enumerate(subjects):
        if agent := subject.agent:
            daily = subject.daily
            each = daily["profit"] / agent.count
            worst = (subject.traded_days["profit"] / agent.count).min()
            figures = (daily["profit"].sum(), each.sum(), each.median(), worst)
            rows.append([subject.label, agent.strategy, *numbers(pattern, *figures)])
            lines.append(charts.line(subject.label, daily["day"], each.cum_sum(), charts.colour(n)))
    header = ("", "Strategy", "Profit", "Per agent", "Median day, per agent", "Worst day, per agent")
    cumulative = charts.chart(
        lines[: charts.MOST_SERIES],
        yaxis=charts.axis(money),
        xaxis=charts.day_axis(subjects[0].scenario.days),
    )
    return join(
        card(f"Profit, {money}", table(header, rows)), card("Cumulative profit per agent", cumulative)
    )


def _prices(subject: Subject) -> Html:
    price = pl.col("price")
    figures = {
        "Mean": price.mean(),
        "Median": price.median(),
        "Lowest": price.min(),
        "Highest": price.max(),
        "Mean paid": pl.col("average_price").mean(),
        "Mean volume, MW": pl.col("volume_mw").mean(),
    }
    rows = []
    for market, label in traded_items().items():
        cleared = subject.results.scan("clearing").filter(market=market)
        values = cleared.select(**figures).collect(engine="streaming").row(0)
        if values[-1] is not None:
            unit = subject.price_unit(market)
            rows.append([f"{label}, {unit}", *numbers(".2f", *values)])
    return card("Marginal prices", table(("", *figures), rows))

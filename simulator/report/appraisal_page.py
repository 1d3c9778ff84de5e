"""The report of an appraisal."""

from collections.abc import Sequence

import polars as pl

from ..appraisal.appraisal import Appraisal
from ..appraisal.wording import verdict_table
from ..results.foresight import heading_mark
from ..results.text_tables import counted
from ..scenario.investment import InvestmentSettings
from ..scenario.settings import ScenarioSettings
from ..studies.bootstrap import RESAMPLES
from ..studies.columns import Row, amount_pattern, irr_text, number, payback_text
from . import charts
from .assumptions import assumptions, period, warnings
from .brief import brief
from .charts import BLUE, GREEN, INK, ORANGE, axis
from .earnings import earnings
from .markup import Html, card, choice, join, section, side_by_side, table, tag, tiles
from .page import flags_of, page
from .subject import subjects_of

_MOST_AGENTS = 8
_COLUMNS = {
    "energy_mwh": "Capacity at its end, MWh",
    "profit": "Profit",
    "unpaid_degradation": "Degradation, not paid out",
    "fixed_cost": "Fixed cost",
    "capex": "Capex",
    "augmentation": "Augmentation",
    "cash_flow": "Cash flow",
    "discounted_cash_flow": "Discounted",
    "added_cash_flow": "Added by storage",
}
_DOWNSIDE = (
    f"P90 is the figure that nine in ten of {RESAMPLES:,} resamples of the data's weeks exceed. It covers "
    "the luck of these weeks and nothing else. It leaves out other years' price levels, markets that fill "
    "up, changes of rules, faster fade and higher costs, which usually matter more: try those with "
    "investment.price_trend and a sweep. The worst year is the worst of this life, before augmentation."
)


def appraisal_page(appraisal: Appraisal) -> str:
    record = appraisal.record
    scenario = ScenarioSettings.model_validate(record["scenario"])
    terms = scenario.investment
    assert terms
    money = scenario.market.currency
    headlines = {}
    flows = {}
    figures = {}
    for agent in scenario.agents[:_MOST_AGENTS]:
        name = agent.names[0]
        row = appraisal.table.filter(agent=name).row(0, named=True)
        entry = next(entry for entry in record["agents"] if entry["name"] == name)
        unit = money + heading_mark([entry])
        headlines[agent.name] = _headline(row, terms, money, entry["foresight"])
        flows[agent.name] = _cash_flow(appraisal.cashflow.filter(agent=name), row, unit)
        figures[agent.name] = _figures(row, unit)
    first_year = subjects_of(appraisal.results())[:_MOST_AGENTS]
    sections = [
        section("Cash flow", choice(flows)),
        section("Figures", choice(figures)),
        section("First year", choice({subject.label: earnings(subject) for subject in first_year})),
        assumptions(
            scenario, record, method(terms, [run["year"] for run in record["runs"]]), is_appraised=True
        ),
        warnings(appraisal.warnings),
    ]

    who = scenario.agents[0].name if len(scenario.agents) == 1 else f"{len(scenario.agents)} plants"

    return page(
        f"{who}: the investment case over {counted(terms.years, 'year')}",
        f"On the data of {period(scenario)}",
        flags_of(record),
        join(brief(scenario.agents, record), choice(headlines)),
        sections,
    )


def method(terms: InvestmentSettings, simulated: Sequence[int] = ()) -> list[str]:
    trends = ", ".join(f"{market} {rate:+.1%}" for market, rate in terms.price_trend.items())
    years = ", ".join(map(str, sorted(set(simulated))))
    return [
        "The data's years are repeated over the life, with their market rules. "
        + (f"Prices change each year: {trends}." if trends else "Prices have no trend."),
        *[f"Simulated years: {years}. Any others are interpolated between them."] * bool(years),
        f"Cash flow is discounted at {terms.discount_rate:.1%} a year. Capex falls in year 0, and all else "
        "at its year's end. The plant is worth nothing after its last year.",
        "Booked degradation and the capacity that a battery loses are one cost. The part that would count "
        "twice is not paid out.",
        "The levelised cost of storage is the stores' discounted capex, fixed and running costs, with "
        "charging at the day-ahead price, over their discounted discharge.",
    ]


def _headline(row: Row, terms: InvestmentSettings, money: str, foresight: bool) -> Html:
    pattern = amount_pattern([row["npv"], row["capex"]])
    added = number(row["added_npv"], pattern) if row["added_npv"] != row["npv"] else ""
    verdict = "pays" if row["npv"] > 0 else "does not pay"
    return tiles(
        [
            (f"NPV, {money}", number(row["npv"], pattern), f"it {verdict} at {terms.discount_rate:.1%}"),
            (f"NPV added by storage, {money}", added, f"IRR {irr_text(row['added_irr'])}"),
            ("IRR", irr_text(row["irr"]), row["irr_note"] or "real, before tax"),
            (
                "Payback, years",
                payback_text(row["payback_years"]),
                f"of {number(row['capex'], pattern)} {money}",
            ),
            (f"NPV at P90, {money}", number(row["npv_p90"], pattern), "only the luck of these weeks"),
            (f"Cost of storage, {money}/MWh", number(row["lcos_per_mwh"], ".0f"), "levelised, with charging"),
        ],
        foresight=foresight,
    )


def _cash_flow(flow: pl.DataFrame, row: Row, money: str) -> Html:
    year = flow["year"]
    cash = flow["cash_flow"]
    years = axis("Year", tickformat="d", zeroline=False)
    years |= {"dtick": 1} if flow.height <= 11 else {}
    traces = [
        charts.bars("Cash flow", year, cash, BLUE),
        charts.line("Cumulative", year, cash.cum_sum(), INK),
        charts.line("Cumulative, discounted", year, flow["discounted_cash_flow"].cum_sum(), ORANGE),
    ]
    capacity = [charts.line("Capacity", year, flow["energy_mwh"], GREEN)] if flow["energy_mwh"].max() else []
    columns = {key: label for key, label in _COLUMNS.items() if key == "cash_flow" or flow[key].abs().max()}
    if row["added_npv"] == row["npv"]:
        columns.pop("added_cash_flow", None)
    pattern = amount_pattern(cash)
    lines = (
        [
            f"{line['year']}{' ≈' * (line['simulated'] is False)}",
            *(number(line[key] or None, ".2f" if key == "energy_mwh" else pattern) for key in columns),
        ]
        for line in flow.to_dicts()
    )
    note = "≈ marks a year that is interpolated." * (False in flow["simulated"])
    return join(
        side_by_side(
            card("Cash flow", charts.chart(traces, 340, xaxis=years, yaxis=axis(money))),
            card(
                "Capacity at each year's end",
                charts.chart(capacity, 340, xaxis=years, yaxis=axis("MWh", rangemode="tozero")),
            ),
        ),
        card(f"Year by year, {money}", table(("Year", *columns.values()), lines), note),
    )


def _figures(row: Row, money: str) -> Html:
    header, lines = verdict_table(row)
    return side_by_side(
        card(f"Return and downside, {money}", table(("", *header), lines, bold=[2])),
        card("What the downside leaves out", tag("p", _DOWNSIDE)),
    )

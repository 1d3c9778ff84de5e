"""The report of a comparison or a sweep."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from urllib.parse import quote

from ...data.core.errors import InputError
from ..results.foresight import FLAG, all_foresee, heading_mark
from ..results.marks import Record
from ..results.tables import item_labels
from ..scenario.settings import ScenarioSettings
from ..studies.bootstrap import MIN_DAYS, RESAMPLES, block_days
from ..studies.columns import Row, figure_groups
from ..studies.measures import VALUATION_DAYS
from ..studies.study import Study, labelled_rows, varied_keys
from . import contrasts
from .appraisal_page import method
from .assumptions import assumptions, period, warnings
from .brief import brief
from .charts import MOST_SERIES
from .frontier import frontier
from .headline import headline
from .markup import Html, bullets, card, join, remark, section, side_by_side, table, tag
from .page import page
from .response import response
from .run_page import operation
from .sizing import npv_map
from .subject import Subject, subjects_of

_MOST_ROWS = 500
_MOST_COLUMNS = 8
_TOTALS = ("npv", "profit", "value", "added_value")


def study_page(study: Study) -> str:
    record = study.record
    scenario = ScenarioSettings.model_validate(record["scenario"])
    is_sweep = record["kind"] == "sweep"
    # Each chart and table names its currency, so the mark of foresight goes with that.
    money = scenario.market.currency + heading_mark(record["runs"])
    rows = labelled_rows(study)
    finished = [row for row in rows if not row["error"]]
    merit = "npv" if study.ranks_by_npv else "value_per_agent"
    ranked = sorted(finished, key=lambda row: (row["foresight"], row[merit] is None, -(row[merit] or 0)))
    leading = {row["run"] for row in ranked[:MOST_SERIES]}
    charted = [row for row in finished if row["run"] in leading]
    in_detail = dict(islice(_subjects(study, ranked), 1 if is_sweep else _MOST_COLUMNS))

    provenance = _provenance(study, in_detail)
    failed = [row for row in rows if row["error"]]
    if study.ranks_by_npv:
        rows = ranked + failed
    failures = (f"{row['label']}: {row['error']}" for row in failed[:_MOST_ROWS])
    left_out = f"These charts show the {len(charted)} best runs." if len(charted) < len(finished) else ""
    sections = [
        section("Failed runs", bullets(failures, "failures")),
        section("Sizing", npv_map(study, money) if study.ranks_by_npv else ""),
        section("Risk", frontier(study, finished, money)),
        section("Response", response(study, money) if is_sweep else ""),
        section("Differences", *(() if is_sweep else contrasts.differences(study, charted, money))),
        section("Results", card(f"All figures, {money}", _figures(study, rows))),
        section(
            "Earnings",
            remark(left_out),
            side_by_side(contrasts.cumulative(study, charted, money), contrasts.by_market(charted, money)),
            contrasts.by_month(study, charted, money),
            contrasts.worst_days(study, charted, money),
        ),
        operation(in_detail, always_named=True),
        assumptions(scenario, provenance, _method(study, scenario), is_appraised=study.ranks_by_npv),
        warnings(study.warnings),
    ]
    what = f"a sweep of {len(rows):,} runs" if is_sweep else f"{len(rows)} strategies compared"
    flags = ["synthetic data"] * record["synthetic"] + [f"{len(failed)} failed"] * bool(failed)
    flags += [FLAG] * all_foresee(record["runs"])
    flags += ["deliberate imbalance"] * any(row["deliberate"] for row in rows)
    studied = [agent for agent in scenario.agents if agent.name == record["agent"]]
    varied = list(varied_keys(study).values())
    about = brief(studied, provenance, varied)
    return page(
        f"{record['agent']}: {what}",
        period(scenario),
        flags,
        join(about, headline(study, ranked, scenario.market.currency)),
        sections,
    )


def _subjects(study: Study, rows: Sequence[Row]) -> Iterator[tuple[str, Subject]]:
    """The study's own tables are enough for its report, so a run's folder may be gone."""
    for row in rows:
        with suppress(InputError):
            for subject in subjects_of(study.results(row["run"])):
                if subject.agent and subject.agent.name == study.record["agent"]:
                    yield row["label"], subject


def _provenance(study: Study, subjects: Mapping[str, Subject]) -> Record:
    records = [subject.results.record for subject in subjects.values()]
    hashes = {name: digest for record in records for name, digest in record["input_hashes"].items()}
    return (records[0] if records else study.record) | {
        "scenario": study.record["scenario"],
        "input_hashes": hashes,
        "warnings": study.warnings,
    }


def _figures(study: Study, rows: Sequence[Row]) -> Html:
    """A column per run where they fit, and else a row per run."""
    groups = figure_groups(rows[:_MOST_ROWS])
    names = [_link(study.folder, row) for row in rows[:_MOST_ROWS]]
    if len(rows) <= _MOST_COLUMNS:
        lines = []
        bold = []
        for heading, figures in groups.items():
            lines.append([heading])
            bold += [len(lines) + n for n, figure in enumerate(figures) if figure.key in _TOTALS]
            lines += [[figure.label, *figure.cells] for figure in figures]
        return table(("", *names), lines, bold=bold)
    figures = sorted(
        (f for group in groups.values() for f in group), key=lambda figure: figure.key in item_labels()
    )
    lines = (
        [[name, *(figure.cells[n] for figure in figures)] for n, name in enumerate(names)] if figures else []
    )
    if len(rows) > _MOST_ROWS:
        lines.append([f"{len(rows) - _MOST_ROWS:,} more are in {study.record['kind']}.parquet"])
    return table(("", *(figure.label for figure in figures)), lines)


def _link(folder: Path, row: Row) -> str:
    name = Path(row["run"]).name
    if not (folder / name / "report.html").exists():
        return row["label"]
    return tag("a", row["label"], href=f"./{quote(name, safe='')}/report.html")


def _method(study: Study, scenario: ScenarioSettings) -> list[str]:
    varied = (f"{key} over {study.table[key].n_unique()} values" for key in study.record["varied"])
    changes = "; ".join(varied) or "the strategy, and any keys of its variant"
    intervals = (
        f"Intervals come from {RESAMPLES:,} resamples of the paired days, in blocks of "
        f"{block_days(scenario.days)}. They say how much a figure owes to these particular days, "
        "not what another year's prices would bring."
    )
    return [
        f"Each run is its own copy of the scenario below, with these changes: {changes}.",
        "Value is profit plus the change in stored energy, after discharge losses, at the mean day-ahead "
        f"price of the last {VALUATION_DAYS} days.",
        "Added value is the value above that of the same plant and strategy without its stores.",
        intervals if scenario.days >= MIN_DAYS else f"A run of under {MIN_DAYS} days gives no intervals.",
        *(method(scenario.investment) if scenario.investment and study.ranks_by_npv else ()),
    ]

"""`vppsim.audit`"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import polars as pl

from ...data.core.errors import InputError
from ...data.evidence.findings import Finding, Tally
from ...data.evidence.run import Run
from ..appraisal.appraisal import Appraisal
from ..opening import Opened, open_folder
from ..results.marks import read_json
from ..results.results import JournalResults, Results, open_results
from ..results.text_tables import counted
from ..studies.study import Study
from .appraisals import check_appraisal
from .assets import check_assets
from .awards import check_awards, check_clearing
from .completeness import check_plant_rows, check_run_rows
from .ledger import check_ledger
from .meters import check_meters
from .prequalification import check_prequalification
from .studies import check_study
from .subjects import plants_of, run_of

_SHOWN = 50


@dataclass(frozen=True)
class Audit:
    """What an audit found. It is true if it passed."""

    findings: tuple[Finding, ...]
    """The first 20 rows that break each rule."""
    count: int
    """How many findings there are in all."""
    runs: int
    lines: int
    """The ledger lines that were recomputed."""
    notes: tuple[str, ...]
    """What could not be checked."""

    @property
    def passed(self) -> bool:
        """Whether nothing was found."""
        return not self.findings

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        scope = f"{counted(self.lines, 'ledger line')} in {counted(self.runs, 'run')}"
        if self.passed:
            return f"Passed: {scope}, with all awards, meters, balances and limits."
        shown = self.findings[:_SHOWN]
        more = f"; the first {len(shown)} are above" if self.count > len(shown) else ""
        return "\n".join([*map(str, shown), f"Failed: {counted(self.count, 'finding')} on {scope}{more}."])


def audit(
    results: str | PathLike[str] | Results | Study | Appraisal,
    *,
    progress: Callable[[int, int], None] | None = None,
) -> Audit:
    """Work out every ledger line and balance again, from the stored tables alone.

    Args:
        results: A finished run, or a study or appraisal with all its runs; or its folder.
        progress: Called with the runs checked and the runs in all.

    Returns:
        What it found. A finding raises nothing.

    Raises:
        InputError: It is none of these, or a table cannot be read.
    """
    folder = results.folder if isinstance(results, Opened) else Path(results)
    if isinstance(results, JournalResults) and not results.finished:
        raise InputError("the simulation has not finished; advance it to its end first")
    tally = Tally()
    runs = {}
    lines = 0
    whole = results if isinstance(results, JournalResults) else open_folder(folder)
    with _readable(folder):
        names = [""] if isinstance(whole, Results) else dict.fromkeys(_finished_runs(whole, tally))
    for name in names:
        tally.prefix = name and f"{name}/"
        with _readable(folder / name):
            runs[name] = whole if isinstance(whole, Results) else open_results(folder / name)
            lines += _check_run(run_of(runs[name]), tally)
        if progress:
            progress(len(runs), len(names))
    tally.prefix = ""
    with _readable(folder):
        if isinstance(whole, Study):
            check_study(whole, runs, tally)
        elif isinstance(whole, Appraisal):
            check_appraisal(whole, runs, tally)
    return Audit(tuple(tally.findings), tally.count, len(runs), lines, tuple(dict.fromkeys(tally.notes)))


def _check_run(run: Run, tally: Tally) -> int:
    """Returns how many ledger lines were recomputed. Arithmetic on incomplete tables would only add noise."""
    lines = 0
    found = tally.count
    check_run_rows(run, tally)
    if tally.count > found:
        return lines
    for plants in plants_of(run):
        found = tally.count
        check_plant_rows(plants, tally)
        if tally.count == found:
            lines += check_ledger(plants, tally)
            check_assets(plants, tally)
            check_meters(plants, tally)
            check_awards(plants, tally)
            check_prequalification(plants, tally)
    check_clearing(run, tally)
    return lines


def _finished_runs(study: Study | Appraisal, tally: Tally) -> list[str]:
    if isinstance(study, Appraisal):
        return [entry["run"] for entry in study.record["runs"]]
    tally.notes += [f"{name} did not finish, so it has nothing to check." for name in study.failures]
    finished = [entry for entry in study.record["runs"] if not entry["error"]]
    twins = filter(None, (entry["without_storage"] for entry in finished))
    # A plant without its stores may have failed to run, which leaves the study whole.
    done = (name for name in twins if (read_json(study.folder / name / "run.json") or {}).get("finished"))
    if not finished:
        raise InputError(f"no run in {study.folder} finished; mend the cause and give its command again")
    years = (year["run"] for life in study.record.get("years", {}).values() for year in life)
    return [*(entry["run"] for entry in finished), *done, *years]


@contextmanager
def _readable(folder: Path) -> Iterator[None]:
    """The folder may have been edited in any way, so a key or a type that is wrong is bad input."""
    try:
        yield
    except InputError:
        raise
    except (pl.exceptions.PolarsError, LookupError, TypeError, ValueError, ArithmeticError) as error:
        cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
        raise InputError(f"{folder} is too damaged to audit ({cause}); run the scenario again") from error

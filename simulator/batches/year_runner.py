"""Simulates the years that each plant's `Life` asks for. A run that is there already is never done again."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

from ...data.core.errors import InputError
from ...data.tables import outputs
from ..appraisal.life import Life, without_money
from ..results.folder import RECORD, RunFolder
from ..results.marks import own_record
from ..results.results import open_results
from ..scenario.scenario import Scenario
from ..session import Progress
from ..studies.study import YEARS
from .jobs import Job
from .workers import Workers

_DIGEST_LENGTH = 12


class YearRunner:
    """Names each run's folder after its scenario and data, so that equal years share one."""

    def __init__(self, path: Path, workers: Workers, progress: Progress | None) -> None:
        """`progress` is called with the days done and the days in all."""
        self._path = path
        self._workers = workers
        self._progress = progress
        self._folders: dict[str, Path] = {}
        self._digests: dict[tuple[object, ...], str] = {}
        self._days_done = self._days = 0
        self.runs: dict[Life, list[dict[str, object]]] = {}
        """The year and folder of each run behind a life."""

    def adopt(self, jobs: Iterable[Job]) -> None:
        """Use these finished runs where a year is the same."""
        self._folders |= {self._digest(without_money(job.scenario)): job.folder for job in jobs}

    def clear(self) -> None:
        """Remove the years of earlier appraisals. A user's files and runs beside them stay."""
        for folder in list((self._path / YEARS).glob("[0-9a-f]" * _DIGEST_LENGTH)):
            if RunFolder(folder).occupied_by():
                with outputs.locked(folder):
                    RunFolder(folder).clear()
                outputs.remove_files([folder / outputs.LOCK], outputs.no_mark)
                outputs.remove_if_empty(folder)

    def live(self, lives: Sequence[Life]) -> dict[Life, str]:
        """Take each life to its end, side by side. Returns why any could not get there."""
        failures: dict[Life, str] = {}
        while going := [life for life in lives if life.waiting and life not in failures]:
            self._days = sum(life.days_to_simulate for life in lives)  # A life may have added years.
            wanted: dict[Life, dict[str | None, Scenario]] = {}
            for life in going:
                try:
                    wanted[life] = life.next_runs()
                except InputError as error:
                    failures[life] = f"year {life.waiting[0]}: {error}"
            errors = self._run([scenario for runs in wanted.values() for scenario in runs.values()])
            for life, runs in wanted.items():
                try:
                    self._hand_over(life, runs, errors)
                except InputError as error:
                    failures[life] = str(error)
        return failures

    def _hand_over(
        self, life: Life, runs: dict[str | None, Scenario], errors: dict[Path, str | None]
    ) -> None:
        year = life.waiting[0]
        results = {}
        for key, scenario in runs.items():
            folder = self._folder(scenario)
            if error := errors.get(folder):
                raise InputError(f"year {year}: {error}")
            results[key] = scenario, open_results(folder)
            name = folder.relative_to(self._path).as_posix()
            self.runs.setdefault(life, []).append({"year": year, "run": name, "without_storage_of": key})
        life.learn(results)

    def _run(self, scenarios: Sequence[Scenario]) -> dict[Path, str | None]:
        by_folder = {self._folder(scenario): scenario for scenario in scenarios}
        jobs = [
            Job(scenario, folder, report=False)
            for folder, scenario in by_folder.items()
            if not (own_record(folder / RECORD) or {}).get("finished")
        ]
        self._advance(sum(scenario.days for scenario in scenarios) - sum(job.scenario.days for job in jobs))
        errors = {}
        with closing(self._workers.start(jobs, self._within_run)) as ending:
            for job, error in ending:
                errors[job.folder] = error
                self._advance(job.scenario.days)
        return errors

    def _within_run(self, days_done: int, _: int = 0) -> None:
        if self._progress:
            self._progress(self._days_done + days_done, self._days)

    def _advance(self, days: int) -> None:
        self._days_done += days
        self._within_run(0)

    def _folder(self, scenario: Scenario) -> Path:
        digest = self._digest(scenario)
        return self._folders.get(digest, self._path / YEARS / digest)

    def _digest(self, scenario: Scenario) -> str:
        """A scenario's digest is taken once, because a class may change what it refers to as it runs."""
        key = scenario.model_dump_json(), *(named.kind for named in scenario.named_classes)
        if key not in self._digests:
            text = f"{key[0]}{scenario.input_hashes()}{version('vppsim')}"
            self._digests[key] = sha256(text.encode()).hexdigest()[:_DIGEST_LENGTH]
        return self._digests[key]

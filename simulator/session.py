"""Simulates a run until it ends or stops. Checkpoints and the days so far are kept for a resume."""

import logging
import traceback
from collections.abc import Callable
from contextlib import closing
from time import monotonic
from typing import Any

from ..data.core.errors import InputError
from ..models.solver.settings import SolverError
from .errors import RunError
from .garbage import collecting_rarely
from .loop.faults import StrategyError
from .loop.simulation import Simulation
from .results.checkpoints import UnusableCheckpointError, checkpoint_text, read_checkpoint
from .results.folder import RunFolder
from .results.journal import Journal
from .results.marks import Record
from .results.results import Results
from .results.summary import findings, heavy_fines, missed_targets
from .results.tables import table_metadata
from .setup.world import World

Progress = Callable[[int, int], None]
CHECKPOINT_DAYS = 3
_EAGER_DAYS = 30
_CHECKPOINT_SECONDS = 2
"""The least time between checkpoints after `_EAGER_DAYS`. In a fast run they cost more than they save."""
_STARTING_AGAIN = "Starting the run again from its first day, because %s."

_log = logging.getLogger("vppsim")


class Session:
    """Drives the simulation and keeps the folder true to how far it got."""

    def __init__(self, world: World, folder: RunFolder, record: Record, progress: Progress | None) -> None:
        self._world = world
        self._folder = folder
        self._progress = progress
        self._record = record
        self._simulation: Simulation | None = None
        self._checkpoint_second = monotonic()

    def simulate(self, *, resume: bool) -> None:
        folder = self._folder
        tables = self._world.tables
        try:
            folder.drop_failed_model()
            folder.write_record(self._record)
            folder.drop_partial_tables()
            try:
                checkpoint = read_checkpoint(folder.unfinished, tables) if resume else None
            except UnusableCheckpointError as reason:
                _log.warning(_STARTING_AGAIN, reason)
                checkpoint = None
                resume = False
            if checkpoint is None:
                folder.drop_progress()
                folder.unfinished.mkdir(exist_ok=True)
            with closing(Journal(folder.unfinished, tables, checkpoint and checkpoint["journal"])) as journal:
                self._simulate(journal, checkpoint, resume)
        except OSError as error:
            raise RunError(
                f"cannot write to {folder.path}: {error.strerror or error}. "
                "Make room, then go on with --resume."
            ) from error

    def _simulate(self, journal: Journal, checkpoint: dict[str, Any] | None, resume: bool) -> None:
        try:
            simulation = Simulation(self._world, journal, self._record, checkpoint, self._after_day)
            self._simulation = simulation
            forgetful = simulation.forgetful_part
            if checkpoint:
                _log.info("Going on from %s.", simulation.day)
            elif resume:
                reason = (
                    f"{forgetful} has no checkpoint() and restore()" if forgetful else "it has no checkpoint"
                )
                _log.warning(_STARTING_AGAIN, reason)
            self._report_progress()
            with collecting_rarely():
                while simulation.advance():
                    simulation.ask_strategy()
        except StrategyError as fault:
            message = self._explain(fault)
            self._keep(journal, message)
            raise RunError(
                f"{message}\nThe {self._days_done()} day(s) so far are in {self._folder.unfinished}."
            ) from fault.cause
        except (Exception, KeyboardInterrupt) as error:
            self._keep(journal, "interrupted" if isinstance(error, KeyboardInterrupt) else repr(error))
            raise
        self._write_tables(journal, finished=True)
        journal.close()  # Windows cannot delete open files.
        outcome = simulation.outcome()
        results = Results(self._folder.path, outcome | {"finished": False})
        outcome["warnings"] += [*findings(results.summary), *heavy_fines(results.scan("ledger"))]
        outcome["warnings"] += missed_targets(self._world.scenario, results.scan("dispatch"))
        self._folder.publish(outcome)

    def _after_day(self) -> None:
        done = self._days_done()
        simulation = self._simulation
        if (
            simulation
            and not simulation.forgetful_part
            and done % CHECKPOINT_DAYS == 0
            and done < self._world.scenario.days
            and (done <= _EAGER_DAYS or monotonic() - self._checkpoint_second >= _CHECKPOINT_SECONDS)
        ):
            self._folder.write_checkpoint(checkpoint_text(simulation.checkpoint()))
            self._checkpoint_second = monotonic()
        self._report_progress()

    def _days_done(self) -> int:
        return (self._simulation.day - self._world.scenario.start).days if self._simulation else 0

    def _report_progress(self) -> None:
        if self._progress is not None:
            self._progress(self._days_done(), self._world.scenario.days)

    def _write_tables(self, journal: Journal, *, finished: bool) -> None:
        journal.write_parquet(self._folder.unfinished, table_metadata(finished, self._record["synthetic"]))

    def _keep(self, journal: Journal, error: str) -> None:
        """Make the settled days readable. On a full disk that fails, and the checkpoint is all there is."""
        try:
            outcome = self._simulation.outcome() if self._simulation else self._record | {"days_done": 0}
            self._folder.write_record(outcome | {"finished": False, "error": error})
            self._write_tables(journal, finished=False)
        except (OSError, InputError):
            self._folder.drop_partial_tables()

    def _explain(self, fault: StrategyError) -> str:
        cause = fault.cause
        if isinstance(cause, SolverError) and cause.model_text:
            try:
                place = f"The model is in {self._folder.write_failed_model(cause.model_text)}."
            except (OSError, InputError) as error:
                place = f"The model was not written: {error}."
            return f"{fault.where}: {str(cause).rstrip('.')}. {place}"
        if isinstance(cause, InputError | SolverError):
            return f"{fault.where}: {cause}"
        # The first frame is the simulator's own call.
        frames = cause.__traceback__ and cause.__traceback__.tb_next
        lines = traceback.format_exception_only(cause)[-1:] + traceback.format_tb(frames)
        return f"{fault.where}: {''.join(lines).rstrip()}"

"""The `vppsim` command and its exit statuses."""

import gc
import sys
from collections.abc import Callable
from functools import wraps
from io import TextIOWrapper
from typing import Annotated, Any

import typer

from ...data.core.errors import InputError
from ..errors import RunError
from ..garbage import collect_rarely
from .appraising import appraise_command, export_command
from .auditing import audit_command
from .fetching import fetch_command
from .importing import import_command
from .initialising import init_command
from .running import run_command
from .studies import compare_command, report_command, sweep_command

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"vppsim {version('vppsim')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Backtest virtual power plants in day-ahead, reserve and imbalance markets."""


def _register(command: Callable[..., None]) -> None:
    """Add a command. Bad input ends it with status 2, and a run that stops with status 1."""

    @wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            command(**arguments)
        except InputError as error:
            _stop(2, *error.problems)
        except (RunError, OSError) as error:
            _stop(1, str(error))
        except KeyboardInterrupt:
            _stop(1, "interrupted")

    app.command(command.__name__.removesuffix("_command"))(guarded)


def _stop(status: int, *problems: str) -> None:
    for problem in problems:
        typer.echo(f"error: {problem}", err=True)
    raise typer.Exit(status)


for _command in (
    run_command,
    compare_command,
    sweep_command,
    appraise_command,
    report_command,
    export_command,
    audit_command,
    init_command,
    import_command,
    fetch_command,
):
    _register(_command)


def main() -> None:
    # Names come from the user, and a Windows pipe cannot encode them all.
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    collect_rarely()
    try:
        app(prog_name="vppsim")
    finally:
        gc.freeze()  # The process ends, so a last collection would be wasted.

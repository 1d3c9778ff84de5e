"""`vppsim compare`, `vppsim sweep` and `vppsim report`"""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from ...data.core.errors import InputError
from ..errors import RunError
from ..examples import DEFAULT_EXAMPLE
from .options import FolderArgument, ScenarioArgument, SchedulerOption, SetOption, default_folder

_Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="The study's folder; runs that it holds are kept. By default, in results/."
    ),
]
_Agent = Annotated[
    str | None, typer.Option(metavar="NAME", help="The agent that is studied, where there are several.")
]
_Baseline = Annotated[
    str | None,
    typer.Option(metavar="STRATEGY", help="What differences are measured from. By default, the first."),
]
_Workers = Annotated[
    int | None, typer.Option(metavar="N", help="How many local processes to use. By default, one per core.")
]

_Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Do every run again, in place of the folder's.")
]


def compare_command(
    scenario: ScenarioArgument = None,
    strategies: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B,...",
            help="Names, or file.py:Class. By default naive, the scenario's own and perfect.",
        ),
    ] = None,
    out: _Out = None,
    assignments: SetOption = None,
    agent: _Agent = None,
    baseline: _Baseline = None,
    workers: _Workers = None,
    scheduler: SchedulerOption = None,
    overwrite: _Overwrite = False,
) -> None:
    """Run several strategies on the same plant and data, and show which earns more."""
    _study(
        "comparison",
        scenario,
        out,
        assignments,
        strategies,
        agent=agent,
        baseline=baseline,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
    )


def sweep_command(
    scenario: ScenarioArgument = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=V1,V2,...", help="A key and its values; 1..5 counts. Several keys make a grid."
        ),
    ] = None,
    strategies: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B,...", help="Run each of these at every point. By default, the scenario's own."
        ),
    ] = None,
    rank: Annotated[
        str, typer.Option(metavar="value|npv", help="With npv, each run is appraised over its [investment].")
    ] = "value",
    out: _Out = None,
    assignments: SetOption = None,
    agent: _Agent = None,
    baseline: _Baseline = None,
    workers: _Workers = None,
    scheduler: SchedulerOption = None,
    overwrite: _Overwrite = False,
) -> None:
    """Run a scenario over a grid of values, such as battery sizes or seeds."""
    _study(
        "sweep",
        scenario,
        out,
        assignments,
        strategies,
        vary=parse_grid(vary or ()),
        rank=rank.lower(),
        agent=agent,
        baseline=baseline,
        workers=workers,
        scheduler=scheduler,
        overwrite=overwrite,
    )


def report_command(folder: FolderArgument) -> None:
    """Write a folder's report.html again from its tables."""
    from ..report import write_report

    typer.echo(f"The report is {write_report(folder)}")


def parse_grid(arguments: Iterable[str]) -> dict[str, list[Any]]:
    """Read `KEY=V1,V2,...` arguments."""
    from ..scenario.overrides import parse_value
    from ..studies.plan import MAX_RUNS

    grid: dict[str, list[Any]] = {}
    for argument in arguments:
        key, _, text = (part.strip() for part in argument.partition("="))
        if not key or not all(parts := _split(text)):
            raise InputError(f"--vary {argument}: write KEY=V1,V2,..., as in seed=0,1,2")
        if key in grid:
            raise InputError(f"--vary {key} is given twice; list all its values once, with commas between")
        grid[key] = []
        for part in parts:
            if (span := re.fullmatch(r"(-?\d{1,18})\.\.(-?\d{1,18})", part)) is None:
                grid[key].append(parse_value(part))
            elif 0 <= int(span[2]) - int(span[1]) < MAX_RUNS - len(grid[key]):
                grid[key] += range(int(span[1]), int(span[2]) + 1)
            else:
                raise InputError(
                    f"--vary {key}: {part} must count upwards, within the limit of {MAX_RUNS:,} runs"
                )
    return grid


def _split(text: str) -> list[str]:
    """Split text at the commas that are outside brackets, braces and quotes."""
    parts = [""]
    depth = 0
    for token in re.findall(r""""[^"]*"|'[^']*'|.""", text, re.DOTALL):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    return [part.strip() for part in parts]


def _study(
    kind: str,
    scenario: Path | None,
    out: Path | None,
    assignments: list[str] | None,
    strategies: list[str] | None,
    **options: Any,
) -> None:
    from ..batches.studies import compare, sweep
    from ..scenario.overrides import parse_overrides
    from .display import progress_bar
    from .study_display import show_study

    out = out or default_folder(f"{scenario.stem if scenario else DEFAULT_EXAMPLE}-{kind}", reuse=True)
    options["overrides"] = parse_overrides(assignments or ())
    if strategies:
        options["strategies"] = [name.strip() for name in ",".join(strategies).split(",") if name.strip()]
    run_study = sweep if kind == "sweep" else compare
    with progress_bar(
        "runs", f"the runs so far are in {out}, and the same command does the rest"
    ) as progress:
        study = run_study(scenario, out=out, progress=progress, **options)
    show_study(study)
    if study.failures:
        raise RunError(
            f"{len(study.failures)} of {study.table.height} runs failed. The others are kept; "
            "mend the cause, and the same command does only what is missing."
        )

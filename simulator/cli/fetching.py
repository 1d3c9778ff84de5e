"""`vppsim fetch`: gets a zone's market data from the portals, and writes a scenario that runs on it."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...data.core.errors import InputError
from ..errors import RunError
from .importing import CapacityOption, ExchangeRateOption, pairs

if TYPE_CHECKING:
    from ...data.portals.fetch import Fetched

_COUNTRIES = {"DE-LU": "germany", "ES": "spain", "NL": "netherlands"}
_PRESET_YEARS = 3
"""A preset from further off has other price limits and gates."""
_FIRST_LINE = "# Written by vppsim fetch, which replaces this file as long as it is unchanged: "
_SCENARIO = """\
start = {first}
end = {last}
step = "{step}"

[data]
{files}
zone = "{zone}"

[market]
{market}

[[agents]]
name = "vpp"
strategy = "{strategy}"
markets = ["day_ahead"]  # add any other that the data allows

[[agents.assets]]
name = "battery"
kind = "battery"
power_mw = 10
energy_mwh = 20
"""


def fetch_command(
    zone: Annotated[str, typer.Argument(metavar="ZONE", help="A bidding zone, such as DE-LU, ES or SE3.")],
    start: Annotated[str, typer.Option(metavar="DAY", help="The first local delivery day, as 2024-01-01.")],
    end: Annotated[str, typer.Option(metavar="DAY", help="The last local delivery day, included.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .csv or .parquet to write.")],
    capacity: CapacityOption = None,
    exchange_rate: ExchangeRateOption = None,
    bids: Annotated[bool, typer.Option("--bids", help="Also get the aFRR bids: megabytes a day.")] = False,
    cache: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where replies are kept. By default, .vppsim-cache beside --out."),
    ] = None,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="Ask again for the replies that are kept.")
    ] = False,
    mirror: Annotated[
        str | None,
        typer.Option(metavar="URL", envvar="VPPSIM_MIRROR", help="A server that stands in for all portals."),
    ] = None,
) -> None:
    """Download what the public portals have for a zone. With ENTSOE_API_KEY set, ask ENTSO-E too."""
    from ...data.importing.imported import check_destination
    from ...data.portals.fetch import fetch_data

    check_destination(out)
    capacity_mw = pairs(capacity, "--capacity wind=62000")
    exchange_rates = pairs(exchange_rate, "--exchange-rate PLN=0.23")
    with _progress() as progress:
        fetched = fetch_data(
            zone,
            start,
            end,
            cache=cache or out.parent / ".vppsim-cache",
            refresh=refresh,
            bids=bids,
            mirror=mirror,
            progress=progress,
            capacity_mw=capacity_mw,
            exchange_rates=exchange_rates,
        )
    again = "Run the same command again to go on; what has come whole is kept."
    if fetched.imported.table is None:
        causes = fetched.failures or ["They have no data for these days."]
        raise RunError("\n".join([f"the portals gave nothing, so {out} was not written.", *causes, again]))
    # The files are the portals' replies, of which there are hundreds.
    typer.echo(fetched.imported.summary.partition("\n\n")[2])
    typer.echo("\nSources" + "".join(f"\n  {name}: {terms}" for name, terms in fetched.licences.items()))
    for warning in fetched.imported.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    paths = fetched.imported.write(out)
    typer.echo(f"\nWrote {', '.join(map(str, paths.values()))}.")
    if fetched.days is not None:
        _write_scenario(out.with_suffix(".toml"), fetched, paths)
    if fetched.failures or fetched.days is None:
        causes = fetched.failures or ["There is no whole day of prices."]
        raise RunError("\n".join([f"{out} is incomplete.", *causes, again]))


@contextmanager
def _progress() -> Iterator[Callable[[int, int, str], None]]:
    """A bar in a terminal. Elsewhere, a line for each portal, each wait and each tenth of the work."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

    console = Console(stderr=True)
    told = set()
    columns = BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("")

        def show(done: int, total: int, text: str) -> None:
            bar.update(task, completed=done, total=total, description=text)
            stage = text.partition(":")[0], 10 * done // total
            if not console.is_terminal and (stage not in told or "trying again" in text):
                told.add(stage)
                typer.echo(f"[{done}/{total}] {text}", err=True)

        yield show


def _write_scenario(path: Path, fetched: "Fetched", tables: dict[str, Path]) -> None:
    from ...data.tables.outputs import write_files

    try:
        write_files({path: _signed(_scenario(fetched, tables)).encode()}, _is_signed)
    except InputError:
        typer.echo(f"{path} is your own, and is left as it is.")
    else:
        typer.echo(f"Wrote {path}, a battery on these prices. Run it with: vppsim run {path}")


def _signed(text: str) -> str:
    return f"{_FIRST_LINE}{sha256(text.encode()).hexdigest()[:8]}\n{text}"


def _is_signed(path: Path) -> bool:
    text = path.read_text(encoding="utf-8", errors="replace")
    return text == _signed(text.partition("\n")[2])


def _scenario(fetched: "Fetched", tables: dict[str, Path]) -> str:
    from ...agents.registry import RECOMMENDED
    from ...data.readers.cells.zones import time_zone_of
    from ...markets import PRESETS

    assert fetched.days is not None and fetched.imported.table is not None
    (first, last) = fetched.days
    table = fetched.imported.table
    # The nearest year's preset holds, and of two as near the earlier one.
    years = (first.year + sign * apart for apart in range(_PRESET_YEARS + 1) for sign in (-1, 1))
    names = (f"{_COUNTRIES.get(fetched.zone)}-{year}" for year in years)
    rules = next((name for name in names if name in PRESETS), None)
    market = f'rules = "{rules}"' if rules else f'time_zone = "{time_zone_of(fetched.zone)}"'
    prices = table.select("time", "day_ahead_price").drop_nulls()
    changes = prices.filter(prices["day_ahead_price"].diff().fill_null(0) != 0)["time"]
    sources = "".join(f"# {name}: {' '.join(terms.split())}\n" for name, terms in fetched.licences.items())
    return sources + _SCENARIO.format(
        first=first,
        last=last,
        step="15min" if (changes.dt.minute() != 0).any() else "1h",
        # Bids must cover a run, which a day-ahead battery should not depend on.
        files="\n".join(
            f"{'' if key == 'files' else '# '}{key} = [{json.dumps(path.name, ensure_ascii=False)}]"
            for key, path in tables.items()
        ),
        zone=fetched.zone,
        market=market,
        strategy=RECOMMENDED,
    )

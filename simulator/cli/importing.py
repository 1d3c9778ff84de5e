"""`vppsim import`: merges downloaded files into the product's table."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...data.core.errors import InputError

_OWN = "Your own tables"
CapacityOption = Annotated[
    list[str] | None,
    typer.Option(metavar="SOURCE=MW", help="Turn generation in MW into *_pu, as in wind=62000."),
]
ExchangeRateOption = Annotated[
    list[str] | None,
    typer.Option(metavar="CURRENCY=RATE", help="Convert prices in a currency, as in PLN=0.23."),
]


def _own(help: str, metavar: str) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel=_OWN, show_default=False)


def import_command(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Files, archives, folders or globs.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The .csv or .parquet to write. Without it, only print."),
    ] = None,
    zone: Annotated[
        str | None,
        typer.Option(metavar="CODE", help="The zone to take from files with several, such as ES or DE-LU."),
    ] = None,
    capacity: CapacityOption = None,
    on_conflict: Annotated[
        str | None, typer.Option(metavar="first|last", help="Which of two files holds where they disagree.")
    ] = None,
    exchange_rate: ExchangeRateOption = None,
    max_gap: Annotated[
        str | None,
        typer.Option(metavar="LENGTH", help="The longest gap that a run may fill. By default, 3h."),
    ] = None,
    column: Annotated[
        list[str] | None, _own("A heading's meaning, as in day_ahead_price=Spot.", "NAME=HEADING")
    ] = None,
    unit: Annotated[
        list[str] | None, _own("A column's unit, as in day_ahead_price=ct/kWh.", "NAME=UNIT")
    ] = None,
    time_zone: Annotated[
        str | None, _own("The zone of times with no offset, as Europe/Berlin.", "ZONE")
    ] = None,
    date_order: Annotated[str | None, _own("How to read 01/02/2024.", "day-first|month-first")] = None,
    decimal: Annotated[str | None, _own("The decimal mark, where 1.234 does not show it.", ".|,")] = None,
    stamps: Annotated[str | None, _own("Which edge of its interval a time marks.", "start|end")] = None,
    encoding: Annotated[str | None, _own("The code page, such as cp1250.", "NAME")] = None,
    sheet: Annotated[str | None, _own("The sheet of a workbook with several.", "NAME")] = None,
) -> None:
    """Merge publishers' files and your own tables into one table, and say what they hold."""
    from ...data.importing.imported import check_destination, import_files

    if out is not None:
        check_destination(out)
    names = pairs(column, "--column day_ahead_price=Spot")
    units = pairs(unit, "--unit load_mw=kW")
    settings = {
        "zone": zone,
        "capacity_mw": pairs(capacity, "--capacity wind=62000"),
        "on_conflict": on_conflict,
        "exchange_rates": pairs(exchange_rate, "--exchange-rate PLN=0.23"),
        "max_gap": max_gap,
        "columns": {key: {"name": names.get(key), "unit": units.get(key)} for key in names | units},
        "time_zone": time_zone,
        "date_order": date_order,
        "decimal": decimal,
        "stamps": stamps,
        "encoding": encoding,
        "sheet": sheet,
    }
    imported = import_files(files, **{key: value for key, value in settings.items() if value is not None})
    typer.echo(imported.summary)
    for warning in imported.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    if out is not None:
        paths = imported.write(out)
        typer.echo("\nWritten. In a scenario:\n  [data]")
        for key, path in paths.items():
            typer.echo(f'  {key} = ["{path.as_posix()}"]')


def pairs(arguments: list[str] | None, example: str) -> dict[str, Any]:
    found = {}
    for argument in arguments or ():
        key, _, value = (part.strip() for part in argument.partition("="))
        if not key or not value:
            raise InputError(f"{argument!r} needs a name, = and a value, as in {example}")
        found[key] = value
    return found

"""`vppsim init`"""

import re
from pathlib import Path
from typing import Annotated

import typer

from ...data.core.errors import InputError
from ..errors import choose_from
from ..examples import DEFAULT_EXAMPLE, example_files


def init_command(
    example: Annotated[
        str | None,
        typer.Argument(metavar="EXAMPLE", help=f"By default, {DEFAULT_EXAMPLE}.", show_default=False),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write it. By default, EXAMPLE.toml.")
    ] = None,
    only_list: Annotated[bool, typer.Option("--list", help="List the examples and write nothing.")] = False,
) -> None:
    """List the bundled examples, and write one as a commented scenario."""
    texts = {name: path.read_text(encoding="utf-8") for name, path in example_files().items()}
    if example is None or only_list:
        typer.echo("Examples (vppsim init NAME writes one):")
        for name, text in texts.items():
            typer.echo(f"  {name:{max(map(len, texts))}}  {text.splitlines()[0].lstrip('# ')}")
        if only_list:
            return
        typer.echo()
    name = (example or DEFAULT_EXAMPLE).removesuffix(".toml")
    if name not in texts:
        raise InputError(f"there is no example {name!r}; {choose_from(texts, name)}")
    path = out or Path()
    path = path / f"{name}.toml" if path.is_dir() else path
    _write_new(path, _with_recommended_strategy(texts[name]) if name == DEFAULT_EXAMPLE else texts[name])
    typer.echo(f"Wrote {path}. Run it with: vppsim run {path}")


def _with_recommended_strategy(text: str) -> str:
    """The bundled year keeps the paper's strategy; a new scenario starts with the best one."""
    from ...agents.registry import RECOMMENDED

    return re.sub(r'(?m)^strategy = "[^"]*"', f'strategy = "{RECOMMENDED}"', text)


def _write_new(path: Path, text: str) -> None:
    from ...data.tables.outputs import no_mark, write_files

    try:
        if not path.exists():
            write_files({path: text.encode()}, no_mark)
        elif not path.is_file() or path.read_bytes().splitlines() != text.encode().splitlines():
            raise InputError(f"{path} exists and is left as it is; choose another name with --out")
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}); choose another --out") from None

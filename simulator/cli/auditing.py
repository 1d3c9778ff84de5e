"""`vppsim audit`"""

import typer

from .options import FolderArgument


def audit_command(folder: FolderArgument) -> None:
    """Recompute every ledger line, and check balances and limits. Exits with 1 if anything disagrees."""
    from ..audit.api import audit
    from .display import progress_bar

    with progress_bar("runs", "the audit is not complete") as show:
        found = audit(folder, progress=lambda done, total: show(done, total) if total > 1 else None)
    for note in found.notes:
        typer.echo(f"warning: {note}", err=True)
    typer.echo(str(found))
    if not found.passed:
        raise typer.Exit(1)

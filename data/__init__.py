"""The calendar, market data and its clock-bound view, and the readers of data files."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .books import Book
    from .calendar import Calendar
    from .errors import InputError
    from .importing import Imported, import_files
    from .view import MarketView

__all__ = ["Book", "Calendar", "Imported", "InputError", "MarketView", "import_files"]

_MODULES = {
    "Book": "books",
    "Calendar": "calendar",
    "Imported": "importing",
    "InputError": "errors",
    "MarketView": "view",
    "import_files": "importing",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `vppsim --help` does not wait for Polars."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)

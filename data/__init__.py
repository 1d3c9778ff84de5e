"""The calendar, market data and its clock-bound view, and the readers of data files."""

from typing import TYPE_CHECKING

from .core.lazy import lazy_names

if TYPE_CHECKING:
    from .core.books import Book
    from .core.calendar import Calendar
    from .core.errors import InputError
    from .core.view import MarketView
    from .importing.imported import Imported, import_files
    from .portals.fetch import Fetched, fetch_data

__all__ = [
    "Book",
    "Calendar",
    "Fetched",
    "Imported",
    "InputError",
    "MarketView",
    "fetch_data",
    "import_files",
]

__getattr__ = lazy_names(__name__)

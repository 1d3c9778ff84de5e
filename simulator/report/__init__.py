"""`report.html`: one offline page for a run, a comparison or a sweep."""

from .write import write_report

__all__ = ["write_report"]

"""`report.html`: one offline page for a run, a comparison, a sweep or an appraisal."""

from .write import write_report

__all__ = ["write_report"]

"""The words that stand beside a figure which no trader could have earned."""

from collections.abc import Mapping, Sequence
from typing import Any

FLAG = "perfect foresight"
MARK = f"with {FLAG}"

Entries = Sequence[Mapping[str, Any]]
"""A record's `agents`, or a study's `runs`."""


def all_foresee(entries: Entries) -> bool:
    return bool(entries) and all(entry["foresight"] for entry in entries)


def heading_mark(entries: Entries) -> str:
    """The mark for a heading above the figures of all these agents or runs."""
    return f", {MARK}" * all_foresee(entries)


def label_marks(entries: Entries) -> list[str]:
    """The mark for each agent's or run's label. Where all have foresight, the heading says so instead."""
    is_mixed = not all_foresee(entries)
    return [" (foresight)" * (is_mixed and entry["foresight"]) for entry in entries]

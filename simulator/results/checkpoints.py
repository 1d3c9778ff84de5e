"""Puts a checksum on a checkpoint, and finds out whether a run can go on from one."""

import json
import os
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from typing import Any

from .journal import Journal
from .marks import CHECKPOINT, read_json
from .tables import Columns


class UnusableCheckpointError(Exception):
    """The run must start again from its first day. The text says why."""


def checkpoint_text(checkpoint: Mapping[str, Any]) -> str:
    """The checkpoint as JSON, with the checksum of that text as a last key."""
    text = json.dumps(checkpoint)
    return f'{text[:-1]}, "checksum": "{sha256(text.encode()).hexdigest()}"}}'


def read_checkpoint(folder: Path, tables: Mapping[str, Columns]) -> dict[str, Any] | None:
    """The checkpoint, if there is one."""
    path = folder / CHECKPOINT
    if not os.path.lexists(path):
        return None
    checkpoint = read_json(path) or {}
    if not checkpoint.pop("checksum", None) or checkpoint_text(checkpoint).encode() != path.read_bytes():
        raise UnusableCheckpointError(f"{path} is damaged")
    if damaged := Journal.damaged_file(folder, tables, checkpoint["journal"]):
        raise UnusableCheckpointError(f"{damaged} is damaged")
    return checkpoint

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
    """The checkpoint, if there is one. That of vppsim 0.2.0 has no key `checksum`."""
    path = folder / CHECKPOINT
    if not os.path.lexists(path):
        return None
    checkpoint = read_json(path) or {}
    try:
        journal = checkpoint["journal"]
        if "checksum" in checkpoint or "checksums" in journal:
            text = path.read_bytes().rpartition(b', "checksum": ')[0] + b"}"
            if sha256(text).hexdigest() != checkpoint["checksum"]:
                raise UnusableCheckpointError(f"{path} is damaged")
        damaged = Journal.damaged_file(folder, tables, journal)
    except (KeyError, TypeError, ValueError):
        raise UnusableCheckpointError(f"{path} is damaged") from None
    if damaged:
        raise UnusableCheckpointError(f"{damaged} is damaged")
    return checkpoint

"""Turns a label into the name of one folder, on every system."""

import re
import unicodedata
from collections.abc import Iterable
from hashlib import sha256

_MAX_BYTES = 80
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\w|lpt\w)(\.|$)", re.IGNORECASE)


def folder_names(labels: Iterable[str], reserved: Iterable[str] = ()) -> list[str]:
    """A distinct name for each label, also where the file system ignores case."""
    taken = {name.casefold() for name in reserved}
    names = []
    for label in labels:
        whole = _plain(label)
        name = whole.encode()[:_MAX_BYTES].decode(errors="ignore")
        if name != whole or name.casefold() in taken:
            name += "-" + sha256(label.encode(errors="replace")).hexdigest()[:8]
        while name.casefold() in taken:
            name += "_"
        taken.add(name.casefold())
        names.append(name)
    return names


def _plain(label: str) -> str:
    name = re.sub(r"[^\w.,=+-]+", "_", unicodedata.normalize("NFC", label)).strip("._").lstrip("._-") or "run"
    return f"_{name}" if _WINDOWS_DEVICE.match(name) else name

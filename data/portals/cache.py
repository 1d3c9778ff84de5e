"""Keeps the portals' raw replies, so that a fetch goes on where the last one stopped."""

import json
from hashlib import sha256
from pathlib import Path

from ..core.errors import InputError
from ..readers.files import content_of
from ..tables.outputs import refuse_foreign, remove_files, write_files
from .client import Client
from .download import Query


class Cache:
    """Gives a download its replies. They are stored only once the download has found them whole."""

    def __init__(self, folder: Path, client: Client, *, refresh: bool) -> None:
        self._folder = folder
        self._client = client
        self._refresh = refresh
        self._new: dict[Path, bytes] = {}
        self._reused: list[Path] = []
        self._stored: set[Path] = set()

    def get(self, request: Query, *, fresh: bool = False) -> bytes:
        """The stored reply, or else the portal's. With `fresh`, one from an earlier fetch does not do."""
        path = self._path(request)
        if path in self._new:
            return self._new[path]
        if path in self._stored or (path.is_file() and not (fresh or self._refresh)):
            self._reused.append(path)
            return content_of(path, str(path))
        self._new[path] = self._client.send(request)
        return self._new[path]

    def keep(self) -> None:
        """Store the replies of the download that has just ended."""
        for path, body in self._new.items():
            try:
                write_files({path: body}, _is_reply)
            except OSError as error:
                raise InputError(
                    f"{path} cannot be written ({error.strerror}); choose another --cache"
                ) from None
        self._stored |= set(self._new)
        self.drop(forget=False)

    def drop(self, *, forget: bool) -> bool:
        """Drop the new replies. With `forget`, also those of earlier fetches; True if there were any."""
        old = [path for path in self._reused if forget and path not in self._stored]
        refuse_foreign(old, _is_reply)  # A reply that stayed would be read again without end.
        remove_files(old, _is_reply)
        self._new = {}
        self._reused = []
        return bool(old)

    def _path(self, request: Query) -> Path:
        asked = json.dumps([self._client.address(request), request.params, request.body], sort_keys=True)
        return (
            self._folder / request.portal.name / f"{sha256(asked.encode()).hexdigest()[:12]}-{request.name}"
        )


def _is_reply(path: Path) -> bool:
    """A reply's name is its mark, since it begins with the checksum of its request."""
    return True

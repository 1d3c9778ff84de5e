"""Every file that vppsim writes or deletes goes through here, so that only its own are replaced, and whole.

A file is vppsim's own if its content shows that: each caller gives a `Mark` for its format. A format with
no room for a mark, such as CSV, gets a receipt: an empty file whose name holds the content's checksum.
"""

import filecmp
import os
import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from hashlib import file_digest, sha256
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

from ..core.errors import InputError

Mark = Callable[[Path], bool]
"""Whether an ordinary file's content shows that vppsim wrote it."""
Content = bytes | Callable[[BinaryIO], object]
"""A file's bytes, or a function that writes them."""

LOCK = ".lock"
_RECEIPTS = ".vppsim-receipts"
_DRAFT = ".vppsim-{}.draft"


def no_mark(path: Path) -> bool:
    """The mark of a format that has none."""
    return False


def by_receipt(path: Path, otherwise: Mark = no_mark) -> bool:
    """The mark of a file that is written with a receipt. `otherwise` judges one that never had any."""
    receipts = _receipts(path)
    return _receipt(path, path) in receipts if receipts else otherwise(path)


def is_own(path: Path, mark: Mark) -> bool:
    """Whether a file may be replaced or deleted. vppsim makes no links, and a blank file holds nothing."""
    try:
        return not path.is_symlink() and path.is_file() and (mark(path) or _is_blank(path))
    except OSError:
        return False


def refuse_foreign(paths: Iterable[Path], mark: Mark) -> None:
    """Raise an `InputError` if something else than vppsim's own file stands at any of these paths."""
    for path in paths:
        if os.path.lexists(path) and not is_own(path, mark):
            raise foreign_file_error(path)


def foreign_file_error(path: Path) -> InputError:
    return InputError(
        f"{path.parent} already holds {path.name}, which vppsim did not write or which has changed since. "
        "It is left as it is; move or delete it, or choose another --out"
    )


def write_files(files: Mapping[Path, Content], mark: Mark, *, receipts: bool = False) -> None:
    """Write all files under draft names before any takes its place, so that a failure changes none."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = path.with_name(_DRAFT.format(uuid4().hex))
            with drafts[path].open("xb") as file:
                if isinstance(content, bytes):
                    file.write(content)
                else:
                    content(file)
                if path.exists():  # A power cut could otherwise lose the old bytes and the new ones.
                    file.flush()
                    os.fsync(file.fileno())
        refuse_foreign((path for path in files if not _is_same(path, drafts[path])), mark)
        kept = {_add_receipt(path, drafts[path]) for path in files if receipts}
        for path, draft in drafts.items():
            with suppress(OSError):
                shutil.copymode(path, draft)
            _replace_patiently(draft, path)
            if receipts:
                _drop_receipts(path, kept)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def move_files(targets: Mapping[Path, Path], mark: Mark) -> None:
    """Move vppsim's own files, each to its target on the same disk."""
    refuse_foreign(targets.values(), mark)
    for path, target in targets.items():
        _replace_patiently(path, target)


def remove_files(paths: Iterable[Path], mark: Mark) -> None:
    """Delete the files that are vppsim's own. All are judged first, since a mark may read a neighbour."""
    for path in [path for path in paths if is_own(path, mark)]:
        path.unlink(missing_ok=True)
        if _receipts(path):
            _drop_receipts(path, set())
            remove_if_empty(path.parent / _RECEIPTS)


def remove_drafts(folder: Path) -> None:
    """Delete the drafts that a killed process left."""
    remove_files(folder.glob(_DRAFT.format("[0-9a-f]" * 32)), lambda path: True)


def remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def give_receipt(path: Path) -> None:
    """Note the content of a file that a library wrote for vppsim."""
    _drop_receipts(path, {_add_receipt(path, path)})


def remove_damaged(paths: Iterable[Path]) -> None:
    """Delete the files that a library wrote for vppsim and that have changed since they got their receipt."""
    for path in paths:
        if not _receipt(path, path).exists():
            path.unlink(missing_ok=True)


def head_of(path: Path, size: int = 4_096) -> bytes:
    """A file's first bytes, for a mark to judge by."""
    with path.open("rb") as file:
        return file.read(size)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make a folder and keep other runs out. The system lifts the lock if the process dies."""
    from filelock import FileLock, Timeout

    refuse_foreign([folder / LOCK], no_mark)  # Taking the lock empties its file.
    lock = FileLock(folder / LOCK, blocking=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"another run is writing to {folder}; wait, or choose another --out") from None
    except OSError as error:
        raise InputError(
            f"{folder} cannot be used as a folder ({error.strerror}); choose another --out"
        ) from None
    try:
        yield
    finally:
        lock.release()


def _is_blank(path: Path) -> bool:
    """A power cut can leave a file empty, or at its full length with only zeros."""
    with path.open("rb") as file:
        while piece := file.read(65_536):
            if piece.strip(b"\0"):
                return False
    return True


def _is_same(path: Path, draft: Path) -> bool:
    return not path.is_symlink() and path.is_file() and filecmp.cmp(path, draft, shallow=False)


def _name_digest(path: Path) -> str:
    return sha256(os.fsencode(path.name)).hexdigest()[:16]


def _receipt(path: Path, content: Path) -> Path:
    """The receipt that `path` has while it holds the bytes of the file `content`."""
    with content.open("rb") as file:
        return (
            path.parent / _RECEIPTS / f"{_name_digest(path)}-{file_digest(file, 'sha256').hexdigest()[:32]}"
        )


def _receipts(path: Path) -> set[Path]:
    return set((path.parent / _RECEIPTS).glob(f"{_name_digest(path)}-{'[0-9a-f]' * 32}"))


def _add_receipt(path: Path, content: Path) -> Path:
    receipt = _receipt(path, content)
    receipt.parent.mkdir(exist_ok=True)
    with suppress(FileExistsError):
        receipt.touch(exist_ok=False)
    return receipt


def _drop_receipts(path: Path, kept: set[Path]) -> None:
    remove_files(_receipts(path) - kept, no_mark)


def _replace_patiently(draft: Path, path: Path) -> None:
    """Windows refuses while another program, such as a virus scanner, has either file open."""
    for seconds in (0.01, 0.1, 1):
        try:
            draft.replace(path)
            return
        except PermissionError:
            time.sleep(seconds)
    draft.replace(path)

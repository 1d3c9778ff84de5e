"""Unpacks zip and gzip files in memory, within the limits."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

from ...core.errors import InputError
from ...core.limits import MAX_ARCHIVE_DEPTH, MAX_FILE_BYTES, MAX_FILES, MAX_UNPACKED_BYTES
from ...tables.sources import is_litter

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, ValueError)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


@dataclass
class _Allowance:
    """What one file may still unpack to."""

    file: str
    size: int = 0
    count: int = 0

    def spend(self, size: int, count: int) -> None:
        self.size += size
        self.count += count
        if self.size > MAX_UNPACKED_BYTES or self.count > MAX_FILES:
            raise InputError(
                f"{self.file} unpacks to more than {MAX_UNPACKED_BYTES / 1e6:,.0f} MB or "
                f"{MAX_FILES:,} files; split it, or keep only the data that is needed"
            )


def unpack(raw: bytes, name: str) -> Iterator[tuple[str, bytes]]:
    """The name and content of each file in an archive, or of the file itself if it is none."""
    return _unpack(raw, name, _Allowance(name), 0)


def check_file_size(size: int, name: str) -> None:
    """Refuse a file that is too large to read into memory."""
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name} is too large: the limit is {MAX_FILE_BYTES / 1e6:,.0f} MB; "
            "split it, or save it as Parquet"
        )


def _unpack(raw: bytes, name: str, allowance: _Allowance, depth: int) -> Iterator[tuple[str, bytes]]:
    if not raw.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\x1f\x8b")):
        yield name, raw
        return
    if depth > MAX_ARCHIVE_DEPTH:
        raise InputError(f"{name} lies within more than {MAX_ARCHIVE_DEPTH} archives; unpack them first")
    try:
        if raw.startswith(b"\x1f\x8b"):
            content = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(MAX_FILE_BYTES + 1)
            check_file_size(len(content), f"{name}, unpacked,")
            allowance.spend(len(content), 1)
            yield from _unpack(content, name.removesuffix(".gz"), allowance, depth + 1)
            return
        archive = zipfile.ZipFile(io.BytesIO(raw))
        allowance.spend(sum(entry.file_size for entry in archive.filelist), len(archive.filelist))
        if _WORKBOOK_PARTS & set(archive.namelist()):
            yield name, raw
            return
        entries = [e for e in archive.filelist if not e.is_dir() and not is_litter(e.filename.split("/"))]
        if not entries:
            raise InputError(f"{name} is an empty archive; download it again")
        for entry in sorted(entries, key=lambda entry: entry.filename):
            if entry.flag_bits & 1:
                raise InputError(f"{name} is protected by a password; unpack it first")
            check_file_size(entry.file_size, inner := f"{name}/{entry.filename}")
            yield from _unpack(archive.read(entry), inner, allowance, depth + 1)
    except _DAMAGE as error:
        raise InputError(f"{name} cannot be unpacked ({error}); download or save it again") from None

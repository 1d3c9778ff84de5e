"""Numba's cache saves time, and no fault of it stops a run."""

import errno
import os

import numba
import pytest

from vppsim.models.heuristics.compiling import CompiledFunction


def double(number):
    return 2 * number


@pytest.fixture(autouse=True)
def cache_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


@pytest.mark.parametrize(
    ("files", "damage"),
    [
        ("*.nbc", lambda content: b""),
        ("*.nbi", lambda content: content[:20]),
        ("*.nbc", lambda content: content[:200] + bytes(1_000) + content[1_200:]),
    ],
)
def test_a_damaged_cache_is_made_again(tmp_path, files, damage):
    assert CompiledFunction(double)(2) == 4
    (path,) = tmp_path.rglob(files)
    path.write_bytes(damage(path.read_bytes()))
    assert CompiledFunction(double)(3) == 6
    mended = CompiledFunction(double)
    assert mended(4) == 8
    assert mended._cached.stats.cache_hits


def test_a_cache_that_cannot_be_written_is_done_without(monkeypatch):
    def full_disk(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full_disk)
    assert CompiledFunction(double)(2) == 4

from pathlib import PurePosixPath, PureWindowsPath

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from vppsim.simulator.studies.names import folder_names
from vppsim.simulator.studies.study import short_keys

DEVICES = {"CON", "PRN", "AUX", "NUL", *(f"{port}{n}" for port in ("COM", "LPT") for n in "123456789¹²³")}


@given(st.lists(st.text(st.sampled_from("./\\:aA -_*\0é") | st.characters(), max_size=120), max_size=6))
@example(
    ["..", ".", "", "../x", "..\\x", "C:\\x", "C:x", "\\\\host\\share", "/etc", "x:stream", "x. ", "x.-."]
)
@example(["NUL", "con.txt", "Com1", "LPT²", "aux .py", "a", "A", "a", "é" * 300, "é" * 301, "Report.html"])
def test_any_label_gives_one_plain_folder_of_its_own(labels):
    names = folder_names(labels, reserved=["report.html"])
    assert len({name.casefold() for name in [*names, "report.html"]}) == len(labels) + 1
    for name in names:
        for flavour in (PurePosixPath, PureWindowsPath):
            assert (flavour("out") / name).parts == ("out", name)
        assert name[0] not in ".-" and name[-1] not in ". " and len(name.encode()) <= 100
        assert not set(name) & set('<>:"/\\|?*') and name.isprintable()
        assert name.split(".")[0].upper() not in DEVICES


@pytest.mark.parametrize(
    ("label", "name"), [("grm-c3", "grm-c3"), ("my.py:Mine", "my.py_Mine"), ("x=0.5", "x=0.5")]
)
def test_ordinary_labels_stay_readable(label, name):
    assert folder_names([label]) == [name]


def test_keys_are_shortened_as_far_as_they_stay_apart():
    keys = ["seed", "agents.a.assets.wind.power_mw", "agents.a.assets.battery.power_mw", "agents.a.count"]
    assert list(short_keys(keys).values()) == ["seed", "wind.power_mw", "battery.power_mw", "count"]

"""A figure that rests on foresight says so, wherever it stands."""

import re

import pytest

import vppsim
from vppsim.simulator.cli.display import show_appraisal, show_results
from vppsim.simulator.cli.study_display import show_study

MARK = "with perfect foresight"
SIZES = {"agents.vpp.assets.battery.power_mw": [1, 2], "agents.vpp.assets.battery.energy_mwh": [2, 4]}
BATTERY = {"name": "battery", "kind": "battery", "power_mw": 2, "energy_mwh": 4, "capex_per_mwh": 1e5}


@pytest.fixture
def scenario(bench):
    return bench.scenario(bench.agent("perfect", [BATTERY]), investment={"years": 2, "discount_rate": 0})


def text_of(opened):
    return (opened.folder / "report.html").read_text(encoding="utf-8").partition("</main>")[0]


def marked_tiles(opened):
    return [MARK in tile for tile in re.findall(r'<div class="tile">(.*?)</div>', text_of(opened))]


def test_a_sizing_sweep_under_perfect(scenario, tmp_path, capsys):
    study = vppsim.sweep(scenario, SIZES, out=tmp_path / "out", rank="npv", workers=1)
    assert set(marked_tiles(study)) == {True}
    assert '<span class="flag">perfect foresight' in text_of(study)
    assert f"NPV, EUR, {MARK}, by power_mw" in text_of(study)
    show_study(study)
    assert MARK in capsys.readouterr().out
    assert MARK in study._repr_html_()


def test_among_other_runs_only_those_with_foresight_are_marked(scenario, tmp_path, capsys):
    variants = {"best": {"strategy": "perfect"}, "plain": {"strategy": "naive"}}
    study = vppsim.sweep(scenario, SIZES, strategies=variants, out=tmp_path / "out", rank="npv", workers=1)
    assert set(marked_tiles(study)) == {False}
    assert "strategy = best (foresight)" in text_of(study)
    show_study(study)
    for text in (text_of(study), capsys.readouterr().out, study._repr_html_()):
        assert len(re.findall(r"best[\w ,=]*\(foresight\)", text)) >= 4
        assert not re.search(r"plain[\w ,=]*\(foresight\)", text)


@pytest.mark.parametrize("has_rival", [False, True])
def test_an_appraisal_and_its_runs(scenario, bench, has_rival, tmp_path, capsys):
    scenario["agents"] += (bench.agent("naive", [BATTERY], "rival"),) * has_rival
    appraisal = vppsim.appraise(scenario, out=tmp_path / "out")
    assert set(marked_tiles(appraisal)) == {True, not has_rival}
    for show, opened in ((show_appraisal, appraisal), (show_results, appraisal.results())):
        show(opened)
        for text in (capsys.readouterr().out, opened._repr_html_()):
            assert text.count("(foresight)" if has_rival else MARK) == 1

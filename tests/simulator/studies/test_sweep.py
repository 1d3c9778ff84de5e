import numpy as np
import pytest

import vppsim
from vppsim import InputError

SIZE = "agents.vpp.assets.battery.energy_mwh"
WIND = "agents.vpp.assets.wind.power_mw"


@pytest.fixture
def sweep(tmp_path):
    return lambda *arguments, **options: vppsim.sweep(
        *arguments, **{"out": tmp_path / "out", "workers": 1} | options
    )


def test_a_grid_shares_its_runs_without_storage_and_grows_by_what_is_missing(sweep, world):
    seen = []
    study = sweep(world(days=1), {WIND: [10, 20], SIZE: np.array([4, 8])})
    assert study.table.select(WIND, SIZE, "profit").rows() == [
        (wind, size, wind / 2 * 1_220) for wind in (10, 20) for size in (4, 8)
    ]
    assert study.table["run"][1] == "power_mw=10,energy_mwh=8"
    assert len(list((study.folder / "without-storage").iterdir())) == 2

    sweep(world(days=1), {WIND: [10, 20], SIZE: [4, 8, 16]}, progress=lambda *counts: seen.append(counts))
    assert seen == [(6, 8), (7, 8), (8, 8)]


def test_a_fleet_shows_the_value_of_each_member(sweep, world):
    scenario = world(assets=["wind"], days=1) | {
        "market": {"day_ahead": {"model": "impact", "slope_per_mw": 1}}
    }
    study = sweep(scenario, {"agents.vpp.count": [1, 3]})
    # Each sells 5 MW, and every megawatt lowers the price by 1.
    assert study.table["value_per_agent"].to_list() == pytest.approx(
        [5 * (1_220 - 24 * 5 * n) for n in (1, 3)]
    )
    assert "Value per agent, EUR, against count" in (study.folder / "report.html").read_text(encoding="utf-8")


def test_differences_are_within_a_seed_or_a_point(sweep, world, bench, tmp_path):
    scenario = world(assets=["wind"], days=1)
    table = sweep(scenario, {WIND: [10, 20], "seed": [0, 1]}).table
    assert table["difference_to"].to_list() == ["power_mw=10,seed=0", "power_mw=10,seed=1"] * 2
    table = sweep(
        scenario, {"strategy": [bench.strategy(), "naive"], WIND: [10, 20]}, out=tmp_path / "b"
    ).table
    assert table["difference"].to_list() == [0, 5 * 1_220, 0, 10 * 1_220]


def test_a_point_without_data_does_not_lose_the_rest(sweep, world):
    study = sweep(world(assets=["wind"]), {"end": ["2025-09-01", "2025-06-02", "2025-06-04"]})
    assert list(study.failures) == ["end=2025-09-01"]
    assert study.table["profit"].to_list() == [None, 6_100, 3 * 6_100]
    assert study.table.select("difference", "difference_low").row(2) == (2 * 6_100, None)


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"seed": range(101), SIZE: range(1, 101)}, "10,100 runs are over the limit of 10,000"),
        ({"seed": range(10**12)}, "over the limit"),
        ({}, "nothing to sweep"),
        ({"seed": []}, "one or more values"),
        ({"seed": 3}, "one or more values"),
        ({"seed": [1, 1]}, "given twice"),
        ({SIZE: [4, -1]}, "energy_mwh"),
        ({"agents.vpp.assets.batery.energy_mwh": [4]}, "did you mean 'battery'"),
        ({"agents.vpp.name": ["other"]}, "must keep its name"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_is_written(sweep, world, tmp_path, vary, message):
    with pytest.raises(InputError, match=message):
        sweep(world(), vary)
    assert not (tmp_path / "out").exists()

from datetime import date
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest

import vppsim
from vppsim import InputError

WIND_DAY = 5 * 1_220
TRADE_DAY = -20 + 0.5 * 100
KEPT_DAY = (0.8 - 0.5) * 1_220 / 24


@pytest.fixture
def compare(tmp_path):
    return lambda *arguments, **options: vppsim.compare(
        *arguments, **{"out": tmp_path / "out", "workers": 1} | options
    )


def rows(study):
    return {row["strategy"]: row for row in study.table.to_dicts()}


def test_the_figures_are_what_arithmetic_gives(compare, world, trader, tmp_path):
    variants = {
        "naive": {"strategy": "naive"},
        "trader": {"strategy": trader()},
        "perfect": {"strategy": "perfect"},
    }
    study = compare(world(days=8), variants)
    naive, own, perfect = rows(study).values()

    assert naive["profit"] == 8 * WIND_DAY and naive["added_value"] == 0
    assert own["profit"] == own["day_ahead"] == Decimal(8 * (WIND_DAY + TRADE_DAY))
    assert own["stored_value"] == pytest.approx(8 * KEPT_DAY)
    assert own["value_without_storage"] == 8 * WIND_DAY
    assert own["cycles"] == pytest.approx(8 * 0.5 / 8)
    # All days are alike, so the interval has no width.
    for column in ("added_value", "difference", "difference_low", "difference_high"):
        assert own[column] == pytest.approx(8 * (TRADE_DAY + KEPT_DAY))
    assert own["median_day_value"] == pytest.approx(WIND_DAY + TRADE_DAY + KEPT_DAY)
    assert perfect["value"] > own["value"]
    assert own["share_of_perfect"] == pytest.approx(own["value"] / perfect["value"])
    assert own["added_share_of_perfect"] == pytest.approx(
        own["added_value"] / (perfect["value"] - 8 * WIND_DAY)
    )
    assert study.difference("naive", "trader").value == pytest.approx(-own["difference"])

    assert pl.read_parquet(tmp_path / "out" / "comparison.parquet").equals(study.table)
    for label, row in rows(study).items():
        assert pl.read_parquet(tmp_path / "out" / label / "ledger.parquet")["amount"].sum() == row["profit"]
        assert study.daily.filter(run=label)["value"].sum() == pytest.approx(row["value"])


def test_emptying_the_store_is_no_gain(compare, bench):
    seller = bench.strategy("""
        def bid(self, gate):
            return Bids([EnergyOrder(1.0 * (np.arange(24) < 4))])
        def dispatch(self, step):
            return {"battery": Setpoint(step.duty.sold_mw)}
    """)
    study = compare(bench.scenario(bench.agent(seller, ["battery"])), [seller])
    (row,) = study.table.to_dicts()
    assert (row["profit"], row["stored_value"], row["value"]) == (4 * 50, -4 * 50, 0)
    assert row["value_without_storage"] == 0
    assert not (study.folder / "without-storage").exists()


def test_the_worst_day_is_a_local_day(compare, bench):
    day = pl.col("time").dt.convert_time_zone("Europe/Brussels").dt.day()
    file = bench.market(day_ahead_price=pl.when(day == 3).then(10.0).otherwise(50.0))
    (row,) = compare(bench.scenario(bench.agent(), file=file, days=3), ["naive"]).table.to_dicts()
    assert (row["worst_day"], row["worst_day_value"]) == (date(2025, 6, 3), 5 * 24 * 10)
    assert row["added_value"] is None and row["difference_low"] is None


def test_only_the_studied_agent_changes_and_counts(compare, world, bench):
    rival = bench.agent(name="rival", assets=[{"name": "wind", "kind": "wind", "power_mw": 20}])
    study = compare(world(others=[rival]), [bench.strategy(), "naive"], agent="rival", baseline="naive")
    assert study.table["profit"].to_list() == [0, 2 * 2 * WIND_DAY]
    assert study.table["difference"].to_list() == [-2 * 2 * WIND_DAY, 0]
    assert study.results(study.table["run"][0]).summary.filter(agent="vpp")["profit"][0] == 2 * WIND_DAY


def test_settings_of_another_strategy_are_left_out(compare, world):
    scenario = world("det-c1", ["wind"], days=1, settings={"look_ahead": "24h"})
    study = compare(scenario, ["naive", "det-c1"])
    assert study.results("det-c1").record["agents"][0]["settings"]["look_ahead"] == "24h"
    assert "naive has no setting look_ahead, and runs without." in study.warnings


def test_a_plant_that_fails_without_storage_keeps_its_other_figures(compare, world, bench):
    needy = bench.strategy("def dispatch(self, step): return {'battery': Setpoint()}")
    study = compare(world(), [needy])
    assert not study.failures
    assert study.table.select("profit", "added_value").row(0) == (0, None)
    assert any("without storage failed" in warning for warning in study.warnings)


def test_a_failed_run_is_done_again_once_it_is_mended(compare, world, bench):
    broken = bench.strategy("def bid(self, gate): return 1 / 0")
    scenario, variants = world(assets=["wind"]), {"mine": {"strategy": broken}, "naive": {}}
    study = compare(scenario, variants)
    assert "ZeroDivisionError" in study.failures["mine"] and "2025-06-01 12:00" in study.failures["mine"]
    assert study.table["profit"].to_list() == [None, 2 * WIND_DAY]
    written = (study.folder / "naive" / "ledger.parquet").stat().st_mtime_ns

    file = Path(broken.rpartition(":")[0])
    file.write_text(file.read_text().replace("1 / 0", "Bids()"))
    study = compare(scenario, variants)
    assert not study.failures and study.table["profit"].to_list() == [0, 2 * WIND_DAY]
    assert (study.folder / "naive" / "ledger.parquet").stat().st_mtime_ns == written

    file.write_text(file.read_text() + "\n# edited")
    with pytest.raises(InputError, match=r"mine holds another run \(the file .* is not the same\)"):
        compare(scenario, variants)


def test_other_results_are_not_overwritten_unasked(compare, world, tmp_path):
    vppsim.run(world(), tmp_path / "out", report=False)
    with pytest.raises(InputError, match="--overwrite"):
        compare(world(assets=["wind"]), ["naive"])
    assert vppsim.open_results(tmp_path / "out").profit == 2 * WIND_DAY

    table = compare(world(assets=["wind"]), ["naive"], overwrite=True).table
    assert not (tmp_path / "out" / "ledger.parquet").exists()
    with pytest.raises(InputError, match=r"another scenario .*end was 2025-06-03"):
        compare(world(assets=["wind"], days=1), ["perfect"])
    with pytest.raises(InputError, match="holds a comparison"):
        vppsim.sweep(world(assets=["wind"]), {"seed": [1]}, out=tmp_path / "out")
    assert vppsim.open_study(tmp_path / "out").table.equals(table)
    assert compare(world(assets=["wind"], days=1), ["naive"], overwrite=True).table["profit"][0] == WIND_DAY


def test_a_study_that_was_cut_short_says_so_and_goes_on(compare, world, tmp_path):
    def stop(done, total):
        if done == 1:
            raise KeyboardInterrupt

    scenario, variants, seen = world(assets=["wind"]), {"a": {}, "b": {"seed": 1}}, []
    with pytest.raises(KeyboardInterrupt):
        compare(scenario, variants, progress=stop)
    with pytest.raises(InputError, match="cut short"):
        vppsim.open_study(tmp_path / "out")
    compare(scenario, variants, progress=lambda *counts: seen.append(counts))
    assert seen == [(1, 2), (2, 2)]


def test_labels_cannot_lead_out_of_the_folder(compare, world, tmp_path):
    labels = ["../up", str(tmp_path / "absolute"), "report.html", "without-storage"]
    before = set(tmp_path.iterdir())
    study = compare(world(assets=["wind"], days=1), {label: {} for label in labels})
    assert set(tmp_path.iterdir()) - before == {tmp_path / "out"}
    assert study.table["strategy"].to_list() == labels
    assert {study.results(label).folder.parent for label in labels} == {tmp_path / "out"}


@pytest.mark.parametrize(
    ("strategies", "options", "message"),
    [
        (["naive", "perfekt"], {}, "Did you mean 'perfect'"),
        (["naive", "naive"], {}, "named twice"),
        ([], {}, "one or more strategies"),
        ("naive", {}, "one or more strategies"),
        ({"a": "naive"}, {}, "as a dict"),
        ({"a": {"seed": 1}}, {"overrides": {"sed": 1}}, "seed"),
        (["naive", "det-c1"], {"overrides": {"agents.vpp.settings.look_ahed": "24h"}}, "look_ahead"),
        (["naive"], {"agent": "vp"}, "did you mean 'vpp'"),
        (["naive"], {"baseline": "perfect"}, "not among the strategies"),
        (["naive"], {"workers": 0}, "1 or more"),
        (["naive", "perfect"], {"overrides": {"end": "2025-09-01"}}, "day_ahead_price|data"),
        (["naive"], {"overrides": {"agents": []}}, "no agent"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(
    compare, world, tmp_path, strategies, options, message
):
    with pytest.raises(InputError, match=message):
        compare(world(), strategies, **options)
    assert not (tmp_path / "out").exists()

"""What the days of a run stand for. A day in service earns 800."""

from datetime import date
from pathlib import Path

import numpy as np
import pytest

import vppsim
from vppsim import InputError
from vppsim.simulator.appraisal.scaling import day_weights
from vppsim.simulator.scenario.settings import AgentSettings

HISTORY = 'self.context.view.history("day_ahead_price")'
FORECAST = 'self.context.forecaster.forecast("day_ahead_price", gate.steps)'


def waiting(scenario, condition):
    """The same strategy, which returns None while `condition` holds."""
    source = Path(scenario["agents"][0]["strategy"].rpartition(":")[0])
    source.write_text(
        source.read_text().replace("return Bids([E", f"return None if {condition} else Bids([E")
    )
    return scenario


def appraise(scenario, folder):
    return vppsim.appraise(scenario, out=folder / "out", report=False)


@pytest.mark.parametrize(
    ("condition", "days_traded"),
    [
        ("gate.day.day != 2", 1),
        ("gate.day.day != 5", 1),
        (f"{FORECAST} is None or gate.day.day != 5", 1),
        (f"len({HISTORY}) and gate.day.day != 4", 1),
        ("gate.day.day == 3", 3),
        ("True", 0),
    ],
)
def test_days_sat_out_count_with_what_they_earned(project, tmp_path, condition, days_traded):
    appraisal = appraise(waiting(project(days=4, years=1), condition), tmp_path)
    assert appraisal.table["profit"][0] == pytest.approx(800 * days_traded * 365 / 4)
    assert any("counts as staying out" in warning for warning in appraisal.warnings)


def test_a_strategy_that_reads_too_short_a_history_is_warming_up(project, tmp_path):
    """The data begins on 28 May, so the first gate sees five days of prices."""
    scenario = waiting(project(days=4, years=1), f"len({HISTORY}) < 6 * 24")
    appraisal = appraise(scenario, tmp_path)
    assert appraisal.results().profit == 3 * 800
    assert appraisal.table["profit"][0] == pytest.approx(365 * 800)
    study = vppsim.compare(scenario, {"own": {}}, out=tmp_path / "study", workers=1)
    assert study.table.select("worst_day", "worst_day_value").row(0) == (date(2025, 6, 3), 800)


def test_only_the_days_without_a_forecast_are_warm_up_also_after_a_resume(project, tmp_path):
    """The forecaster needs 48 hours, which the gate for 31 May is the first to have."""
    scenario = waiting(project(), f"{FORECAST} is None or gate.day.day == 1")
    scenario |= {"start": date(2025, 5, 29), "end": date(2025, 6, 2)}
    source = Path(scenario["agents"][0]["strategy"].rpartition(":")[0])
    source.write_text(
        source.read_text() + "    def checkpoint(self): pass\n    def restore(self, memory): pass\n"
    )

    def stop(done, _):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        vppsim.run(scenario, tmp_path / "run", report=False, progress=stop)
    results = vppsim.run(scenario, tmp_path / "run", report=False, resume=True)
    assert results.days_without_history(["vpp"]) == [date(2025, 5, 29), date(2025, 5, 30)]


@pytest.mark.parametrize(("last_day", "days_out"), [("2025-06-04", 1), ("2025-06-13", 10)])
def test_a_planned_outage_counts_for_its_own_length(project, tmp_path, last_day, days_out):
    """Orders that are not delivered settle at the day-ahead price, so a day out earns nothing."""
    scenario = project({"outages": [{"start": "2025-06-04", "end": last_day}]}, days=3, years=1)
    appraisal = appraise(scenario, tmp_path)
    assert appraisal.table["profit"][0] == pytest.approx((365 - days_out) * 800)
    assert appraisal.cashflow["discharged_mwh"][1] == pytest.approx((365 - days_out) * 10)
    assert vppsim.audit(appraisal)


def test_a_report_scales_no_outage_up(project, tmp_path):
    vppsim.run(project({"outages": [{"start": "2025-06-03", "end": "2025-06-03"}]}), tmp_path / "run")
    assert f"{364 * 800 / 10:,.0f}" in (tmp_path / "run/report.html").read_text(encoding="utf-8")


def test_days_that_are_all_out_cannot_stand_for_a_year(project):
    (agent,) = project({"outages": [{"start": "2025-06-01", "end": "2025-06-09"}]})["agents"]
    with pytest.raises(InputError, match=r"out on every day.*lengthen the run"):
        day_weights(AgentSettings.model_validate(agent), date(2025, 6, 2), date(2025, 6, 3), ())


def test_a_leap_year_stands_for_365_days(project):
    (agent,) = project()["agents"]
    days = day_weights(AgentSettings.model_validate(agent), date(2024, 1, 1), date(2024, 12, 31), ())
    assert days.spread(np.full(366, 800.0)).sum() == pytest.approx(365 * 800)

"""Whole scenarios, generated: each one runs to its end in good time and passes the audit.

A longer search: HYPOTHESIS_PROFILE=long pytest tests/simulator/test_generated_scenarios.py

A scenario that fails is kept whole in `regressions/`, since a seed changes meaning with the generator. Its
folder is named for the fault, and holds `scenario.json` and a Parquet file for each key of `data`. Where the
fault is not a strategy's, the strategy is "recorded": `record_answers` wrote its `answers.json.xz`.
"""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
import pytest
from hypothesis import Phase, event, given, note, settings
from hypothesis import strategies as st

import vppsim

from .generated import STRATEGIES, generate
from .recorded import replaying

REGRESSIONS = Path(__file__).with_name("regressions")


def run_and_audit(scenario, folder):
    results = vppsim.run(scenario, folder / "results", report=scenario["seed"] % 3 == 0)
    assert results.solves.filter(status="time_limit").is_empty(), "branch and bound did not end"
    found = vppsim.audit(results)
    assert found.passed, str(found)
    assert [note for note in found.notes if "quotes are not stored" not in note] == []
    return results


# Shrinking would take hours, and the note holds the whole scenario.
@pytest.mark.parametrize("strategy", STRATEGIES)
@settings(max_examples=settings().max_examples // 25, phases=[Phase.reuse, Phase.generate])
@given(random=st.randoms(use_true_random=True))
def test_a_generated_scenario_runs_and_passes_the_audit(strategy, random):
    with TemporaryDirectory() as folder:
        scenario = generate(random, strategy, Path(folder))
        note(json.dumps(scenario, default=str))
        results = run_and_audit(scenario, Path(folder))
        accepted = results.table("blocks").filter(pl.col("share") > 0)
        for seen in (*results.ledger["item"].unique(), *accepted["kind"].unique(), *scenario["data"]):
            event(seen)


@pytest.mark.parametrize("name", sorted(file.parent.name for file in REGRESSIONS.glob("*/scenario.json")))
def test_a_scenario_that_once_failed_passes_the_audit(name, tmp_path):
    results = run_and_audit(stored_scenario(REGRESSIONS / name), tmp_path)
    assert not results.synthetic, "a stored scenario must hold all of its data"


def stored_scenario(folder):
    scenario = json.loads((folder / "scenario.json").read_bytes())
    scenario["data"] = {file.stem: [str(file)] for file in sorted(folder.glob("*.parquet"))}
    scenario["agents"] = [
        replaying(agent, folder / "answers.json.xz") if agent["strategy"] == "recorded" else agent
        for agent in scenario["agents"]
    ]
    return scenario

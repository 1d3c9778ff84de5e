"""Settlement is pinned exactly, and strategies only so far that no choice between equal plans matters.

After a change that is meant to move them, run `record.py`.
"""

import json

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from vppsim.agents.registry import STRATEGY_NAMES
from vppsim.markets import PRESETS
from vppsim.simulator.results.tables import shown_items

from .cases import FIGURES, RECORDED, SETTLEMENTS, STRATEGIES, figures_of, ledger_of, replayed, simulate

TOLERANCES = {
    "profit": {"rel": 0.02},
    "imbalance_mwh": {"rel": 0.1, "abs": 1},
    "reserve_held": {"abs": 0.02},
    "activation_delivered": {"abs": 0.02},
}


@pytest.mark.parametrize("name", SETTLEMENTS)
def test_recorded_orders_and_setpoints_settle_to_the_last_digit(name):
    ledger = ledger_of(simulate(replayed(name)))
    assert_frame_equal(ledger, pl.read_parquet(RECORDED / f"{name}.parquet"), check_exact=True)


@pytest.mark.parametrize("name", STRATEGIES)
def test_a_strategy_earns_and_delivers_about_what_it_did(name):
    stored = json.loads(FIGURES.read_bytes())[name]
    expected = {key: pytest.approx(stored[key], **tolerance) for key, tolerance in TOLERANCES.items()}
    assert figures_of(simulate(STRATEGIES[name])) == expected


def test_every_preset_strategy_and_ledger_item_has_a_case():
    assert {case["market"]["rules"] for case in SETTLEMENTS.values()} == set(PRESETS)
    assert {case["agents"][0]["strategy"] for case in STRATEGIES.values()} == set(STRATEGY_NAMES)
    lines = pl.read_parquet(RECORDED / "*.parquet").filter(pl.col("amount") != 0)
    assert set(lines["item"]) == set(shown_items()) - {"contracts"}  # No built-in contract books under it.

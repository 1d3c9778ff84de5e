"""A strategy's block orders are paid, stored, resumed and audited."""

import shutil

import polars as pl
import pytest

import vppsim

# Local hour h costs 10 × ((h − 2) mod 24), so hours 2 to 5 cost 0, 10, 20 and 30.
RISING = pl.col("time").dt.hour() * 10.0
BIDDER = """
    def bid(self, gate):
        from vppsim.agents import BlockOrder, ExclusiveGroup, LinkedOrder, LoopOrder
        def at(hour, mw, price=None):
            return BlockOrder(mw * np.eye(24)[hour], price)
        return Bids([
            ExclusiveGroup([at(3, -1), at(2, -1), at(4, -1)]),
            LoopOrder(at(5, -1, 0), at(10, 1, 40)),
            LinkedOrder(at(6, 1, 50), [at(12, 1, 80), LinkedOrder(at(7, 1, 90), [at(13, 1, 100)])]),
            at(8, 1, 70),
            EnergyOrder(0.5 * np.eye(24)[10], 0),
        ])
    def checkpoint(self): return None
    def restore(self, checkpoint): pass
"""


@pytest.fixture
def scenario(bench):
    battery = {"name": "battery", "kind": "battery", "power_mw": 4, "energy_mwh": 8}
    agent = bench.agent(bench.strategy(BIDDER), [battery], markets=["day_ahead", "intraday_auction"])
    file = bench.market(day_ahead_price=RISING, intraday_auction_1_price=RISING + 20)
    market = {"intraday_auctions": [{"number": 1, "gate": "15:00"}], "max_intraday_loops": 1}
    return bench.scenario(agent, file=file, days=3, market=market)


def test_they_are_paid_and_stored(scenario):
    results = vppsim.run(scenario)
    day_ahead = -0 + (-30 + 80) + (40 + 100) + 0.5 * 80
    intraday = -20 + (-50 + 100) + (60 + 120 + 70 + 130) + 80 + 0.5 * 100
    assert results.summary.select("day_ahead", "intraday_auction").row(0) == (3 * day_ahead, 3 * intraday)
    linked = results.table("blocks").filter(market="day_ahead", kind="linked").head(4).sort("block")
    assert linked.select("order", "parent", "price", "share").rows() == [
        (2, None, 50, 1),
        (2, 0, 80, 1),
        (2, 0, 90, 0),
        (2, 2, 100, 0),
    ]
    assert vppsim.audit(results).passed


def test_a_resumed_run_has_the_same_tables(scenario, tmp_path, same_tables):
    def stop(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        vppsim.run(scenario, tmp_path / "out", report=False, progress=stop)
    same_tables(vppsim.run(scenario), vppsim.run(scenario, tmp_path / "out", resume=True, report=False))


def test_a_preset_has_its_exchanges_limits_by_date(scenario):
    for rules, message in (
        ("spain-2016", "no block orders"),
        ("spain-2026", "1 loops, and the exchange takes 0"),
    ):
        with pytest.raises(Exception, match=message):
            vppsim.run(scenario, overrides={"market.rules": rules, "agents.vpp.markets": ["day_ahead"]})


def test_the_audit_finds_each_broken_rule(scenario, tmp_path):
    vppsim.run(scenario, tmp_path / "run", report=False)
    stored = pl.read_parquet(tmp_path / "run" / "blocks.parquet")
    taken, refused = {"share": 1.0, "awarded_mw": pl.col("offered_mw")}, {"share": 0.0, "awarded_mw": 0.0}
    for n, (kind, block, change, found) in enumerate(
        [
            ("exclusive", 0, taken, "its exclusive group"),
            ("linked", 3, taken, "its parent's share"),
            ("block", 0, taken, "accepted at a loss"),
            ("loop", 0, refused, "the other block of its loop"),
            ("exclusive", 0, {"offered_mw": -901.0}, "max_block_mw"),
            ("block", 0, {"price": 59.0}, "its limits and the prices"),
            ("loop", 1, {"share": 0.5}, "min_share"),
            ("linked", 1, refused, "by blocks.parquet"),
        ]
    ):
        folder = shutil.copytree(tmp_path / "run", tmp_path / str(n))
        is_changed = (pl.col("kind") == kind) & (pl.col("block") == block)
        stored.with_columns(
            pl.when(is_changed).then(value).otherwise(name).alias(name) for name, value in change.items()
        ).write_parquet(folder / "blocks.parquet")
        assert found in " ".join(map(str, vppsim.audit(folder).findings))

"""Small worlds with round numbers, so that every expected figure is plain arithmetic."""

import textwrap
from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest

_FLAT_MARKET = {
    "day_ahead_price": 50.0,
    "imbalance_long_price": 40.0,
    "imbalance_short_price": 70.0,
    "afrr_up_capacity_price": 10.0,
    "afrr_down_capacity_price": 8.0,
    "afrr_up_demand_mw": 100.0,
    "afrr_down_demand_mw": 100.0,
    "afrr_up_activated_mw": 0.0,
    "afrr_down_activated_mw": 0.0,
    "afrr_up_energy_price": 90.0,
    "afrr_down_energy_price": 20.0,
    "wind_pu": 0.5,
    "wind_pu_forecast": 0.5,
}
_ASSETS = {
    "wind": {"name": "wind", "kind": "wind", "power_mw": 10},
    "battery": {
        "name": "battery",
        "kind": "battery",
        "power_mw": 2,
        "energy_mwh": 8,
        "soc_initial": 0.5,
        "charge_efficiency": 0.8,
        "discharge_efficiency": 1,
    },
}
_STRATEGY = """
import numpy as np
from vppsim.agents.strategy import Bids
from vppsim.markets import AfrrOffer, EnergyOrder, FcrOffer, GasOrder
from vppsim.models.obligation import Setpoint

class Idle:
    def __init__(self, context):
        self.context, self.seen = context, context.settings.get("seen")
    def bid(self, gate):
        return Bids()
    def dispatch(self, step):
        return {}

class Mine(Idle):
"""


class Bench:
    """Writes data and strategies into one folder, and builds scenarios on them."""

    def __init__(self, folder):
        self.folder = folder
        self._files = 0

    def market(self, first=date(2025, 5, 28), days=16, **columns):
        """An hourly table of flat prices. A keyword is a number, an expression, or None to leave it out."""
        start = datetime(first.year, first.month, first.day, tzinfo=UTC)
        times = pl.datetime_range(start, start + timedelta(days), "1h", eager=True)
        values = {name: value for name, value in (_FLAT_MARKET | columns).items() if value is not None}
        return self.save(pl.DataFrame({"time": times}).with_columns(**values))

    def save(self, table):
        path = self._new_file("csv")
        table.write_csv(path)
        return str(path)

    def strategy(self, body="pass"):
        """A strategy that rests, except for the methods in `body`."""
        path = self._new_file("py")
        path.write_text(_STRATEGY + textwrap.indent(textwrap.dedent(body), "    "), encoding="utf-8")
        return f"{path}:Mine"

    def agent(self, strategy="naive", assets=("wind",), name="vpp", **keys):
        tables = [dict(_ASSETS[asset]) if isinstance(asset, str) else asset for asset in assets]
        return {"name": name, "strategy": strategy, "assets": tables, **keys}

    def scenario(self, *agents, file=None, start=date(2025, 6, 2), days=1, **keys):
        data = {"files": [file or self.market()]} | keys.pop("data", {})
        return {"start": start, "end": start + timedelta(days - 1), "data": data, "agents": agents, **keys}

    def _new_file(self, suffix):
        self._files += 1
        return self.folder / f"input{self._files}.{suffix}"


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


@pytest.fixture
def same_tables():
    """Asserts that two results are equal to the last bit, timings aside."""
    from polars.testing import assert_frame_equal

    from vppsim.simulator.results.tables import TABLES

    def check(first, second):
        for name in TABLES:
            tables = (results.table(name).drop("seconds", strict=False) for results in (first, second))
            assert_frame_equal(*tables, check_exact=True)
        assert first.warnings == second.warnings

    return check

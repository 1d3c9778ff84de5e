"""A world in which each strategy's earnings are plain arithmetic."""

import polars as pl
import pytest

# The wind's 5 MW are sold as forecast. The battery buys `mw` in the first hour and sells half in hour 12.
TRADER = """
def bid(self, gate):
    volume = np.full(len(gate.steps), 5.0 * any(a.name == "wind" for a in self.context.portfolio.assets))
    if any(a.name == "battery" for a in self.context.portfolio.assets):
        volume[[0, 12]] += np.array([-1, 0.5]) * {mw}
    return Bids([EnergyOrder(volume)])
def dispatch(self, step):
    points = {{"wind": Setpoint(5.0)}} if "wind" in step.state else {{}}
    if "battery" in step.state:
        points["battery"] = Setpoint(step.duty.sold_mw - 5.0 * len(points))
    return points
"""


@pytest.fixture
def trader(bench):
    return lambda mw=1.0, extra="": bench.strategy(TRADER.format(mw=mw) + extra)


@pytest.fixture
def world(bench):
    """Energy costs 20 at local midnight, 100 at noon and 50 otherwise: 1,220 for a megawatt-day."""
    hour = pl.col("time").dt.convert_time_zone("Europe/Brussels").dt.hour()
    price = pl.when(hour == 0).then(20.0).when(hour == 12).then(100.0).otherwise(50.0)
    file = bench.market(
        day_ahead_price=price, imbalance_long_price=price - 10, imbalance_short_price=price + 20
    )

    def scenario(strategy="naive", assets=("wind", "battery"), days=2, others=(), **keys):
        return bench.scenario(bench.agent(strategy, assets, **keys), *others, file=file, days=days)

    return scenario

import pytest

from vppsim.data.core.columns import COLUMNS
from vppsim.markets.contracts.fees import CONTRACTS
from vppsim.markets.registry import MARKETS
from vppsim.models.assets.registry import ASSETS
from vppsim.simulator.scenario.plugins import load_plugins

from ..simulator.conftest import bench, same_tables  # noqa: F401


@pytest.fixture(autouse=True)
def forget_what_a_test_registers():
    load_plugins()
    registries = (MARKETS, ASSETS, CONTRACTS, COLUMNS)
    before = [dict(registry) for registry in registries]
    yield
    for registry, entries in zip(registries, before, strict=True):
        registry.clear()
        registry.update(entries)

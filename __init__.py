"""Backtest virtual power plants in day-ahead, reserve and imbalance markets."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vppsim.data.errors import InputError
    from vppsim.simulator.audit.api import Audit, audit
    from vppsim.simulator.errors import RunError
    from vppsim.simulator.results.results import Results, open_results
    from vppsim.simulator.running import run
    from vppsim.simulator.scenario.load import load_scenario
    from vppsim.simulator.scenario.scenario import Scenario
    from vppsim.simulator.studies.api import compare, sweep
    from vppsim.simulator.studies.study import Study, open_study

__all__ = [
    "Audit",
    "InputError",
    "Results",
    "RunError",
    "Scenario",
    "Study",
    "audit",
    "compare",
    "load_scenario",
    "open_results",
    "open_study",
    "run",
    "sweep",
]

# Each name is imported when first used, so that the command line starts at once.
_HOMES = {
    "Audit": "simulator.audit.api",
    "InputError": "data.errors",
    "Results": "simulator.results.results",
    "RunError": "simulator.errors",
    "Scenario": "simulator.scenario.scenario",
    "Study": "simulator.studies.study",
    "audit": "simulator.audit.api",
    "compare": "simulator.studies.api",
    "load_scenario": "simulator.scenario.load",
    "open_results": "simulator.results.results",
    "open_study": "simulator.studies.study",
    "run": "simulator.running",
    "sweep": "simulator.studies.api",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("vppsim")
    if name not in _HOMES:
        raise AttributeError(f"module 'vppsim' has no attribute {name!r}")
    return getattr(import_module(f"vppsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

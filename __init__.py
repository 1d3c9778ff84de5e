"""Backtest virtual power plants in day-ahead, reserve and imbalance markets."""

from typing import TYPE_CHECKING

from vppsim.data.core.lazy import lazy_names

if TYPE_CHECKING:
    from vppsim.data.core.errors import InputError
    from vppsim.simulator.appraisal.appraisal import Appraisal, open_appraisal
    from vppsim.simulator.audit.api import Audit, audit
    from vppsim.simulator.batches.appraise import appraise
    from vppsim.simulator.batches.studies import compare, sweep
    from vppsim.simulator.environment.api import make_env
    from vppsim.simulator.errors import RunError
    from vppsim.simulator.export import export
    from vppsim.simulator.loop.simulation import Decision, Simulation
    from vppsim.simulator.results.results import Results, open_results
    from vppsim.simulator.running import run, start
    from vppsim.simulator.scenario.load import load_scenario
    from vppsim.simulator.scenario.scenario import Scenario
    from vppsim.simulator.studies.study import Study, open_study

__version__ = "0.2.0"
__all__ = [
    "Appraisal",
    "Audit",
    "Decision",
    "InputError",
    "Results",
    "RunError",
    "Scenario",
    "Simulation",
    "Study",
    "appraise",
    "audit",
    "compare",
    "export",
    "load_scenario",
    "make_env",
    "open_appraisal",
    "open_results",
    "open_study",
    "run",
    "start",
    "sweep",
]

__getattr__ = lazy_names(__name__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

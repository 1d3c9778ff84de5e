import os
import shutil
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

import pytest

from vppsim.models.solver import availability

# Their free editions are large enough for these tests: pip install gurobipy cplex
COMMERCIAL = [
    name for name, package in {"gurobi": "gurobipy", "cplex": "cplex"}.items() if find_spec(package)
]


@pytest.fixture
def without_cbcbox(monkeypatch):
    """As if the wheel, and the launcher that it puts beside Python, were not installed."""
    monkeypatch.setitem(sys.modules, "cbcbox", None)
    folders = [folder for folder in os.get_exec_path() if Path(folder) != Path(sysconfig.get_path("scripts"))]
    monkeypatch.setenv("PATH", os.pathsep.join(folders))
    availability.pyomo_solver.cache_clear()
    yield
    availability.pyomo_solver.cache_clear()


@pytest.fixture(params=["highs", "cbc", "cbc on the PATH", *COMMERCIAL])
def solver_name(request):
    return _prepare(request)


@pytest.fixture(params=["cbc", "cbc on the PATH", *COMMERCIAL])
def other_solver_name(request):
    return _prepare(request)


def _prepare(request):
    if request.param != "cbc on the PATH":
        return request.param
    request.getfixturevalue("without_cbcbox")
    if not shutil.which("cbc"):
        pytest.skip("there is no cbc on the PATH besides the wheel's")
    return "cbc"

"""Finds a solver by name, or says how to get it."""

import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from ...data.core.errors import InputError

_INSTALL_COMMANDS = {
    "cbc": "pip install cbcbox (or put a cbc on the PATH: apt install coinor-cbc, brew install cbc)",
    "gurobi": "pip install gurobipy",
    "cplex": "pip install cplex",
    "xpress": "pip install xpress",
    "scip": "conda install -c conda-forge scip (or brew install scip)",
    "glpk": "apt install glpk-utils (or brew install glpk)",
}
# The plain name is a command-line program; these reach the same solver through its Python package.
_PYTHON_INTERFACES = {"gurobi": "gurobi_direct", "cplex": "cplex_direct", "xpress": "xpress_direct"}


def check_solver(name: str) -> None:
    """Raise an `InputError` unless the solver can be run."""
    if name != "highs":
        pyomo_solver(name)


def solver_family(name: str) -> str:
    """The solver behind an interface: `gurobi` for `gurobi_direct` or `appsi_gurobi`."""
    return name.removeprefix("appsi_").split("_")[0]


@cache
def pyomo_solver(name: str) -> Any:
    """Pyomo's interface to a solver other than HiGHS."""
    from pyomo.environ import SolverFactory

    options = {"executable": path} if name == "cbc" and (path := _cbc_path()) else {}
    with quiet_pyomo():
        for interface in (_PYTHON_INTERFACES.get(name), name):
            if interface is not None and interface in SolverFactory:
                solver = SolverFactory(interface, **options)
                if solver.available(exception_flag=False):
                    return solver
    if solver_family(name) in _INSTALL_COMMANDS and name in SolverFactory:
        remedy = f"Install it with: {_INSTALL_COMMANDS[solver_family(name)]}"
    else:
        close = get_close_matches(name.lower(), ["highs", *_INSTALL_COMMANDS], n=1)
        remedy = "".join(f"Did you mean {match!r}? " for match in close)
        remedy += 'Use "highs", "cbc" or an installed Pyomo solver'
    raise InputError(f"solver.name: the solver {name!r} was not found. {remedy}.")


@contextmanager
def quiet_pyomo() -> Iterator[None]:
    """Pyomo logs missing solvers and failed solves, which vppsim reports in its own words."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def _cbc_path() -> str | None:
    # The wheel's own `cbc` command is a Python launcher, which costs a start-up per solve.
    if find_spec("cbcbox") is not None:
        return str(import_module("cbcbox").cbc_bin_path())
    return shutil.which("cbc")

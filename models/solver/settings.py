"""How models are solved, and what is recorded about each solve."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

from pydantic import Field

from ...data.core.settings import Duration, Settings

Status = Literal["optimal", "feasible", "time_limit"]


class SolverSettings(Settings):
    """The `[solver]` table."""

    name: str = "highs"
    """`highs`, `cbc`, or the name of any other Pyomo solver, such as `gurobi` or `cplex`."""
    mode: Literal["fast", "exact"] = "fast"
    """`fast` takes the integers from a recursion or from the LP. `exact` goes on to branch and bound."""
    gap: float = Field(1e-4, ge=0, lt=1)
    """Branch and bound stops at this relative gap."""
    time_limit: Duration = Field(timedelta(seconds=60), gt=timedelta(0))
    """Branch and bound stops after this long, per solve. Results that hit it depend on the machine."""


@dataclass(frozen=True, slots=True)
class SolveRecord:
    """One row of `solves.parquet`."""

    model: str
    status: Status
    """`optimal` is proven within the gap; `feasible` is the best plan for integers chosen the fast way."""
    objective: float
    bound: float | None
    seconds: float


class SolverError(Exception):
    """A solver found no solution."""

    def __init__(self, message: str, model_text: str = "") -> None:
        super().__init__(message)
        self.model_text = model_text
        """The failed model in LP format."""

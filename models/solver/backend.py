"""What the solver layer asks of a solver."""

from typing import NamedTuple, Protocol

from ...data.core.arrays import Floats, Ints
from .matrix import Numbers

TOLERANCE = 1e-6
"""How far a search may miss an integer or a row: HiGHS's default, which the models' margins allow for."""
STRICT_TOLERANCE = 1e-9
"""Well inside the 1e-7 that an LP allows."""


class Result(NamedTuple):
    """A feasible point."""

    columns: Floats
    objective: float
    duals: Floats | None = None
    """After an LP: what one more unit on each row's right side adds to the objective."""
    bound: float | None = None
    """After branch and bound: no point earns more."""
    timed_out: bool = False


class Backend(Protocol):
    """A solver bound to one model. Both methods return None if it finds no feasible point."""

    def solve_lp(self, numbers: Numbers, *, again: bool = False) -> Result | None:
        """Solve with no integers. `again` promises that only binaries' bounds differ from the last LP."""
        ...

    def solve_milp(
        self, numbers: Numbers, integers: Ints, start: Floats | None = None, tolerance: float = TOLERANCE
    ) -> Result | None:
        """Branch and bound on the columns `integers`, from a feasible `start` if one is known."""
        ...

"""A levy on the carbon in the power that a plant imports."""

from typing import Literal

from pydantic import Field

from vppsim.plugins import Contract, Lookup, Rate

from .audit import CarbonLevyCheck


class CarbonLevy(Contract):
    Check = CarbonLevyCheck

    kind: Literal["carbon-levy"] = "carbon-levy"
    price_per_t: float = Field(ge=0)
    """The levy on a tonne of CO₂."""
    column: str = "carbon_t_per_mwh"
    """The data column with the grid's carbon intensity."""

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column,)

    def rates(self, column: Lookup) -> list[Rate]:
        return [Rate("import", self.price_per_t * column(self.column), is_cost=True)]

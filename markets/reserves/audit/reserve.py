"""What the checks of all reserve markets share."""

from abc import abstractmethod
from math import inf
from operator import itemgetter
from typing import ClassVar

import polars as pl

from ....data.evidence.checks import SLACK_MW, DueLine, MarketCheck
from ....data.evidence.findings import Tally, equals, within
from ....data.evidence.plants import Plants
from ....data.evidence.run import AWARDED, OFFERED, SIGNS, Keys


class ReserveCheck(MarketCheck):
    """Its expressions are over `plants.steps`, and a side is `up` or `down`."""

    kind: ClassVar[str]
    sides: tuple[str, ...] = tuple(SIGNS)
    is_symmetric = False
    """Whether a MW counts as held only if it is held on both sides."""

    @abstractmethod
    def column(self, side: str, figure: str = "") -> str:
        """The column of the meter for the capacity sold, or for a `figure` such as `missing`."""

    @abstractmethod
    def planned(self, side: str) -> pl.Expr:
        """An asset's part of the capacity, in `dispatch`."""

    @abstractmethod
    def asks(self, side: str) -> dict[str, pl.Expr]:
        """What the assets share out: activation `asked`, or response `held` and `due`."""

    @abstractmethod
    def held_mwh(self, plants: Plants, side: str) -> pl.Expr:
        """The stored energy that it takes for the capacity to count as held."""

    @abstractmethod
    def most_mw(self, asset: Keys, side: str) -> float:
        """The most that an asset can hold, whatever it has free."""

    def sold(self, side: str) -> pl.Expr:
        return pl.col(self.column(side)) if side in self.sides else pl.lit(0.0)

    def activated(self, side: str) -> pl.Expr:
        return pl.lit(0.0)

    def committed(self, plants: Plants, side: str) -> pl.Expr:
        """The MW that must be prequalified."""
        return self.sold(side)

    def qualifying_mwh(self, plants: Plants, side: str) -> pl.Expr:
        """The usable energy that it takes to sell the capacity."""
        return self.held_mwh(plants, side)

    def ramp_minutes(self) -> float:
        return 60 * self.run.hours_of(f"{self.name}_ramp_time")

    def _check_lots(self, orders: pl.DataFrame, tally: Tally) -> None:
        run = self.run
        lot = run.by_period(
            lambda rules: rules["volume_step_mw" if rules["reserve_step_mw"] is None else "reserve_step_mw"]
        )
        least = run.by_period(itemgetter("min_reserve_bid_mw"))
        rules = [
            equals("offered_mw", (OFFERED / lot).round() * lot, "reserve_step_mw", SLACK_MW).where(lot > 0),
            within("offered_mw", least, inf, "min_reserve_bid_mw", SLACK_MW),
        ]
        tally.check("orders", orders, rules)

    def _shortfall(self, plants: Plants, side: str, is_own: pl.Expr, detail: str) -> DueLine:
        """The trades of one side share what is missing on it, in proportion to their awards.

        price = factor × |marginal|, the pay, or the pay + max(|marginal|, the intraday price + the surcharge)
        """
        run = self.run
        sold = self.sold(side)
        intraday = pl.coalesce(
            *map(run.input, ("intraday_id_aep_price", "intraday_index_price")), "day_ahead"
        )
        rows = plants.beside(
            plants.trades.filter(is_own),
            missing=pl.min_horizontal(self.column(side, "missing"), sold) / sold,
            intraday=intraday + run.rules["shortfall_surcharge_per_mwh"],
        )
        marginal = pl.col("marginal").abs()
        pay = pl.col("paid").clip(0)
        price = {
            "capacity": run.rules["shortfall_factor"] * marginal,
            "pay": pay,
            "energy": pay + pl.max_horizontal(marginal, "intraday"),
        }[run.rules["shortfall_pricing"]]
        return DueLine(
            "reserve_shortfall", pl.col(detail), -pl.col("missing") * AWARDED * run.hours, price, rows
        )

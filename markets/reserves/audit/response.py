"""Frequency response: the droop, and the services that are bought for low and high frequency apart."""

from collections.abc import Iterator
from itertools import pairwise
from math import inf
from typing import Any

import polars as pl

from ....data.core.settings import hours, parse_duration
from ....data.evidence.checks import AUCTION_NOISE, SLACK_MW, DueLine
from ....data.evidence.findings import Rule, Tally, equals, within
from ....data.evidence.plants import Plants, looked_up
from ....data.evidence.run import AWARDED, OPPOSITE, STEP, Keys, Run
from .reserve import ReserveCheck

_FREQUENCY = {"up": "low", "down": "high"}


class ResponseCheck(ReserveCheck):
    kind = "response"

    def __init__(self, run: Run, market: Any) -> None:
        super().__init__(run, market)
        self.services: list[Keys] = self.rule("services")
        self.is_symmetric = self.has_every_step = not self.services
        self._item = self.items[0]
        self._sold_sides = ["up"] if self.is_symmetric else self.sides
        """A symmetric product is sold once, so one side stands for both."""

    def column(self, side: str, figure: str = "") -> str:
        return "_".join(filter(None, (figure, self.name, _FREQUENCY[side] * bool(self.services), "mw")))

    def planned(self, side: str) -> pl.Expr:
        return pl.col(f"planned_{self.name}_{side}_mw")

    def asks(self, side: str) -> dict[str, pl.Expr]:
        """The share that was due is the frequency's, or that of the agent's own mix of services."""
        share = pl.col(f"{self.name}_due_{side}_share" if self.services else f"due_{side}_share")
        return {"held": self.sold(side), "due": self.sold(side) * share.fill_null(0)}

    def held_mwh(self, plants: Plants, side: str) -> pl.Expr:
        if not self.run.prequalifies:
            return pl.lit(0.0)
        if not self.services:
            return self.sold(side) * self.run.hours_of(f"{self.name}_duration")
        durations = {own["name"]: hours(parse_duration(own["duration"])) for own in self.services}
        return plants.ordered(AWARDED * self._by_service(side, durations), self._item)

    def most_mw(self, asset: Keys, side: str) -> float:
        return asset["rating_mw"][side]

    def ramp_minutes(self) -> float:
        times = (parse_duration(own["ramp_time"]) for own in self.services if own.get("ramp_time"))
        return max([super().ramp_minutes(), *(time.total_seconds() / 60 for time in times)])

    def check_prices(self, tally: Tally) -> None:
        """The period's mean recorded price holds, unless the agents alone fill the demand."""
        run = self.run
        self._check_droop(tally)
        fixed = pl.lit(self.rule("price"), pl.Float64)
        steps = run.with_inputs(run.steps)
        details = [f"{own['name']}_{side}" for own in self.services for side in _FREQUENCY.values()]
        due = pl.concat(
            steps.select(
                "time",
                market=pl.lit(self._item),
                detail=pl.lit(detail),
                recorded=pl.coalesce(
                    run.block_mean(run.input(f"{detail or self.name}_price"), f"{self.name}_block"), fixed
                ),
            )
            for detail in details or [""]
        ).drop_nulls()
        keys = ["time", "market", "detail"]
        rows = run.cleared.filter(market=self._item)
        tally.each_once("clearing", rows, due.select(keys))
        recorded = pl.col("recorded")
        source = f"{self.name}_price in inputs.parquet" if self.is_symmetric else "inputs.parquet"
        rules = [
            equals("price", recorded, source).where(pl.col("volume_mw") - AUCTION_NOISE > AWARDED),
            within("price", -inf if self.services else recorded.clip(upper_bound=0), recorded, source),
        ]
        tally.check("clearing", rows.join(due, on=keys), rules)

    def check_plants(self, plants: Plants, tally: Tally) -> None:
        """One side's services, and the headroom that the other side's need, fit in the ratings."""
        run = self.run
        if not run.prequalifies:
            return
        awards = plants.orders.filter(market=self._item)
        self._check_lots(awards, tally)
        if self.is_symmetric:
            tally.check("meter", plants.meter, [self._level(self.column("up"), f"{self.name}_block")])
        headroom = {service["name"]: service.get("headroom", 0) for service in self.services}
        applies = run.by_period(lambda rules: float(rules[f"{self.name}_headroom"]))
        for side, other in OPPOSITE.items() if any(headroom.values()) else ():
            weight = self._by_service(other, headroom) * applies + self._is_on(side) / self.rule(
                "rating_share"
            )
            rows = awards.with_columns(needed_mw=(AWARDED * weight).sum().over(STEP))
            most_mw = min(
                sum(asset["rating_mw"][side] for asset in plants.giving(self.kind)), plants.line_mw(side)
            )
            tally.check(
                "orders", rows, [within("needed_mw", 0, most_mw, "each service's headroom", SLACK_MW)]
            )

    def meter_rules(self, plants: Plants) -> Iterator[Rule]:
        for side in self._sold_sides:
            yield equals(
                self.column(side),
                plants.ordered(AWARDED * self._is_on(side), self._item),
                f"the awards in {self._item}",
            )
        for side in self.sides:
            column = f"{self.name}_due_{side}_share"
            due = pl.col(f"due_{side}_share").fill_null(0) * (self.sold(side) > 0)
            rule = (
                equals(column, due, "frequency.parquet")
                if self.is_symmetric
                else within(column, 0, 1, "a share")
            )
            yield rule.where(pl.col(column).is_not_null())

    def lines(self, plants: Plants) -> Iterator[DueLine]:
        yield from super().lines(plants)
        is_own = pl.col("market") == self._item
        for side in self._sold_sides:
            yield self._shortfall(
                plants, side, is_own & self._is_on(side), "detail" if self.services else "market"
            )

    def _is_on(self, side: str) -> pl.Expr:
        """Whether an order needs headroom on a side."""
        return pl.col("detail").str.ends_with(_FREQUENCY[side] if self.services else "")

    @staticmethod
    def _by_service(side: str, values: Keys) -> pl.Expr:
        """An order's value by the name of its service, or 0 if it is for the other side."""
        return looked_up("detail", {f"{name}_{_FREQUENCY[side]}": value for name, value in values.items()})

    def _check_droop(self, tally: Tally) -> None:
        """A step's mean response lies between those at its highest and its lowest frequency."""
        rows = self.run.scan("frequency").collect()
        lowest, highest = (self._droop(50 - pl.col(name)) for name in ("lowest_hz", "highest_hz"))
        rules = [
            within("due_up_share", highest.clip(0), lowest.clip(0), "the droop", 1e-7),
            within("due_down_share", (-lowest).clip(0), (-highest).clip(0), "the droop", 1e-7),
        ]
        tally.check("frequency", rows, rules)

    def _droop(self, dip_hz: pl.Expr) -> pl.Expr:
        """That of the one product, or of the first service."""
        dead_band = self.rule("deadband_hz")
        full = self.rule("full_response_hz")
        size = dip_hz.abs()
        origin = 0 if self.rule("droop_from_nominal") else dead_band
        share = (size - origin) / (full - origin)
        if self.services:
            points = self.services[0]["droop"]
            dead_band = points[0][0]
            share = pl.lit(points[0][1])
            for (from_hz, low), (to_hz, high) in pairwise(points):
                share = (
                    pl.when(size > from_hz)
                    .then(low + (high - low) * (size - from_hz) / (to_hz - from_hz))
                    .otherwise(share)
                )
        return dip_hz.sign() * share.clip(0, 1) * (size > dead_band + 5e-10)

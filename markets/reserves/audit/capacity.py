"""A reserve that the operator activates: its prices, awards, activation, pay and penalties."""

from collections.abc import Iterator
from math import inf
from typing import Any

import polars as pl

from ....data.core.products import meter_prefix
from ....data.evidence.checks import AUCTION_NOISE, DueLine
from ....data.evidence.findings import NOISE, Rule, Tally, equals, within
from ....data.evidence.plants import Plants, total
from ....data.evidence.run import AWARDED, OFFERED, OPPOSITE, SIGNS, Keys, Run
from .reserve import ReserveCheck
from .swing import check_swings

_PRICE = pl.col("price")
_VOLUME = pl.col("volume_mw")


class CapacityCheck(ReserveCheck):
    kind = "capacity"
    has_every_step = True

    def __init__(self, run: Run, market: Any) -> None:
        super().__init__(run, market)
        self.sides = market.directions
        self._pro_rata = self.rule("activation") == "pro-rata"
        self._swings = self.rule("swing") and not self._pro_rata
        self._is_band = run.rules.get(f"{self.name}_ratio") is not None
        self._has_books = any(run.scenario[table].get(f"{self.name}_bids") for table in ("data", "synthetic"))

    def column(self, side: str, figure: str = "") -> str:
        return "_".join(filter(None, (meter_prefix(self.name), figure, side, "mw")))

    def planned(self, side: str) -> pl.Expr:
        return pl.col(f"planned_{self.column(side)}")

    def activated(self, side: str) -> pl.Expr:
        return pl.col(self.column(side, "activated")) if side in self.sides else pl.lit(0.0)

    def asks(self, side: str) -> dict[str, pl.Expr]:
        return {"asked": self.activated(side)}

    def held_mwh(self, plants: Plants, side: str) -> pl.Expr:
        hours = self.run.hours_of(f"{self.name}_held_duration", f"{self.name}_duration")
        return self.sold(side) * hours * self.run.prequalifies

    def committed(self, plants: Plants, side: str) -> pl.Expr:
        """Energy that is bid beyond the capacity must qualify as if it were capacity."""
        return pl.max_horizontal(self.sold(side), plants.ordered(OFFERED, self._item(side, "energy")))

    def qualifying_mwh(self, plants: Plants, side: str) -> pl.Expr:
        """Assets that store nothing cover their own rating."""
        can_recharge = "intraday_continuous" in plants.keys["markets"]
        hours = self.run.hours_of(
            *[f"{self.name}_unsecured_duration"] * (not can_recharge), f"{self.name}_duration"
        )
        covered_mw = sum(asset["rating_mw"][side] for asset in plants.providers if not asset["stores_energy"])
        return hours * (self.committed(plants, side) - covered_mw).clip(0)

    def most_mw(self, asset: Keys, side: str) -> float:
        share = self.rule("rating_share") if self.run.prequalifies else inf
        return min(asset["reserve_limit_mw"], share * asset["rating_mw"][side])

    def check_prices(self, tally: Tally) -> None:
        for side in self.sides:
            for part, rules in (("capacity", self._capacity_price), ("energy", self._activation)):
                item = self._item(side, part)
                tally.check("clearing", self.run.cleared.filter(market=item), rules(item))
        if self._swings:
            check_swings(self.run, self.name, self.sides, self._has_books, tally)

    def order_rules(self, item: str) -> Iterator[Rule]:
        """In a band only the two directions' weighted price is judged, and a swing has its own check."""
        yield self._within_offer()
        if item.endswith("_capacity"):
            if not self._is_band:
                yield from self._by_limit(1, pl.lit(True))
        elif not self._swings:
            fills = pl.lit(not self.rule("netting"))
            if self.run.format == 2:
                # There, a plant's activation was cut until its two directions fitted in one step.
                fills &= pl.col("activated_share") < 1 - AUCTION_NOISE
            yield from self._by_limit(SIGNS[item.split("_")[-2]], fills)

    def check_plants(self, plants: Plants, tally: Tally) -> None:
        if not self.run.prequalifies:
            return
        tally.check(
            "meter", plants.meter, [self._level(self.column(s), f"{self.name}_block") for s in self.sides]
        )
        if not self._is_band:
            capacity = [self._item(side, "capacity") for side in self.sides]
            self._check_lots(plants.orders.filter(pl.col("market").is_in(capacity)), tally)

    def meter_rules(self, plants: Plants) -> Iterator[Rule]:
        for side in self.sides:
            sold = self.column(side)
            energy = self._item(side, "energy")
            for column, item in (
                (sold, self._item(side, "capacity")),
                (self.column(side, "activated"), energy),
            ):
                yield equals(column, plants.ordered(AWARDED, item), f"the awards in {item}")
            # Energy bids may go beyond the capacity, where they have a gate of their own.
            offered = plants.ordered(OFFERED, energy)
            least = 0 if f"{self.name}_energy" in self.run.markets else offered
            yield within(sold, least, offered, f"the offers in {energy}")
        yield from self._activations(plants)

    def paid(self, item: str) -> pl.Expr:
        """Pay-as-cleared energy is never paid worse than its own bid, which a swing can reach alone."""
        if item.endswith("_capacity"):
            return _PRICE if self.rule("capacity_pricing") == "pay-as-bid" else pl.col("marginal")
        if self.rule("energy_pricing") == "pay-as-bid" and not self._pro_rata:
            return _PRICE
        return (pl.min_horizontal if item.endswith("_down_energy") else pl.max_horizontal)(_PRICE, "marginal")

    def lines(self, plants: Plants) -> Iterator[DueLine]:
        for side in self.sides:
            for part, sign in (("capacity", 1), ("energy", SIGNS[side])):
                item = self._item(side, part)
                trades = plants.trades.filter(market=item)
                yield DueLine(item, "", sign * AWARDED * self.run.hours, pl.col("paid"), trades)
            yield self._shortfall(plants, side, pl.col("market") == self._item(side, "capacity"), "market")
            yield self._undelivered(plants, side)

    def _undelivered(self, plants: Plants, side: str) -> DueLine:
        """price = max(what the pay leaves after the imbalance, 0) + factor × |marginal|"""
        run = self.run
        imbalance = run.markets["imbalance"]
        reserves = run.activated_reserves
        missed = {
            each: total(pl.col(r.column(each, "undelivered")) for r in reserves if each in r.sides)
            for each in SIGNS
        }
        # The price is moved by the surplus as it was, and by the one that delivery would have left.
        price = imbalance.prices()[side == "up"]
        price -= imbalance.slope * (2 * imbalance.surplus_mw + missed["up"] - missed["down"])
        # Misses in both directions cancel, so that part of them met no imbalance price.
        price += (pl.col("day_ahead") - price) * pl.min_horizontal(missed.values()) / missed[side].clip(1e-12)
        item = self._item(side, "energy")
        own = pl.col(self.column(side, "undelivered"))
        rows = plants.beside(plants.trades.filter(market=item), imbalance=price, missed=own)
        gain = SIGNS[side] * (pl.col("paid") - pl.col("imbalance"))
        fine = gain.clip(0) + run.rules["undelivered_factor"] * pl.col("marginal").abs()
        missed_mwh = pl.col("missed").clip(0, AWARDED) * run.hours
        return DueLine(
            "reserve_shortfall",
            item,
            -missed_mwh,
            fine,
            rows,
            pl.min_horizontal(missed_mwh, fine.clip(NOISE)),
        )

    def _item(self, side: str, part: str) -> str:
        return f"{self.name}_{side}_{part}"

    def _capacity_price(self, item: str) -> Iterator[Rule]:
        """The period's mean recorded price holds, unless the agents alone fill the demand."""
        run = self.run
        if self._has_books:
            return
        recorded = run.block_mean(run.input(f"{item}_price"), f"{self.name}_block")
        source = f"{item}_price in inputs.parquet"
        filled = AWARDED >= _VOLUME - AUCTION_NOISE
        if run.prequalifies:
            filled &= run.input(item.replace("_capacity", "_demand_mw")).is_not_null()
        if not self._is_band:
            yield equals("price", recorded, source).where(~filled)
        # A band may be filled in the other direction, which lowers this price too.
        yield within("price", pl.min_horizontal(recorded, 0), pl.max_horizontal(recorded, 0), source)

    def _activation(self, item: str) -> Iterator[Rule]:
        run = self.run
        column = item.replace("_energy", "_activated_mw")
        price = run.input(f"{item}_price")
        activated = run.input(column).clip(lower_bound=0).fill_null(0)
        if self._pro_rata or not self._has_books:
            activated *= price.is_not_null()
            recorded = equals("price", price, f"{item}_price in inputs.parquet")
            yield recorded.where((OFFERED < _VOLUME - AUCTION_NOISE) | self._pro_rata)
        yield within("volume_mw", 0, activated, f"{column} in inputs.parquet", AUCTION_NOISE)

    def _activations(self, plants: Plants) -> Iterator[Rule]:
        """Pro rata: activation = capacity × activated ÷ bought. Netting leaves one direction at most."""
        gross = dict.fromkeys(SIGNS, pl.lit(0.0))
        for side in self.sides if self._pro_rata else ():
            bought, activated = (
                plants.by_step(
                    plants.meter.join(self.run.clearing.filter(market=self._item(side, part)), on="time"),
                    _VOLUME,
                )
                for part in ("capacity", "energy")
            )
            gross[side] = pl.when(bought > 0).then(self.sold(side) * activated / bought).otherwise(0)
        for side in self.sides:
            other = OPPOSITE[side]
            column = self.column(side, "activated")
            if self._pro_rata:
                due = (gross[side] - gross[other]).clip(0) if self.rule("netting") else gross[side]
                yield equals(
                    column, due, "the share of the system's reserve that was activated", AUCTION_NOISE
                )
            elif self.rule("netting"):
                yield equals(column, 0, "netting").where(self.activated(other) > NOISE)

"""A strategy that bids and steers at random, so that every kind of ledger line and of shortfall comes up."""

from vppsim.agents.strategy import Bids
from vppsim.markets import (
    AfrrEnergyOffer,
    AfrrOffer,
    BlockOrder,
    EnergyOrder,
    ExclusiveGroup,
    FcrOffer,
    GasOrder,
    LinkedOrder,
    LoopOrder,
)
from vppsim.models.obligation import Setpoint


class Reckless:
    def __init__(self, context):
        self.rng, self.assets = context.rng, context.portfolio.assets
        self.burns_gas = any(asset.kind == "chp" for asset in self.assets)
        low_mw, high_mw = context.portfolio.power_range_mw
        self.size_mw = (high_mw - low_mw) / 2

    def bid(self, gate):
        def some_mw(low, high):
            return self.size_mw * self.rng.uniform(low, high, len(gate.steps))

        if gate.market == "fcr":
            services = {product.detail.partition("_")[0] or None for product in gate.products}
            return Bids([FcrOffer(some_mw(0.15, 0.4), -9, service) for service in sorted(services)])
        if gate.market == "afrr_energy":
            return Bids(
                [AfrrEnergyOffer(side, some_mw(0, 0.9), self.rng.normal(45, 30)) for side in ("up", "down")]
            )
        if gate.market in ("afrr", "mfrr"):
            limits = [
                (side, price, limit + price)
                for side, limit in (("up", 0), ("down", 12))
                for price in (0.5, 2, 500)
            ]
            return Bids([AfrrOffer(side, some_mw(0.15, 0.9), *prices) for side, *prices in limits])
        orders = [EnergyOrder(some_mw(-0.3, 0.8), limit) for limit in (None, 3_000)]
        orders += [EnergyOrder(some_mw(-0.3, 0.3), 45), GasOrder(some_mw(0, 0.3) * self.burns_gas)][
            : 1 + (gate.market == "day_ahead")
        ]
        if limits := gate.products[0].block_limits:
            # Simple orders of that size would leave the blocks no room.
            orders = orders[self.rng.integers(3) :] + self.block_orders(len(gate.steps), limits)
        return Bids(orders, some_mw(-0.5, 0.5) if self.rng.random() < 0.5 else None)

    def block_orders(self, count, limits):
        def block(sign):
            sides = (
                self.rng.choice((-1, 1), count)
                if limits.mixed_blocks and not sign
                else sign or self.rng.choice((-1, 1))
            )
            most_mw = min(0.3 * self.size_mw, limits.max_block_mw / 2)
            volume_mw = sides * most_mw * self.rng.random(count) * (self.rng.random(count) < 0.3)
            price = None if self.rng.random() < 0.2 else self.rng.normal(60, 40)
            return BlockOrder(volume_mw, price, float(self.rng.choice((1, 0.4, 0))))

        orders = [block(0)] * (limits.max_blocks >= 1)
        if limits.max_loops and limits.max_blocks >= 3:
            orders.append(LoopOrder(block(-1), block(1)))
        if limits.max_linked_blocks >= 4 and limits.max_blocks >= 7:
            orders.append(LinkedOrder(block(0), [block(0), LinkedOrder(block(0), [block(0)])]))
        if limits.max_exclusive_groups and limits.max_group_blocks:
            orders.append(ExclusiveGroup([block(0) for _ in range(min(limits.max_group_blocks, 4))]))
        return orders

    def dispatch(self, step):
        setpoints = {}
        for asset in self.assets:
            parts_mw = self.rng.random(4) * (self.rng.random() < 0.5)
            heat_mw = self.size_mw * self.rng.normal() if self.rng.random() < 0.3 else None
            power_mw = 1.2 * self.rng.uniform(*asset.power_range_mw)
            setpoints[asset.name] = Setpoint(power_mw, *parts_mw.tolist(), heat_mw=heat_mw)
        return setpoints

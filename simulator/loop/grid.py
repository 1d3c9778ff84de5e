"""The grid frequency of a delivery day, and the response that it asks of FCR providers."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...data.core.arrays import Floats
from ...data.core.books import DIRECTIONS
from ...data.core.products import Product
from ..setup.world import World


class GridDay:
    """Worked out once, for all plants."""

    def __init__(self, world: World, steps: range, products: Sequence[Product]) -> None:
        samples = [world.frequency_hz(step) for step in steps]
        sizes = np.array([len(hz) for hz in samples])
        firsts = np.cumsum(sizes) - sizes
        hz = np.concatenate(samples)
        shares = {product: product.share_due(hz) for product in products}
        self.droops: dict[Product, list[Floats]] = {
            p: np.split(share, firsts[1:]) for p, share in shares.items()
        }
        """For each product and step, the share due at each sample."""
        self.columns = {
            "lowest_hz": np.minimum.reduceat(hz, firsts),
            "highest_hz": np.maximum.reduceat(hz, firsts),
            "due_up_share": np.add.reduceat(np.maximum(shares[products[0]], 0), firsts) / sizes,
            "due_down_share": np.add.reduceat(np.maximum(-shares[products[0]], 0), firsts) / sizes,
        }
        """As in `frequency.parquet`."""

    def response(
        self, row: int, awards_mw: Mapping[Product, float]
    ) -> tuple[Floats | None, tuple[float, float]]:
        """The share of an agent's response that is due at each sample, and its mean duration, up and down."""
        droop = None
        hours = [0.0, 0.0]
        for n, side in enumerate(DIRECTIONS):
            own_mw = {product: mw for product, mw in awards_mw.items() if mw and product.acts(side)}
            for product, mw in own_mw.items():
                weight = mw / sum(own_mw.values())
                due = self.droops[product][row]
                due = weight * (np.minimum(due, 0) if n else np.maximum(due, 0))
                droop = due if droop is None else droop + due
                hours[n] += weight * (product.terms.held_hours if product.terms else 0)
        return droop, (hours[0], hours[1])

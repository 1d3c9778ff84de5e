"""The grid frequency of a delivery day, and the response that it asks of providers."""

from collections.abc import Sequence

import numpy as np

from ...data.core.products import Product
from ..setup.world import World


class GridDay:
    """Worked out once, for all plants."""

    def __init__(self, world: World, steps: range, products: Sequence[Product]) -> None:
        samples = [world.frequency_hz(step) for step in steps]
        sizes = np.array([len(hz) for hz in samples])
        firsts = np.cumsum(sizes) - sizes
        hz = np.concatenate(samples)
        shares = {product.key: product.share_due(hz) for product in products}
        by_step = zip(*(np.split(share, firsts[1:]) for share in shares.values()), strict=True)
        self.droops = [dict(zip(shares, own, strict=True)) for own in by_step]
        """For each step, and by product key, the share due at each sample."""
        first_share = shares[products[0].key]
        self.columns = {
            "lowest_hz": np.minimum.reduceat(hz, firsts),
            "highest_hz": np.maximum.reduceat(hz, firsts),
            "due_up_share": np.add.reduceat(np.maximum(first_share, 0), firsts) / sizes,
            "due_down_share": np.add.reduceat(np.maximum(-first_share, 0), firsts) / sizes,
        }
        """As in `frequency.parquet`."""

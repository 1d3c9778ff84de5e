"""Works out how long each row lasts, where a table gives one time stamp per row."""

import numpy as np

from ...core.arrays import Ints
from ...core.series import DAY, HOUR, MINUTE, edges_of


def intervals_of(stamps: Ints, *, at_end: bool = False) -> tuple[Ints, Ints]:
    """The start and end of each row. Rows may be unsorted, repeated or missing; the step may change."""
    if at_end:
        return -intervals_of(-stamps)[1], stamps
    distinct = edges_of(stamps)
    return stamps, stamps + _lengths(distinct)[np.searchsorted(distinct, stamps)]


def _lengths(stamps: Ints) -> Ints:
    spaces = np.diff(stamps)
    if not spaces.size:
        return np.full(len(stamps), HOUR)
    sizes, counts = np.unique(spaces, return_counts=True)
    usual = sizes[np.argmax(counts)]
    if usual > HOUR and sizes[0] > HOUR:
        # Blocks and days stretch at a clock change, and months differ in length.
        is_monthly = 28 * DAY - HOUR <= usual <= 31 * DAY + HOUR
        longest = 31 * DAY if is_monthly else usual
        fits = spaces <= longest + (HOUR if usual > 2 * HOUR else 0)
        is_step = (
            is_monthly or DAY % usual == 0 or any(abs(usual - n * DAY) <= n * HOUR for n in (1, 7, 91, 365))
        )
        if is_step and (fits & (spaces >= 0.7 * usual)).mean() > 0.5:
            return np.append(np.where(fits, spaces, usual), longest)
        # Scattered rows are not one long step each, which would carry their values past any gap.
        return np.full(len(stamps), max(np.gcd(np.gcd.reduce(spaces), HOUR), MINUTE))

    # A wider space is missing rows, unless it keeps up for a day or from either end of the table.
    first = np.flatnonzero(np.diff(spaces, prepend=0))
    count = np.diff(first, append=len(spaces))
    space = spaces[first]
    at_an_end = (first == 0) | (first + count == len(spaces))
    is_step = (space == usual) | (count * space >= 23 * HOUR) | (at_an_end & (count > 1))
    is_step &= space <= HOUR
    if not is_step.any():
        is_step = space == sizes[0]
    latest = np.maximum.accumulate(np.where(is_step, np.arange(len(first)), np.argmax(is_step)))
    step = np.repeat(space[latest], count)
    return np.append(np.minimum(step, spaces), step[-1])

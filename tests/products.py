"""The built-in reserve products, for tests of the models and the plant that need no market."""

from datetime import date

from vppsim.markets import Rules
from vppsim.markets.registry import MARKETS


def products_of(market, **rules):
    return MARKETS[market](Rules(**rules)).products(date.min)


AFRR = products_of("afrr", prequalification=False, afrr_ratio="demand")
"""Up and down are sold as a band only where the inputs give a ratio."""
FCR = products_of("fcr", prequalification=False)


def band(up, down, ratio):
    """Two reserves as the models take them, in a band of up ÷ down unless `ratio` is None."""
    if ratio is None:
        return {"up": up, "down": down}
    return {"up": up._replace(ratio=ratio), "down": down._replace(ratio=1 / ratio)}


def missed_mw(reading, *columns):
    """The sum of some of a plant's readings on reserve."""
    return sum(reading.reserve.get(column, 0) for column in columns)

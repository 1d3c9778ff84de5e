"""Tells from a title or a file's name which auction its prices are of."""

import re

from ...core.errors import InputError

_NUMBERED = re.compile(r"(?i)(?<![a-z])(?:ida|intraday[ _-]?auction)[ _-]?([1-6])(?!\d)")


def auction_number(text: str) -> int | None:
    """The number in "IDA2" or "Intraday Auction 2"."""
    match = _NUMBERED.search(re.sub(r"(?<=[a-z])(?=I)", " ", text))
    return int(match[1]) if match else None


def auction_column(title: str, file: str) -> str:
    """The column of an exchange's auction prices. Those that do not say intraday are day-ahead."""
    number = auction_number(title)
    # The German auction at 15:00 became the first European one.
    if number is None and re.search(r"(?i)15[ _-]?(min\w*[ _-])?call", title):
        number = 1
    if number is not None:
        return f"intraday_auction_{number}_price"
    if re.search(r"(?i)intraday|sidc|pan.european|(?<![a-z])ida(?![a-z])", title):
        raise InputError(
            f"{file} has intraday prices, but does not say of which auction; "
            "put IDA1, IDA2 or IDA3 in its name"
        )
    return "day_ahead_price"

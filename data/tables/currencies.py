"""Recognises the currency of a price, and keeps prices in different ones apart."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache

from ..core.errors import InputError
from ..core.series import Series

_SPELLINGS = {
    "EUR": "€|euros?",
    "GBP": "£|pence",
    "PLN": "zł|zl",
    "CZK": "kč",
    "HUF": "ft",
    "RON": "lei",
    "TRY": "tl|₺",
    "CHF": "rp|rappen",
    **dict.fromkeys(["DKK", "NOK", "SEK", "ISK", "BGN", "HRK", "RSD", "UAH", "USD", "AUD", "CAD", "NZD"], ""),
    "JPY": "¥",
    "INR": "₹",
    # Signs that several currencies share come last, so that "AUD ($)" is AUD.
    "$": r"\$",
    "kr": "[øö]re",
}
_SHARED_SIGNS = {"$": {"USD", "AUD", "CAD", "NZD"}, "kr": {"DKK", "NOK", "SEK", "ISK"}}
_PATTERNS = {
    code: "|".join(filter(None, [re.escape(code.lower()), others])) for code, others in _SPELLINGS.items()
}
CURRENCY = "|".join(_PATTERNS.values())
"""A pattern for any currency, in lower case."""


@lru_cache(1_024)
def currency_in(text: str) -> str:
    """The currency that a heading, a unit or a cell names, as in "SpotPriceDKK" or "zł/MWh"; else ""."""
    plain = re.sub(r"(?<=[a-z])(?=[A-Z]{3})|(?=[€£$₺¥₹])|(?<=[€£$₺¥₹])", " ", text).lower()
    if re.search(r"(?<![^\W\d_])p ?/ ?(kwh|therm)", plain):
        return "GBP"
    found = (
        c for c, pattern in _PATTERNS.items() if re.search(rf"(?<![^\W\d_])({pattern})(?![^\W\d_])", plain)
    )
    return next(found, "")


def are_alike(first: str, second: str) -> bool:
    """Whether two currencies can be the same. One that is not stated can be any."""
    return (
        not first
        or not second
        or first == second
        or first in _SHARED_SIGNS.get(second, ())
        or second in _SHARED_SIGNS.get(first, ())
    )


def exchanged(series: Series, rates: Mapping[str, float]) -> Series:
    """The prices in the run's currency, if there is a rate for theirs."""
    if series.currency not in rates:
        return series
    return replace(series, values=(series.values * rates[series.currency]).round(9), currency="")


def mixture(prices: Iterable[Series]) -> str | None:
    """What is wrong, if prices are in different currencies."""
    first: dict[str, str] = {}
    for series in prices:
        if series.currency and len(series := series.present()):
            first.setdefault(series.currency, series.column)
    if all(are_alike(one, other) for one in first for other in first):
        return None
    foreign = next(currency for currency in first if currency != "EUR")
    return (
        f"prices are in different currencies: {', '.join(f'{name} in {c}' for c, name in first.items())}; "
        f"download them in one, or {_how_to_exchange(foreign, 'the other')}"
    )


def refuse_foreign_prices(prices: list[Series], run_currency: str) -> None:
    """Raise an `InputError` with a problem for each currency among `prices` that is not the run's."""
    wanted = currency_in(run_currency)
    by_currency = {}
    for series in prices:
        if series.currency and len(series):
            by_currency.setdefault(series.currency, []).append(series)
    if not wanted and (mixed := mixture(prices)):
        raise InputError(mixed)
    problems = []
    for currency, group in by_currency.items():
        if not are_alike(currency, wanted):
            relabel = f'set market.currency = "{currency}" and give all costs in it, or '
            problems.append(
                f"{group[0].files[0]}: {', '.join(series.column for series in group)} in {currency} cannot "
                f"settle a run in {run_currency}; {relabel if len(by_currency) == 1 else ''}"
                + _how_to_exchange(currency, run_currency)
            )
    if problems:
        raise InputError(*problems)


def _how_to_exchange(currency: str, into: str) -> str:
    key = f'"{currency}"' if currency == "$" else currency
    return (
        f"set data.exchange_rates.{key} to what one {currency} is worth in {into} "
        "(--exchange-rate in vppsim import)"
    )

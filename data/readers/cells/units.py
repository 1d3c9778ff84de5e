"""Converts values from the unit that a file or the user states to the unit of vppsim's column."""

import re
import unicodedata

from ...core.arrays import Floats
from ...core.columns import describe
from ...tables.currencies import CURRENCY

_MW = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3}
_CENTS = r"ct|cts|c|cents?|c€|€c|€ct|€cents?|eurct|eurocents?|c[eé]ntimos|p|pence|[øöo]re|rp|rappen|gr|snt"
_MONEY = rf"(?:(?P<cents>{_CENTS})|{CURRENCY}|currency|)"
_PRICE_UNIT = re.compile(
    rf"(?<![^\W\d_])({_CENTS}|{CURRENCY})(?:\s*/\s*|[ _](?:per|pro|je)[ _]|_)"
    r"([kmg]wh|[kmg]w(?:/h)?)(?:el?)?(?![^\W_])",
    re.IGNORECASE,
)
_SCALES: dict[str, dict[str, tuple[float, float]]] = {
    "per unit": {"pu": (1, 0), "/unit": (1, 0), "%": (0.01, 0), "percent": (0.01, 0)},
    "°C": {"c": (1, 0), "f": (5 / 9, -32), "k": (1, -273.15)},
    "W/m²": {"w/m2": (1, 0), "kw/m2": (1e3, 0)},
    "Hz": {"hz": (1, 0), "mhz": (1e-3, 0)},
    "persons": {"persons": (1, 0)},
}
EXAMPLES = {
    "per MWh": '"EUR/MWh" or "ct/kWh"',
    "per MW and hour": '"EUR/MW/h", or "EUR/MW/interval" for a price per row',
    "MW": '"MW", "kW", or "MWh" or "kWh" per row',
    "per unit": '"%", or "MW" or "kW" with a capacity',
    "°C": '"°C", "°F" or "K"',
    "W/m²": '"W/m2" or "kW/m2"',
}
"""Units that can be converted, by the unit of the column."""


def is_power(unit: str) -> bool:
    """Whether a unit is one of power, or of energy per row."""
    return _plain(unit).removesuffix("h") in _MW


def is_unit(text: str) -> bool:
    """Whether text is a unit that says anything about scale. A currency alone does not."""
    plain = _plain(text)
    return (
        is_power(text)
        or bool(re.search(rf"/[kmg]?w|^({_CENTS})$|^({_CENTS}|{CURRENCY})/", plain))
        or any(plain in scales for scales in _SCALES.values())
    )


def unit_in(text: str, *, written: bool = False) -> str:
    """The unit of a price anywhere in text, as in "Spot ct/kWh" or "price_eur_per_kwh"; else ""."""
    match = _PRICE_UNIT.search(text)
    return "" if match is None else match[0] if written else f"{match[1]}/{match[2]}"


def is_currency(text: str) -> bool:
    """Whether text names a currency and no more."""
    return bool(re.fullmatch(_MONEY, _plain(text))) and not is_unit(text)


def convert(values: Floats, unit: str, column: str, hours: Floats) -> Floats | None:
    """The values in the column's unit, or None if `unit` does not fit it. Each row lasts `hours`."""
    plain = _plain(unit)
    target = describe(column).unit
    if target == "MW" and is_power(unit):
        power = _scaled(values, _MW[plain.removesuffix("h")])
        return power / hours if plain.endswith("h") else power
    price = re.fullmatch(rf"{_MONEY}/(?P<power>[kmg]?w)(?P<per>/?h|/hour|/interval|)", plain)
    if price and target in ("per MWh", "per MW and hour"):
        values = _scaled(values, (0.01 if price["cents"] else 1) / _MW[price["power"]])
        if price["per"] == "/interval":
            return values / hours if target == "per MW and hour" else None
        # A price per MW may be for the hour or for the row, which only an hourly table leaves alike.
        return values if price["per"] or (hours == 1).all() else None
    if scale := _SCALES.get(target, {}).get(plain):
        return _scaled(values + scale[1], scale[0])
    return None


def _scaled(values: Floats, factor: float) -> Floats:
    # Rounding removes binary noise, so that 4.855 ct/kWh equals 48.55 per MWh.
    return values if factor == 1 else (values * factor).round(11)


def _plain(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit).lower()
    unit = re.sub(r"(?<=[kmg]w)(h?)[ _-]?(el?|p|ac)\b", r"\1", unit)  # electric, peak or alternating
    return re.sub(r"[\s()\[\].°^*·]|^deg", "", re.sub(r"\b(per|pro|por|je|and)\b", "/", unit))

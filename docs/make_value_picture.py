"""Draws the value function of the worked day in reference/adaptive.md: python docs/make_value_picture.py"""

from pathlib import Path

import numpy as np

from vppsim.agents import Battery
from vppsim.models.assets.store.envelope import Envelope
from vppsim.models.heuristics.energy_value import RestOfPlant, StoreFigures, energy_values
from vppsim.models.heuristics.value_recursion import STEP

PICTURE = Path(__file__).resolve().parent / "reference" / "value-function.svg"
BATTERY = Battery(name="battery", power_mw=10, energy_mwh=20, round_trip_efficiency=1)
FORECAST = np.array([[80.0, 140, 110, 60]])
TOP_PRICE = 160
HEAD = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 600 340" style="font: 13px sans-serif">'


def value_curve(up_mw: float) -> np.ndarray:
    """The slopes and widths at 18:00, with `up_mw` held from then on and an hour of energy behind it."""
    held = np.array([[0, up_mw, up_mw, up_mw], np.zeros(4)])
    limits = Envelope(BATTERY, 1).over(held, held, 1.0, np.zeros(4, bool))
    steps = np.zeros(4, STEP)
    for name, values in limits._asdict().items():
        steps[name] = values
    steps["least_mw"], steps["most_mw"] = BATTERY.power_range_mw
    steps["discharge_cost"] = 10
    return energy_values(StoreFigures.of(BATTERY, 1, 20, 40), steps, FORECAST, RestOfPlant.none(4)).after(0)


def x(energy_mwh: float) -> float:
    return 60 + 26 * energy_mwh


def y(price: float) -> float:
    return 290 - 1.6 * min(price, TOP_PRICE)


def staircase(curve: np.ndarray, style: str) -> str:
    slopes, widths_mwh = curve
    pieces = zip(slopes, np.cumsum(widths_mwh), widths_mwh, strict=True)
    points = " ".join(
        f"{x(end - width):g},{y(slope):g} {x(end):g},{y(slope):g}" for slope, end, width in pieces
    )
    return f'<polyline points="{points}" fill="none" stroke-width="3" {style}/>'


def text(left: float, top: float, words: object, anchor: str = "middle", colour: str = "#333") -> str:
    return f'<text x="{left:g}" y="{top:g}" text-anchor="{anchor}" fill="{colour}">{words}</text>'


def main() -> None:
    parts = ['<rect width="600" height="340" fill="white"/>']
    for price in range(0, TOP_PRICE, 50):
        parts.append(f'<path d="M{x(0)},{y(price):g}H{x(20)}" stroke="#ddd"/>')
        parts.append(text(x(0) - 8, y(price) + 4, price, "end"))
    parts += [text(x(energy_mwh), 308, energy_mwh) for energy_mwh in range(0, 21, 4)]
    parts += [
        staircase(value_curve(0), 'stroke="#1f66b2"'),
        staircase(value_curve(4), 'stroke="#c55a11" stroke-dasharray="7 5"'),
        text(x(10), 330, "MWh in store at 18:00"),
        text(12, 18, "What one more MWh is worth, in €", "start"),
        text(x(20), y(100) - 10, "No reserve", "end", "#1f66b2"),
        text(x(20), y(50) + 20, "4 MW of upward aFRR", "end", "#c55a11"),
        text(x(4.3), y(TOP_PRICE) + 8, "Kept at any price", "start", "#c55a11"),
    ]
    PICTURE.write_text("\n".join([HEAD, *parts, "</svg>\n"]), encoding="utf-8")


if __name__ == "__main__":
    main()

"""Errors and cost of the built-in forecaster against naive baselines.

python benchmarks/forecasts.py [spain-2016 spain-2018 germany-2019 germany-2024 synthetic]
"""

import sys
from collections import defaultdict
from collections.abc import Callable
from datetime import date, time, timedelta
from pathlib import Path
from time import process_time

import numpy as np
from real_data import real_year

from vppsim.agents.forecasts.means import filled, mean_of_present, ratio
from vppsim.agents.forecasts.profiles import forecast_activation_share, hourly_mean
from vppsim.agents.forecasts.regression import RegressionForecaster
from vppsim.data.core.arrays import Floats
from vppsim.data.core.books import Direction
from vppsim.data.core.columns import describe
from vppsim.data.core.market_data import MarketData
from vppsim.data.core.view import MarketView
from vppsim.data.importing.load import DataSettings, load_market_data, market_data_from_frame
from vppsim.data.synthetic import synthetic_market
from vppsim.markets.presets import PRESETS
from vppsim.markets.reserves.afrr import Afrr
from vppsim.markets.rules.rules import Rules
from vppsim.markets.timetable import Timetable

CASES = {
    "spain-2016": ("spain-2016", ("spain-2015.csv", "spain-2016.csv"), date(2016, 1, 1)),
    "spain-2018": ("spain-2016", ("spain-2017.csv", "spain-2018.csv"), date(2018, 1, 1)),
    "germany-2019": ("germany-2019", ("germany-2019.csv",), date(2019, 1, 8)),
    "germany-2024": ("germany-2024", ("germany-2024.csv",), date(2024, 1, 8)),
    "synthetic": ("europe", (), date(2025, 1, 1)),
}
"""The preset, the files and the first day scored."""
DAY_AHEAD = "day_ahead_price"
SPREADS = ("imbalance_long_price", "imbalance_short_price", "afrr_up_energy_price", "afrr_down_energy_price")
LEVELS = (DAY_AHEAD, "afrr_up_capacity_price", "afrr_down_capacity_price", "fcr_price", "wind_pu", "solar_pu")
METHODS = ("last day", "yearly profile", "published", "regression")


class Backtest:
    """A year's data behind a view whose clock is set from outside."""

    def __init__(self, case: str) -> None:
        preset, files, start = CASES[case]
        self.rules = Rules(**PRESETS[preset])
        self.data = _load(files, self.rules.time_zone, start)
        self.days = [start + timedelta(n) for n in range((date(start.year, 12, 31) - start).days + 1)]
        self.gates = {"day_ahead": self.rules.day_ahead_gate, "afrr": self.rules.afrr_gate}
        self._minute = 0
        published = Timetable.of(self.gates, self.rules, self.data.calendar).publication_of
        self.view = MarketView(self.data, published, lambda: self._minute)

    def go_to(self, day: date, gate: time) -> None:
        """Set the clock to a gate of a delivery day."""
        self._minute = self.data.calendar.minute_at(day - timedelta(1), gate)


def _load(files: tuple[str, ...], time_zone: str, start: date) -> MarketData:
    span = {"time_zone": time_zone, "step_minutes": 60, "start": start, "end": date(start.year, 12, 31)}
    if files:
        return load_market_data(
            DataSettings(files=[str(real_year(name)) for name in files]),
            base_dir=Path(),
            needed={},
            days_ahead=2,
            **span,
        ).market
    frame = synthetic_market(date(start.year - 1, 1, 1), date(start.year + 1, 1, 2), time_zone=time_zone)
    return market_data_from_frame(frame, days_ahead=2, **span).market


def share_of(values: Callable[[str], Floats], direction: Direction) -> Floats:
    activated = values(f"afrr_{direction}_activated_mw")
    return np.minimum(ratio(activated, values(f"afrr_{direction}_demand_mw")[: len(activated)]), 1)


def spread_of(values: Callable[[str], Floats], column: str) -> Floats:
    prices = values(column)
    return prices - values(DAY_AHEAD)[: len(prices)]


def baselines(
    view: MarketView, history: Floats, steps: range, weights: Floats | None
) -> dict[str, Floats | None]:
    """The latest value in the same hour, and that hour's mean over a year."""
    hour = view.calendar.hour
    latest = np.full(24, np.nan)
    present = np.flatnonzero(~np.isnan(history))[-24 * 14 :]
    latest[hour[present]] = history[present]
    return {
        "last day": filled(latest)[hour[steps.start : steps.stop]],
        "yearly profile": hourly_mean(view.calendar, history, steps, weights),
    }


def score(test: Backtest) -> dict[str, dict[str, float]]:
    """Root mean square errors for the next delivery day, by quantity and method."""
    view, truth = test.view, test.data.columns
    forecaster = RegressionForecaster(view)
    sums: dict[str, dict[str, Floats]] = defaultdict(lambda: defaultdict(lambda: np.zeros(2)))

    def add(
        name: str, actual: Floats, guesses: dict[str, Floats | None], weights: Floats | None = None
    ) -> None:
        for method, guess in guesses.items():
            if guess is None:
                continue
            error = guess - actual
            weight = ~np.isnan(error) * (1.0 if weights is None else filled(weights))
            sums[name][method] += weight @ filled(error) ** 2, weight.sum()
            if name.endswith("_price"):
                shape = filled(error - mean_of_present(error, 0))
                sums[f"{name}, shape"][method] += weight @ shape**2, weight.sum()

    def score_levels(columns: list[str], steps: range) -> None:
        for column in columns:
            guesses = baselines(view, view.history(column), steps, None)
            if f"{column}_forecast" in truth:
                guesses["published"] = view.values(f"{column}_forecast", steps)
            add(column, truth[column][steps], guesses | {"regression": forecaster.forecast(column, steps)})

    def score_spreads(columns: list[str], steps: range) -> None:
        for column in columns:
            volume = describe(column).weight
            guesses = baselines(
                view, spread_of(view.history, column), steps, view.history(volume) if volume else None
            )
            price, day_ahead = forecaster.forecast(column, steps), forecaster.forecast(DAY_AHEAD, steps)
            guesses["regression"] = None if price is None or day_ahead is None else price - day_ahead
            actual = spread_of(lambda name: truth[name][steps], column)
            add(f"{column}, spread", actual, guesses, truth[volume][steps] if volume else None)

    def score_shares(steps: range) -> None:
        for product in Afrr(test.rules).products(date.min) if "afrr_up_activated_mw" in truth else ():
            direction = product.direction
            guesses = baselines(view, share_of(view.history, direction), steps, None)
            guesses["yearly profile"] = hourly_mean(view.calendar, share_of(view.history, direction), steps)
            guesses["regression"] = forecast_activation_share(forecaster, product, steps)
            add(
                f"{direction} activation share", share_of(lambda name: truth[name][steps], direction), guesses
            )

    for day in test.days:
        steps = view.calendar.steps_of(day)
        for market, gate in sorted(test.gates.items(), key=lambda item: item[1]):
            test.go_to(day, gate)
            mine = [
                c
                for c in LEVELS + SPREADS
                if c in truth and c.startswith(("afrr", "fcr")) == (market == "afrr")
            ]
            score_levels([column for column in mine if column in LEVELS], steps)
            score_spreads([column for column in mine if column in SPREADS], steps)
            if market == "afrr":
                score_shares(steps)
    return {
        name: {method: (squares / weight) ** 0.5 for method, (squares, weight) in row.items() if weight}
        for name, row in sums.items()
    }


def cost_ms_per_day(test: Backtest) -> float:
    """CPU time to forecast all that a 72-hour plan needs, once a day, with three wind scenarios."""
    forecaster = RegressionForecaster(test.view)
    columns = [*LEVELS[:3], *SPREADS, "afrr_up_demand_mw", "afrr_down_demand_mw"]
    started = process_time()
    for day in test.days:
        test.go_to(day, test.rules.day_ahead_gate)
        steps = test.view.calendar.steps_of(day, day + timedelta(2))
        for column in test.view.columns.intersection(columns):
            forecaster.forecast(column, steps)
        forecaster.scenarios("wind_pu", steps, 3)
    return 1_000 * (process_time() - started) / len(test.days)


def cost_ms_per_step(test: Backtest) -> float:
    """CPU time to forecast one column for 24 hours, when it is asked for every hour."""
    forecaster = RegressionForecaster(test.view)
    started = process_time()
    for day in test.days[-64:]:
        for hour in range(24):
            test.go_to(day, time(hour))
            now = test.view.published_steps("wind_pu")
            forecaster.forecast("wind_pu", range(now, now + 24))
    return 1_000 * (process_time() - started) / (64 * 24)


def main(cases: list[str]) -> None:
    for case in cases:
        test = Backtest(case)
        print(f"\n{case + ': RMSE':<36}" + "".join(f"{method:>16}" for method in METHODS))
        for name, row in sorted(score(test).items()):
            print(f"{name:<36}" + "".join(f"{row[m]:>16.3f}" if m in row else " " * 16 for m in METHODS))
        print(f"{cost_ms_per_day(test):.1f} CPU-ms per day for a 72-hour plan")
        print(f"{cost_ms_per_step(test):.2f} CPU-ms per step for one column")


if __name__ == "__main__":
    main(sys.argv[1:] or list(CASES))

"""What `adaptive` expects of a day: forecast prices, and many paths of activation and weather."""

import numpy as np

from ....data.arrays import Floats, Ints
from ....data.books import DIRECTIONS, Direction
from ....models.assets.renewable import Renewable
from ....models.outlook import Outlook
from ....models.stochastic.response import Draw, Prices
from ...forecasts.forecaster import scenarios_of
from ...forecasts.profiles import forecast_activation_share
from ...planning.activation import Calls
from ...planning.expectations import Expectations, TooLittleHistoryError
from ...planning.experience import Experience

PATHS = 90
_WEATHER_SCENARIOS = 15


def _shuffled(turn: int) -> Ints:
    """A fixed order of the paths that has little to do with that of another `turn`."""
    return np.arange(PATHS) * pow(37, turn, PATHS) % PATHS


class Beliefs(Expectations):
    """Forecasts activation where it does not depend on the plant's own bids."""

    def calls(self, direction: Direction, experience: Experience, day_ahead_price: Floats) -> Calls:
        calls = super().calls(direction, experience, day_ahead_price)
        if self.context.rules.afrr_activation != "pro-rata":
            return calls
        forecaster, steps = self.context.forecaster, experience.steps
        share = forecast_activation_share(forecaster, direction, steps)
        price = forecaster.forecast(f"afrr_{direction}_energy_price", steps)
        return calls if share is None or price is None else calls._replace(share=share, price=price)

    def spread_out(self, steps: range, outlook: Outlook) -> tuple[Prices, Draw]:
        """The prices by step and the paths by step and path, around a day's `outlook`."""
        price, experience = np.asarray(outlook.day_ahead_price), self.experience(self.context.view, steps)
        up, down = (self.calls(direction, experience, price) for direction in DIRECTIONS)
        up_share, down_share = self._shares("up", experience, up), self._shares("down", experience, down)
        if self.context.rules.afrr_netting:
            ratio = self._ratio(outlook)
            net = ratio * up_share - down_share
            up_share, down_share = net / ratio, -net
        miss_price: float = self.context.settings.planned_miss_price
        prices = np.broadcast_arrays(
            price,
            outlook.long_price,
            outlook.short_price,
            outlook.up.capacity_price,
            outlook.down.capacity_price,
            up.price,
            down.price,
            outlook.up.shortfall_price,
            outlook.down.shortfall_price,
            # Settlement takes back what a missed call would gain over its imbalance.
            miss_price + np.maximum(up.price - outlook.short_price, 0),
            miss_price + np.maximum(outlook.long_price - down.price, 0),
        )
        return Prices(*prices), Draw(
            up_share.clip(0, 1), down_share.clip(0, 1), self._others_mw(steps, price)
        )

    def _shares(self, direction: Direction, experience: Experience, calls: Calls) -> Floats:
        """The latest days' shares at the same time of day, moved so that their mean is the forecast."""
        steps, span, per_day = experience.steps, experience.span, 24 * self.calendar.steps_per_hour
        fewest_days = -((span.stop - steps.stop) // per_day)
        days_back = np.arange(
            fewest_days, min((steps.start - span.start) // per_day + 1, fewest_days + 2 * PATHS)
        )
        rows = np.arange(steps.start, steps.stop)[:, None] - per_day * days_back - span.start
        shares = self.activation.replay(direction, experience)[0][rows]
        shares = shares[:, ~np.isnan(shares).all(axis=0)]
        if not shares.size:
            return np.tile(calls.share[:, None], PATHS)
        shares = np.where(np.isnan(shares), calls.share[:, None], shares)[
            :, np.arange(PATHS) % shares.shape[1]
        ]
        return shares + (calls.share - shares.mean(axis=1))[:, None]

    def _ratio(self, outlook: Outlook) -> Floats:
        """Up ÷ down capacity as [step, 1]: that of the award, or of the band, or else 1."""
        up_mw, down_mw = np.asarray(outlook.up.volume.low_mw), np.asarray(outlook.down.volume.low_mw)
        ratio = np.ones(len(up_mw)) if outlook.up_ratio is None else np.nan_to_num(outlook.up_ratio, nan=1.0)
        return np.divide(up_mw, down_mw, out=ratio, where=up_mw * down_mw > 0)[:, None]

    def _others_mw(self, steps: range, price: Floats) -> Floats:
        context, others_mw = self.context, np.zeros((len(steps), PATHS))
        for turn, column in enumerate(context.portfolio.columns, start=1):
            scenarios = scenarios_of(context.forecaster, context.view, column, steps, _WEATHER_SCENARIOS)
            if scenarios is None:
                raise TooLittleHistoryError(column)
            values, probability = map(np.asarray, scenarios)
            paths = values[np.searchsorted(probability.cumsum()[:-1], (_shuffled(turn) + 0.5) / PATHS)]
            for asset in context.portfolio.of_kind(Renewable):
                if asset.column == column:
                    others_mw += (asset.available_mw(paths) * (price >= asset.running_cost_per_mwh)).T
        return others_mw

"""A yardstick for `grm_study.py`: what is left of `perfect`'s lead once only activation is unknown."""

from vppsim.agents.planning.activation import Calls
from vppsim.agents.planning.expectations import Expectations
from vppsim.agents.planning.experience import Experience
from vppsim.agents.strategies.adaptive.beliefs import Beliefs
from vppsim.agents.strategies.adaptive.strategy import Adaptive
from vppsim.data.arrays import Floats
from vppsim.data.books import Direction


class _Past(Experience):
    def _span(self) -> range:
        """The year up to the day before, although the view shows more."""
        per_day = 24 * self.view.calendar.steps_per_hour
        return range(max(0, self.steps.start - 366 * per_day), self.steps.start - per_day)


class _PastCalls(Beliefs):
    experience = _Past

    def calls(self, direction: Direction, experience: Experience, day_ahead_price: Floats) -> Calls:
        return Expectations.calls(self, direction, experience, day_ahead_price)


class KnowsPricesAndWind(Adaptive):
    """`adaptive`, told the day-ahead and capacity prices and the wind. It expects last year's activation."""

    foresight = True
    expectations_type = _PastCalls

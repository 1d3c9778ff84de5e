"""The stepped simulation behind Gymnasium's interface."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from datetime import date, timedelta
from typing import Any, Self

import gymnasium
import numpy as np
from gymnasium import spaces

from ...agents.registry import FORECASTER_NAMES
from ...agents.strategy import Gate, Step
from ...data.core.calendar import days_from
from ...data.core.errors import InputError
from ...data.core.products import AMOUNT_DECIMALS, REFERENCE_PRICE
from ..errors import RunError
from ..loop.faults import StrategyError
from ..loop.simulation import Simulation
from ..results.journal import Journal
from ..results.results import Results
from ..running import record_of
from ..scenario.settings import AgentSettings
from ..setup.world import World
from .actions import Actions, PriceRanges
from .observations import LARGEST, Forecasts, Observation, Observations
from .policy import Policy, strategy_of
from .worlds import refuse_if_forked, reloaded_world

_LONGEST_DAY_HOURS = 25
_MOST_KEPT_VALUES = 20_000_000
_NOT_COPIED = ("_world", "_forecasts", "_simulation", "_context", "_till", "_question", "_answers")


class MarketEnv(gymnasium.Env[Observation, Any]):
    """A Gymnasium environment whose steps are one agent's decisions. `vppsim.make_env` makes one.

    It can be pickled and deep-copied, also within an episode.

    Attributes:
        action_rows: What each row of an action stands for.
        decisions: What each entry of the observation's `decision` stands for.
    """

    def __init__(
        self,
        world: World,
        agent: AgentSettings,
        days: int,
        columns: Sequence[str] | None,
        prices: PriceRanges,
        dispatch: bool,
        truncate: bool,
    ) -> None:
        self._world = world
        self._agent = agent.name
        self._days = days
        self._dispatch = dispatch
        self._truncate = truncate
        self._record = record_of(world)
        self._begin(world.scenario.start)
        context = self._context
        width = _LONGEST_DAY_HOURS * world.data.calendar.steps_per_hour
        products = world.products_of(agent)
        if columns is None:
            wanted = (REFERENCE_PRICE, *(p.price_column for p in products if p.kind != "fuel"))
            columns = [name for name in (*wanted, *agent.portfolio.columns) if name in world.data.columns]
        self._observations = Observations(context, list(dict.fromkeys(columns)), width, dispatch)
        self._actions = Actions(products, context.portfolio, width, prices, dispatch)
        # Built-in forecasters are pure functions of the view, so episodes can share their answers.
        self._forecasts: Forecasts | None = {} if agent.forecaster in FORECASTER_NAMES else None
        self.action_rows: tuple[str, ...] = self._actions.rows
        self.decisions: tuple[str, ...] = self._observations.decisions
        self.action_space = spaces.Box(-1, 1, self._actions.shape)
        self.observation_space: Any = spaces.Dict(
            {key: spaces.Box(-LARGEST, LARGEST, shape) for key, shape in self._observations.shapes.items()}
        )

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode, with the plant in its first state.

        Args:
            seed: Seeds the draw of first days. The market data stays the scenario's.
            options: `{"start": day}` names the first delivery day, in place of a drawn one.

        Returns:
            The first observation and its `info`.

        Raises:
            InputError: The episode would not lie within the scenario, or has no decision.
        """
        super().reset(seed=seed)
        first_day = self._first_day(options or {})
        self._begin(first_day)
        self._answers = []
        observation, info = self._advance()
        if self._question is None:
            raise InputError(f"no gate is held in the episode from {first_day}; add a market, or raise days")
        return observation, info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Decide, and run to the next decision.

        Args:
            action: Numbers from -1 to 1, in the shape of `action_space`. Larger ones are clipped.

        Returns:
            The observation, the reward, `terminated`, `truncated` and `info`. The episode's end sets
                `truncated` if the environment was made with `truncate`, and else `terminated`. The reward is
                the sum of the agent's ledger lines settled meanwhile; `info["ledger"]` has it by item.

        Raises:
            InputError: The action has another shape or holds NaN, or no episode is under way.
            RunError: Another agent's strategy failed.
        """
        if self._question is None:
            raise InputError("no episode is under way; call reset()")
        observation, info, amounts = self._play(self._actions.answer(self._context, self._question, action))
        info["ledger"] = {item: amount / 10**AMOUNT_DECIMALS for item, amount in amounts.items()}
        reward = amounts.total() / 10**AMOUNT_DECIMALS
        has_ended = self._question is None
        return observation, reward, has_ended and not self._truncate, has_ended and self._truncate, info

    def results(self) -> Results:
        """The episode's settled days, with their delivery and their warnings.

        Returns:
            Results in memory, with the tables of a run.
        """
        refuse_if_forked("read tables")
        return self._simulation.results()

    def strategy(self, policy: Policy, name: str = "policy") -> type[Any]:
        """A policy as a strategy, for `run`, `compare` and `sweep`.

        Args:
            policy: A function from an observation to an action.
            name: What results call it.

        Returns:
            A strategy class that sees and acts as the agent does in this environment.
        """
        return strategy_of(policy, self._observations, self._actions, name)

    def __getstate__(self) -> dict[str, Any]:
        """SimPy's processes are generators, which cannot be copied. So a copy plays the episode again."""
        own = self._plain_attributes()
        forecasts = None if self._forecasts is None else {}
        return own | {"scenario": self._world.scenario, "_forecasts": forecasts, "_answers": self._answers}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._world = reloaded_world(vars(self).pop("scenario"), self._record["input_hashes"])
        self._catch_up(self._answers)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        vars(twin).update(deepcopy(self._plain_attributes(), memo))
        # The data and its forecasts never change, so copies share them.
        twin._world = self._world
        twin._forecasts = self._forecasts
        twin._catch_up(self._answers)
        return twin

    def _plain_attributes(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _NOT_COPIED}

    def _catch_up(self, answers: Sequence[Any] | None) -> None:
        self._begin(self._start)
        if answers is None:
            return
        self._answers = []
        with suppress(RunError):  # The original stopped at the same fault.
            self._advance()
            for answer in answers:
                self._play(answer)

    def _play(self, answer: Any) -> tuple[Observation, dict[str, Any], Counter[str]]:
        """Also returns the ledger's amounts that were settled up to the next decision."""
        assert self._answers is not None
        self._simulation.answer(answer)
        self._answers.append(answer)
        observation, info = self._advance()
        amounts = self._till.amounts
        self._till.amounts = Counter()
        return observation, info, amounts

    def _first_day(self, options: Mapping[str, Any]) -> date:
        scenario = self._world.scenario
        days = days_from(scenario.start, scenario.end - timedelta(self._days - 1))
        if unknown := [key for key in options if key != "start"]:
            raise InputError(f"reset has no option {unknown[0]!r}; the only one is start")
        if "start" not in options:
            return days[self.np_random.integers(len(days))]
        if (start := str(options["start"])) not in map(str, days):
            raise InputError(f"an episode cannot start on {start}; give a day from {days[0]} to {days[-1]}")
        return date.fromisoformat(start)

    def _begin(self, first_day: date) -> None:
        world = self._world
        span = {"start": first_day, "end": first_day + timedelta(self._days - 1)}
        steps = world.data.calendar.steps_of(*span.values())
        world = replace(world, scenario=world.scenario.model_copy(update=span), steps=steps)
        keys = self._record["scenario"] | {key: str(day) for key, day in span.items()}
        record = self._record | {"scenario": keys}
        self._start = first_day
        self._question: Gate | Step | None = None
        self._answers: list[Any] | None = None
        """The agent's answers in this episode, from which a copy catches up. None before a reset."""
        self._till = _Till(world, self._agent)
        try:
            self._simulation = Simulation(world, self._till, record)
        except StrategyError as fault:
            raise RunError(f"{fault.where}: {fault.cause!r}") from fault.cause
        self._context = self._simulation.context(self._agent)

    def _advance(self) -> tuple[Observation, dict[str, Any]]:
        simulation = self._simulation
        self._question = None
        try:
            while decision := simulation.advance():
                if decision.agent == self._agent and (self._dispatch or isinstance(decision.question, Gate)):
                    return self._ask(decision.question)
                simulation.ask_strategy()
        except StrategyError as fault:
            raise RunError(f"{fault.where}: {fault.cause!r}") from fault.cause
        return self._last_observation(), {}

    def _last_observation(self) -> Observation:
        """A learner values the days after a truncated episode by this, so it shows their first gate."""
        if not self._truncate:
            return self._observations.empty()
        day = self._simulation.day
        steps = self._world.data.calendar.steps_of(day)
        gate = Gate(self._context.markets[0], day, steps, self._simulation.state(self._agent), steps.start)
        return self._observations.of(self._context, gate, self._forecasts)

    def _ask(self, question: Gate | Step) -> tuple[Observation, dict[str, Any]]:
        if self._forecasts and len(self._forecasts) * self._actions.shape[1] > _MOST_KEPT_VALUES:
            self._forecasts.clear()
        observation = self._observations.of(self._context, question, self._forecasts)
        view = self._context.view
        self._question = question
        if isinstance(question, Gate):
            return observation, {"decision": question.market, "day": str(question.day)}
        return observation, {"decision": "dispatch", "day": str(view.calendar.day_of(question.index))}


class _Till(Journal):
    """A journal in memory that also adds up one agent's ledger lines, in their smallest unit."""

    def __init__(self, world: World, agent: str) -> None:
        super().__init__(None, world.tables)
        self._agent = agent
        self.amounts: Counter[str] = Counter()

    def add(self, table: str, columns: Mapping[str, Any]) -> None:
        super().add(table, columns)
        if table == "ledger" and columns["agent"] == self._agent:
            for item, amount in zip(columns["item"], np.asarray(columns["amount"]).tolist(), strict=True):
                self.amounts[str(item)] += amount

"""Gives each agent with the strategy `replay` its part of `data.replay`."""

from ...agents.replay.script import Script
from ...data.core.errors import InputError
from ...data.importing.replay import ReplayTable
from ...markets.timetable import Timetable
from ..scenario.scenario import Scenario

REPLAY = "replay"


def make_scripts(
    scenario: Scenario, table: ReplayTable | None, timetable: Timetable, steps: range, problems: list[str]
) -> dict[str, Script]:
    """By the name of each `[[agents]]` table. What is wrong is added to `problems`."""
    scripts = {}
    for agent in (agent for agent in scenario.agents if agent.strategy == REPLAY):
        if table is None:
            problems.append(
                f"agents.{agent.name}.strategy: replay has no table of orders; name its file in data.replay"
            )
            continue
        names = [agent.name, *(other.name for other in scenario.agents if other is not agent)]
        try:
            scripts[agent.name] = Script(
                table,
                names,
                agent.portfolio,
                scenario.market,
                timetable.only(agent.markets),
                steps,
                scenario.strategy_settings(agent),
            )
        except InputError as error:
            problems += [f"data.replay, for {agent.name}: {problem}" for problem in error.problems]
    return scripts

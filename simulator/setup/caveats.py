"""What a reader of the results must know about a scenario that is valid, but may not do what was meant."""

from collections.abc import Collection, Iterator, Sequence
from datetime import time

from pydantic import BaseModel

from ...agents.idle_settings import idle_settings
from ...agents.registry import STRATEGY_NAMES
from ...data.core.columns import split_forecast
from ...data.core.products import GateClosure
from ...markets.registry import MARKETS
from ...markets.timetable import Timetable
from ..scenario.scenario import Scenario
from ..scenario.settings import AgentSettings

_COARSE_SHARE = 0.05
"""A volume step above this share of a plant's power rounds away much of what it could trade."""
_ASSET_KEYS_OF = {"afrr": ("backing",), "fcr": ("fcr_duration", "fcr_cost_per_mw_hour")}
_PLANNED_KEYS = ("backing", "fcr_duration", "soc_end_min", "soc_end_max")


def caveats(
    scenario: Scenario, synthetic: Sequence[str], timetable: Timetable, columns: Collection[str]
) -> Iterator[str]:
    rules = scenario.market
    if synthetic:
        yield f"These results rest on synthetic inputs: {', '.join(synthetic)}."
    if rules.years and (scenario.start.year < rules.years[0] - 1 or scenario.end.year > rules.years[1] + 1):
        years = " to ".join(dict.fromkeys(map(str, rules.years)))
        yield f"The rules {rules.rules} describe {years}, far from this run's days; the real ones differed."
    for key, reason in _idle_rules(scenario, timetable, columns):
        yield f"{key} has no effect: {reason}."
    if rules.imbalance_slope_per_mw and sum(agent.count for agent in scenario.agents) > 1:
        yield (
            "With market.imbalance_slope_per_mw, each agent moves only its own imbalance price, so a plant "
            "that is split among agents pays less; give assets that err together to one agent."
        )
    announced = {column for kind in MARKETS.values() for column in kind.announced}
    for column, when in rules.publication.items():
        if isinstance(when, time) and not split_forecast(column)[1] and column not in announced:
            yield (
                f"market.publication shows {column} at {when:%H:%M} on the day before; make sure that it "
                "was known then."
            )
    for agent in scenario.agents:
        if getattr(scenario.strategy_class(agent), "foresight", False):
            yield f"{agent.name}: the strategy {agent.strategy} sees the future, which no trader can."
        if agent.strategy == "replay":
            yield f"{agent.name}: it replays a table, which is taken to rest only on what was known then."
        if getattr(scenario.strategy_settings(agent), "deliberate_imbalance", False):
            yield (
                f"{agent.name}: it takes imbalance on purpose, by bidding on the expected gap between the "
                f"day-ahead and imbalance prices. The rules {rules.rules} allow that; most others forbid it."
            )
            if not rules.imbalance_slope_per_mw:
                yield (
                    f"{agent.name}: with no market.imbalance_slope_per_mw, any expected gap is worth the "
                    "plant's whole power; set the slope, or settings.cvar_weight."
                )
        gates = timetable.only(agent.markets).gates(scenario.start)
        for misfit in _misfits(agent, scenario, gates):
            yield f"{agent.name}: {misfit}."
        for key, reason in _idle_keys(agent, scenario, gates):
            yield f"{agent.name}: {key} has no effect: {reason}."


def stand_ins(scenario: Scenario, columns: Collection[str]) -> list[str]:
    """The forecasts that count as known at the first gate, although a publisher's would not have been."""
    forecasts = (c for c in columns if c.startswith(("wind", "solar")) and split_forecast(c)[1])
    timed = scenario.market.publication.keys()
    return [c for c in forecasts if not {c, f"{split_forecast(c)[0]}_forecast"} & timed]


def _idle_rules(
    scenario: Scenario, timetable: Timetable, columns: Collection[str]
) -> Iterator[tuple[str, str]]:
    rules = scenario.market
    plain = type(rules).model_validate({"rules": rules.rules})
    own = [key for key, value in rules if value != getattr(plain, key, None)]
    for name, kind in MARKETS.items():
        if name not in timetable.markets:
            keys = (kind.key_prefix() + key for key in kind.Rules.model_fields)
            yield from ((f"market.{key}", f"no agent trades in {name}") for key in keys if key in own)
    if not any(market.reserve_kind for market in timetable.markets.values()):
        keys = ("shortfall_factor", "undelivered_factor")
        yield from ((f"market.{key}", "no agent sells reserve") for key in keys if key in own)
    if "fcr_price" in own and "fcr_price" in columns and "fcr" in timetable.markets:
        yield "market.fcr_price", "the data has a column fcr_price"
    if "imbalance_margin" in own and {"imbalance_long_price", "imbalance_short_price"} <= set(columns):
        yield "market.imbalance_margin", "the data has both imbalance prices"
    forecasts = {f"{base}_forecast" for base, ending in map(split_forecast, columns) if ending}
    for column in sorted(rules.publication.keys() - plain.publication.keys() - {*columns, *forecasts}):
        yield f"market.publication.{column}", "the data has no such column"
    if scenario.solver != type(scenario.solver).model_validate({}) and all(
        a.strategy in ("naive", "replay") for a in scenario.agents
    ):
        yield "solver", "no strategy solves a model"


def _idle_keys(
    agent: AgentSettings, scenario: Scenario, gates: Sequence[GateClosure]
) -> Iterator[tuple[str, str]]:
    kinds = {MARKETS[name].reserve_kind for name in agent.markets}
    if agent.strategy in STRATEGY_NAMES:
        foresight = bool(getattr(scenario.strategy_class(agent), "foresight", False))
        found = idle_settings(
            scenario.strategy_settings(agent),
            agent.portfolio,
            [product for gate in gates for product in gate.products],
            foresight=foresight,
        )
        yield from ((f"settings.{key}", reason) for key, reason in found)
    if agent.max_reserve_share is not None and "capacity" not in kinds:
        yield "max_reserve_share", "it does not trade in afrr"
    for battery in agent.portfolio.batteries:
        if not battery.forced_outage_share and _is_changed(battery, "forced_outage_duration"):
            yield f"forced_outage_duration of {battery.name!r}", "its forced_outage_share is 0"
        for outage in battery.outages:
            if outage.end < scenario.start or outage.start > scenario.end:
                yield f"the outage of {battery.name!r} from {outage.start}", "it lies outside the run"
    for asset in agent.assets:
        idle = {
            key: "the strategy naive leaves stores idle" for key in _PLANNED_KEYS if agent.strategy == "naive"
        }
        idle |= {
            key: f"it does not trade in {m}"
            for m, keys in _ASSET_KEYS_OF.items()
            if MARKETS[m].reserve_kind not in kinds
            for key in keys
        }
        yield from (
            (f"{key} of {asset.name!r}", reason) for key, reason in idle.items() if _is_changed(asset, key)
        )


def _is_changed(table: BaseModel, key: str) -> bool:
    fields = type(table).model_fields
    return key in fields and getattr(table, key) != fields[key].default


def _misfits(agent: AgentSettings, scenario: Scenario, gates: Sequence[GateClosure]) -> Iterator[str]:
    """Where a plant is too small for its markets, or lacks the assets."""
    portfolio = agent.portfolio
    rules = scenario.market.on(scenario.start)
    power_mw = max(map(abs, portfolio.power_range_mw))
    if rules.volume_step_mw > _COARSE_SHARE * power_mw > 0:
        yield (
            f"orders are rounded to {rules.volume_step_mw:g} MW, which is coarse for a plant of "
            f"{power_mw:g} MW; if it trades in a pool, set market.volume_step_mw = 0"
        )
    reserves = {g.market: g.products[0] for g in gates if g.takes_orders and g.products[0].is_reserve}
    for market, product in reserves.items():
        assets = portfolio.giving(product.kind)
        rating_mw = sum(asset.rating_mw(0) for asset in assets)
        if not assets:
            yield f"it may trade in {market}, but none of its assets gives that reserve"
        elif rating_mw < rules.min_reserve_bid_mw:
            yield (
                f"its assets for {market} have {rating_mw:g} MW, and offers under "
                f"{rules.min_reserve_bid_mw:g} MW are dropped; in a pool, set market.min_reserve_bid_mw "
                "and volume_step_mw to 0"
            )

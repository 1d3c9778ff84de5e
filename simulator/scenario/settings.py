"""Every key of a scenario."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date, timedelta
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self
from unicodedata import category

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_validator,
)
from pydantic_core import to_jsonable_python

from ...agents.classes import NamedClass
from ...data.core.columns import COLUMNS, describe
from ...data.core.fees import Fees
from ...data.core.limits import FIRST_YEAR, LAST_YEAR
from ...data.core.settings import Duration, Settings
from ...data.tables.sources import DataSettings
from ...markets.contracts.checks import contract_problems
from ...markets.contracts.contract import AnyContract, Contract, any_rates
from ...markets.contracts.fees import Fee, MarginShare
from ...markets.contracts.penalties import Shortfall, Undelivered
from ...markets.presets import PRESETS
from ...markets.registry import Rules, tradable
from ...models.assets.registry import AnyAsset
from ...models.portfolio import Portfolio
from ...models.solver.settings import SolverSettings
from ..errors import choose_from
from .investment import Augmentation, InvestmentSettings, PriceFactors

MAX_YEARS = 50
MAX_AGENTS = 1_000
"""Copies included."""
MAX_ASSETS = 200
"""Of one agent."""
MAX_AGENT_STEPS = 50_000_000
"""Agents × steps. Each takes about 50 bytes of memory."""
SYNTHETIC_YEAR = 2025


def _plausible_day(day: date) -> date:
    if not FIRST_YEAR + 3 <= day.year < LAST_YEAR:
        raise ValueError(f"{day} is out of range; give a day from {FIRST_YEAR + 3} to {LAST_YEAR - 1}")
    return day


def _refuse_repeats(names: Iterable[str], what: str) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"two {what} are called {repeated[0]!r}; give each a name of its own")


def _known_market(name: str) -> str:
    if name not in tradable():
        raise ValueError(f"there is no market {name!r}; {choose_from(tradable(), name)}")
    return name


MarketName = Annotated[str, AfterValidator(_known_market)]
Day = Annotated[date, AfterValidator(_plausible_day)]


_IMPLIED = (
    ("volume_step_mw", "reserve_step_mw", None),
    ("shortfall_factor", "shortfall_pricing", "capacity"),
)
"""Setting the first key gives the second this value, or the preset would leave the first without effect."""


def _merged(preset: Mapping[str, Any], own: Any) -> Any:
    """A table of the preset with the scenario's entries on top. What is no table is left to be refused."""
    if not isinstance(own, Mapping):
        return own
    entries = {str(key): value for key, value in own.items()}
    inner = {
        key: _merged(preset[key], entries[key]) for key in entries if isinstance(preset.get(key), Mapping)
    }
    return {**preset, **entries, **inner}


class MarketSettings(Rules):
    """The `[market]` table: a preset, and any rule set beside it."""

    rules: str = "europe"
    """The preset, such as `europe`, `germany-2026` or `britain-2024`. [Markets](markets.md#presets) lists
    them."""

    @model_validator(mode="before")
    @classmethod
    def _fill_from_preset(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping) or not isinstance(name := keys.get("rules", "europe"), str):
            return keys
        preset = PRESETS.get(name, {})
        keys = {key: value for given, key, value in _IMPLIED if given in keys} | dict(keys)
        # A rule that the scenario sets holds on every day, whatever the preset changes it to.
        changes = {
            day: kept
            for day, changed in preset.get("changes", {}).items()
            if (kept := {key: value for key, value in changed.items() if key not in keys})
        }
        tables = {"changes": changes, "publication": preset.get("publication", {})}
        for key in (key for key in tables if key in keys):
            tables[key] = _merged(tables[key], keys[key])
        return preset | keys | tables

    @field_validator("rules")
    @classmethod
    def _preset_exists(cls, name: str) -> str:
        if name not in PRESETS:
            raise ValueError(f"there is no preset {name!r}; {choose_from(PRESETS, name)}")
        return name

    @model_validator(mode="after")
    def _imbalance_is_the_presets_to_allow(self) -> Self:
        allowing = [name for name, keys in PRESETS.items() if keys.get("allows_deliberate_imbalance")]
        if self.allows_deliberate_imbalance and self.rules not in allowing:
            raise ValueError(
                f"the rules {self.rules!r} do not allow deliberate imbalance; remove "
                f"allows_deliberate_imbalance, or build on {' or '.join(allowing)}"
            )
        return self


class SyntheticSettings(Settings):
    """The `[synthetic]` table: inputs that are made up. Every output of the run then says so."""

    afrr_bids: bool = False
    """Generate the other providers' aFRR bids, so that large offers move the price."""
    constants: dict[str, float] = Field(default_factory=dict)
    """Columns that hold one value throughout, in place of any in the data: `{ gas_price = 25 }`."""
    price_factors: PriceFactors = Field(default_factory=dict)
    """Scales markets' prices, as in `{ fcr = 0.5 }`. Other energy prices follow the day-ahead price, and
    their own factor scales their distance from it."""


def _keep_classes(value: object, validate: ValidatorFunctionWrapHandler) -> str:
    if callable(value) or hasattr(value, "bid") or hasattr(value, "forecast"):
        raise ValueError(
            f"this is a {type(value).__name__} object; give the class itself, since each run makes its own, "
            "and put its arguments in settings"
        )
    return value if isinstance(value, NamedClass) else validate(value)


ClassName = Annotated[str, WrapValidator(_keep_classes)]


class AgentSettings(Settings):
    """One `[[agents]]` table: a plant and who runs it."""

    name: str = Field(min_length=1, max_length=100)
    """Unique within the scenario."""
    strategy: ClassName
    """A built-in strategy, or your own: `file.py:Class`, `module:Class` or, in Python, the class. Naming
    a file or a module runs it."""
    forecaster: ClassName = "regression"
    """A built-in forecaster, or your own, given as a strategy is."""
    markets: Annotated[
        tuple[MarketName, ...], BeforeValidator(lambda value: (value,) if isinstance(value, str) else value)
    ] = ("day_ahead",)
    """Where it trades: any of `day_ahead`, `intraday_auction`, `intraday_continuous`, `afrr`, `afrr_energy`,
    `mfrr`, `fcr` and the markets of plug-ins."""
    settings: dict[str, Any] = Field(default_factory=dict)
    """The strategy's own keys."""
    count: int = Field(1, ge=1, le=MAX_AGENTS)
    """How many such agents compete. Several are called `name-1`, `name-2` and so on."""
    grid_limit_mw: float | None = Field(None, gt=0)
    """The most that may flow through the plant's grid connection, either way."""
    import_limit_mw: float | None = Field(None, ge=0)
    """The most that it may take from the grid, in place of `grid_limit_mw`. 0 forbids charging from it."""
    export_limit_mw: float | None = Field(None, ge=0)
    """The most that it may feed in, in place of `grid_limit_mw`."""
    import_fee_per_mwh: float = Field(0, ge=0, le=1e5)
    """The grid's fee on energy that the plant takes."""
    export_fee_per_mwh: float = Field(0, ge=0, le=1e5)
    """The grid's fee on energy that the plant feeds in."""
    optimiser_share: float = Field(0, ge=0, le=0.9)
    """The optimiser's share of each day's positive margin: all lines but degradation and operation."""
    max_reserve_share: float | None = Field(None, ge=0, le=1)
    """κ: each upward reserve is planned up to this share of the power to generate and discharge."""
    assets: tuple[AnyAsset, ...]
    """The `[[agents.assets]]` tables."""
    contracts: tuple[AnyContract, ...] = ()
    """The `[[agents.contracts]]` tables."""

    @field_validator("name")
    @classmethod
    def _name_is_printable(cls, name: str) -> str:
        if not name.strip() or any(category(sign) == "Cc" for sign in name):
            raise ValueError(f"{name!r} cannot be shown; use letters, digits, signs and spaces")
        return name

    @field_validator("settings")
    @classmethod
    def _settings_can_be_stored(cls, settings: dict[str, Any]) -> dict[str, Any]:
        try:
            to_jsonable_python(settings)
        except ValueError as error:
            raise ValueError(
                f"they cannot be stored with the results ({error}); give numbers, text, lists and dicts, "
                "and keep other objects in the class"
            ) from None
        return settings

    @field_validator("assets")
    @classmethod
    def _assets_are_distinct(cls, assets: tuple[AnyAsset, ...]) -> tuple[AnyAsset, ...]:
        if not 1 <= len(assets) <= MAX_ASSETS:
            raise ValueError(f"there are {len(assets)}; give an agent 1 to {MAX_ASSETS} assets")
        _refuse_repeats((asset.name for asset in assets), "assets")
        return assets

    @model_validator(mode="after")
    def _connection_fits(self) -> Self:
        if None not in (self.grid_limit_mw, self.import_limit_mw, self.export_limit_mw):
            raise ValueError(
                "import_limit_mw and export_limit_mw leave grid_limit_mw nothing to limit; remove it"
            )
        names = [asset.name for asset in self.assets]
        if (load_mw := self.portfolio.steady_load_mw) > self.portfolio.line.import_mw:
            raise ValueError(
                f"its auxiliary load must be met at all times; set import_limit_mw to {load_mw:g} or more"
            )
        for load in self.assets:
            if (serves := getattr(load, "serves", None)) is not None and serves not in names:
                raise ValueError(
                    f"{load.name!r} serves no asset called {serves!r}; {choose_from(names, serves)}"
                )
        return self

    @model_validator(mode="after")
    def _contracts_fit(self) -> Self:
        _refuse_repeats((contract.name for contract in self.own_contracts(1)), "contracts")
        if problem := next(contract_problems(self.own_contracts(0), self.assets), None):
            raise ValueError(problem)
        return self

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each copy."""
        if self.count == 1:
            return (self.name,)
        return tuple(f"{self.name}-{number}" for number in range(1, self.count + 1))

    @property
    def portfolio(self) -> Portfolio:
        return Portfolio(
            self.assets,
            self.grid_limit_mw,
            self.max_reserve_share,
            self.import_limit_mw,
            self.export_limit_mw,
        )

    def under(self, rules: Rules) -> Portfolio:
        """Its portfolio, bound to the penalties of the rules, to its own contracts and to its fees."""
        own = self.own_contracts(rules.fee_per_mwh)
        # A share of the margin is worked out from all other lines, so it comes last.
        own.sort(key=lambda contract: any(rate.flow == "margin" for rate in any_rates(contract)))
        fees = Fees.of(rate for contract in own for rate in any_rates(contract))
        return replace(
            self.portfolio, fees=fees, contracts=(Shortfall(rules=rules), Undelivered(rules=rules), *own)
        )

    def own_contracts(self, exchange_per_mwh: float) -> list[Contract]:
        """Its contracts, and those that its keys for fees stand for."""
        fees = (
            Fee(name="exchange", on="turnover", price_per_mwh=exchange_per_mwh),
            Fee(name="grid_import", on="import", price_per_mwh=self.import_fee_per_mwh),
            Fee(name="grid_export", on="export", price_per_mwh=self.export_fee_per_mwh),
            MarginShare(name="optimiser", share=self.optimiser_share),
        )
        return [*self.contracts, *(fee for fee in fees if any_rates(fee)[0].price)]


class ScenarioSettings(Settings):
    """The top level of a scenario file."""

    start: Day = date(SYNTHETIC_YEAR, 1, 1)
    """The first local delivery day. Data before it is history. It must be given with `data.files`."""
    end: Day = Field(date(SYNTHETIC_YEAR, 12, 31), validate_default=True)
    """The last local delivery day, included. It must be given with `data.files`."""
    step: Duration = timedelta(hours=1)
    """The length of a step: `1h`, `30min` or `15min`."""
    seed: int = Field(0, ge=0, lt=2**63)
    """The source of all randomness, in synthetic data and in strategies."""
    nowcast: Literal["exact", "persistence"] = "exact"
    """What the redispatch knows of the step's weather and activation: the truth, or the step before."""
    data: DataSettings = DataSettings()
    """The market data. Without `data.files`, it is synthetic."""
    synthetic: SyntheticSettings = SyntheticSettings()
    """Made-up inputs."""
    market: MarketSettings = MarketSettings.model_validate({})
    """The market rules."""
    solver: SolverSettings = SolverSettings.model_validate({})
    """How models are solved."""
    agents: tuple[AgentSettings, ...] = ()
    """The `[[agents]]` tables. With none, the run replays the markets."""
    investment: InvestmentSettings | None = None
    """The plant's life, for an appraisal."""

    @field_validator("end")
    @classmethod
    def _end_follows_start(cls, end: date, info: ValidationInfo) -> date:
        if (start := info.data.get("start")) is None:
            return end
        if end < start:
            raise ValueError(f"{end} is before start ({start}); give the last delivery day")
        if (end - start).days > MAX_YEARS * 365.25:
            raise ValueError(f"{start} to {end} is over the limit of {MAX_YEARS} years; shorten the run")
        return end

    @field_validator("step")
    @classmethod
    def _step_is_traded(cls, step: timedelta) -> timedelta:
        if step / timedelta(minutes=1) not in (15, 30, 60):
            raise ValueError('markets have no such step; write "1h", "30min" or "15min"')
        return step

    @field_validator("agents")
    @classmethod
    def _agents_are_distinct(cls, agents: tuple[AgentSettings, ...]) -> tuple[AgentSettings, ...]:
        if (total := sum(agent.count for agent in agents)) > MAX_AGENTS:
            raise ValueError(f"{total:,} agents are over the limit of {MAX_AGENTS:,}; lower count")
        _refuse_repeats((agent.name for agent in agents), "agents")
        _refuse_repeats((name for agent in agents for name in agent.names), "agents")
        return agents

    @model_validator(mode="after")
    def _bids_have_one_source(self) -> Self:
        if self.synthetic.afrr_bids and self.data.afrr_bids:
            raise ValueError("synthetic.afrr_bids and data.afrr_bids both give the bids; keep one of them")
        return self

    @model_validator(mode="after")
    def _run_fits_in_memory(self) -> Self:
        agents = sum(agent.count for agent in self.agents)
        steps = timedelta(self.days) // self.step
        if agents * steps > MAX_AGENT_STEPS:
            raise ValueError(
                f"{agents:,} agents × {steps:,} steps is over the limit of {MAX_AGENT_STEPS:,}; "
                "lower count, or shorten the run"
            )
        return self

    @model_validator(mode="after")
    def _constants_are_columns(self) -> Self:
        read = [c for agent in self.agents for own in (*agent.assets, *agent.contracts) for c in own.columns]
        for name, value in self.synthetic.constants.items():
            if name not in (known := [*COLUMNS, *read]):
                close = get_close_matches(name, known, 1, cutoff=0)[0]
                raise ValueError(
                    f"synthetic.constants.{name}: no such column is read; did you mean {close!r}?"
                )
            if not (column := describe(name)).lowest <= value <= column.highest:
                raise ValueError(
                    f"synthetic.constants.{name}: {value:g} is out of range; "
                    f"give {column.lowest:g} to {column.highest:g} ({column.unit})"
                )
        return self

    @model_validator(mode="after")
    def _augmentation_fits(self) -> Self:
        if self.investment is None:
            return self
        for added in self.investment.augmentation:
            owners = [agent.name for agent in self.agents if added in self.augmentations_of(agent)]
            if len(owners) > 1:
                raise ValueError(
                    f"investment.augmentation: {' and '.join(owners)} each have a {added.asset!r}; add agent"
                )
            if not owners:
                names = [f"{b.name!r} of {a.name!r}" for a in self.agents for b in a.portfolio.batteries]
                raise ValueError(
                    f"investment.augmentation: there is no such battery as {added.asset!r}; "
                    + (f"name {' or '.join(names)}" if names else "remove the table")
                )
            if added.year >= self.investment.years:
                raise ValueError(
                    f"investment.augmentation: cells added at the end of year {added.year} would never run; "
                    f"give a year before {self.investment.years}"
                )
        return self

    def augmentations_of(self, agent: AgentSettings) -> list[Augmentation]:
        batteries = [battery.name for battery in agent.portfolio.batteries]
        planned = self.investment.augmentation if self.investment else ()
        return [added for added in planned if added.asset in batteries and added.agent in (None, agent.name)]

    @property
    def step_minutes(self) -> int:
        return self.step // timedelta(minutes=1)

    @property
    def days(self) -> int:
        """How many delivery days the run has."""
        return (self.end - self.start).days + 1

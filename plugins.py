"""All that a market, an asset or a contract of your own needs. The built-in ones use the same classes."""

from typing import TYPE_CHECKING

from .data.core.lazy import lazy_names

if TYPE_CHECKING:
    from .data.core.calendar import Calendar
    from .data.core.columns import Column
    from .data.core.fees import Lookup, Rate
    from .data.core.market_data import MarketData
    from .data.core.products import GateClosure, OrderLimits, Product
    from .data.core.settings import Duration
    from .data.evidence.checks import AssetCheck, ContractCheck, DueLine, MarketCheck
    from .data.evidence.findings import Rule, equals, within
    from .data.evidence.plants import before
    from .markets.clearing.clearing import Clearing, stack
    from .markets.clearing.energy_auction import around_price
    from .markets.contracts.contract import Contract
    from .markets.market import Market, Needs, daily_gate
    from .markets.reserves.reserve_market import ReserveMarket
    from .markets.reserves.rules import ReserveRules
    from .markets.rules.rules import MarketRules
    from .markets.rules.values import BlockLength, GateTime
    from .markets.settlement.ledger import Entry
    from .markets.settlement.trades import Statement
    from .models.assets.audit import AdjustableCheck
    from .models.assets.base import Adjustable, Asset, AssetReading, AssetState, Request
    from .models.assets.unit import AdjustableUnit, Unit
    from .simulator.scenario.plugin_faults import PluginError
    from .simulator.scenario.plugins import register

__all__ = [
    "Adjustable",
    "AdjustableCheck",
    "AdjustableUnit",
    "Asset",
    "AssetCheck",
    "AssetReading",
    "AssetState",
    "BlockLength",
    "Calendar",
    "Clearing",
    "Column",
    "Contract",
    "ContractCheck",
    "DueLine",
    "Duration",
    "Entry",
    "GateClosure",
    "GateTime",
    "Lookup",
    "Market",
    "MarketCheck",
    "MarketData",
    "MarketRules",
    "Needs",
    "OrderLimits",
    "PluginError",
    "Product",
    "Rate",
    "Request",
    "ReserveMarket",
    "ReserveRules",
    "Rule",
    "Statement",
    "Unit",
    "around_price",
    "before",
    "daily_gate",
    "equals",
    "register",
    "stack",
    "within",
]

__getattr__ = lazy_names(__name__)

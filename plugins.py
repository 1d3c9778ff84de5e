"""All that a market, an asset or a contract of your own needs. The built-in ones use the same classes."""

from typing import TYPE_CHECKING

from .data.core.lazy import lazy_names

if TYPE_CHECKING:
    from .data.core.calendar import Calendar
    from .data.core.columns import Column
    from .data.core.fees import Lookup, Rate
    from .data.core.market_data import MarketData
    from .data.core.products import GateClosure, OrderLimits, Product
    from .data.evidence.checks import AssetCheck, ContractCheck, DueLine, MarketCheck
    from .data.evidence.findings import Rule, equals, within
    from .data.evidence.plants import before
    from .markets.clearing.clearing import Clearing
    from .markets.contracts.contract import Contract
    from .markets.market import Market, Needs, daily_gate
    from .markets.reserves.reserve_market import ReserveMarket
    from .markets.reserves.rules import ReserveRules
    from .markets.rules.rules import MarketRules
    from .markets.settlement.ledger import Entry
    from .markets.settlement.trades import Statement
    from .models.assets.base import Asset, AssetReading, AssetState, Request
    from .models.assets.unit import Unit
    from .simulator.scenario.plugin_faults import PluginError
    from .simulator.scenario.plugins import register

__all__ = [
    "Asset",
    "AssetCheck",
    "AssetReading",
    "AssetState",
    "Calendar",
    "Clearing",
    "Column",
    "Contract",
    "ContractCheck",
    "DueLine",
    "Entry",
    "GateClosure",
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
    "before",
    "daily_gate",
    "equals",
    "register",
    "within",
]

__getattr__ = lazy_names(__name__)

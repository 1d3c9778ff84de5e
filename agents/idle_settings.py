"""Which of a planning strategy's settings can have no effect, and why."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..markets.rules.rules import Rules
from ..models.assets.renewable.renewable import Renewable
from ..models.assets.store.degradation import NoDegradation
from ..models.assets.store.store import Store
from ..models.portfolio import Portfolio


def idle_settings(
    settings: Any, portfolio: Portfolio, markets: Sequence[str], rules: Rules, *, foresight: bool
) -> Iterator[tuple[str, str]]:
    """Each key that the scenario sets in vain, with the reason."""
    stores = portfolio.of_kind(Store)
    renewables = portfolio.of_kind(Renewable)
    own = settings.model_fields_set
    sells_afrr = "afrr" in markets and bool(portfolio.afrr_assets)
    reads_books = hasattr(settings, "cluster_tolerance")
    energy_bid = ("energy_bid", "energy_markup_per_mwh")
    reasons: list[tuple[bool, Sequence[str], str]] = [
        (foresight, ("scenarios", "capacity_bid_share"), "the strategy knows the future"),
        (foresight, ("energy_value", "missed_activation_price"), "the strategy follows its plan"),
        (not renewables and not reads_books, ("scenarios",), "the plant has no wind or solar"),
        (
            not {"day_ahead", "intraday_auction"} & set(markets),
            ("cvar_weight",),
            "it bids in no energy auction",
        ),
        ("cvar_weight" not in own, ("cvar_share",), "cvar_weight is 0"),
        (not stores, ("energy_value", "plan_degradation"), "the plant has no store"),
        (
            all(isinstance(s.degradation, NoDegradation) for s in stores),
            ("plan_degradation",),
            "no store degrades",
        ),
        (
            not sells_afrr,
            (*energy_bid, "capacity_bid_share", "one_direction", "planned_miss_price"),
            "it sells no aFRR",
        ),
        (
            not sells_afrr and all(s.soc_end_min is s.soc_end_max is None for s in stores),
            ("missed_activation_price",),
            "it sells no aFRR",
        ),
        (not stores, ("block_orders",), "the plant has no store"),
        (
            getattr(settings, "planning", "") == "paper",
            ("price_quantile", "planned_miss_price"),
            "it plans as the paper does",
        ),
        (rules.afrr_activation == "pro-rata", energy_bid, "activation is pro rata"),
        (rules.afrr_capacity_pricing != "pay-as-bid", ("capacity_bid_share",), "capacity is paid as cleared"),
        (not any(asset.afrr for asset in renewables), ("one_direction",), "no wind or solar unit gives aFRR"),
        ("fcr" not in markets or not portfolio.fcr_assets, ("max_response_share",), "it sells no FCR"),
    ]
    told = {key: reason for holds, keys, reason in reversed(reasons) if holds for key in keys if key in own}
    yield from sorted(told.items())

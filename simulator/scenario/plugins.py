"""Makes the markets, assets and contracts of other packages known."""

import re
from functools import cache
from importlib.metadata import entry_points
from inspect import isabstract
from typing import Any, TypeVar

from ...data.core.settings import is_built_in
from ...markets.contracts.contract import Contract
from ...markets.contracts.fees import CONTRACTS
from ...markets.market import Market
from ...markets.registry import MARKETS, add_market
from ...models.assets.base import Asset
from ...models.assets.registry import ASSETS
from .plugin_faults import PluginError, guard

_GROUP = "vppsim.plugins"
_KNOWN: dict[type, dict[str, Any]] = {Market: MARKETS, Asset: ASSETS, Contract: CONTRACTS}
Kind = TypeVar("Kind", bound=type)


def register(kind: Kind) -> Kind:
    """Let scenarios name a market, an asset or a contract. An installed package uses entry points instead.

    Args:
        kind: A subclass of `Market` with a `name`, or of `Asset` or `Contract` with a default `kind`.

    Returns:
        The class, so that this can decorate it.

    Raises:
        PluginError: It is none of these, lacks a method, or takes a name that is in use.
    """
    own: Any = kind
    base = next((base for base in _KNOWN if isinstance(kind, type) and issubclass(kind, base)), None)
    if base is None:
        raise PluginError(own, "is no Market, Asset or Contract; derive it from one of them")
    if isabstract(kind):
        raise PluginError(own, f"lacks {', '.join(sorted(own.__abstractmethods__))}; add that")
    field = getattr(kind, "model_fields", {}).get("kind")
    name = getattr(kind, "name", None) if base is Market else field and field.default
    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_-]*", name):
        example = 'name = "mine"' if base is Market else 'kind: Literal["mine"] = "mine"'
        raise PluginError(own, f"needs a name in lower case; give it {example}")
    # A class may replace its own earlier definition, as when a notebook's cell is run again.
    other = _KNOWN[base].get(name, kind)
    if is_built_in(other) or (other.__module__, other.__name__) != (kind.__module__, kind.__name__):
        raise PluginError(own, f"takes the name {name!r}, which {other.__name__} has; choose another")
    guard(kind)
    guard(own.Check)
    if base is Market:
        add_market(own)
    else:
        _KNOWN[base][name] = kind
    return kind


@cache
def load_plugins() -> None:
    """Register what the installed packages list in their entry points."""
    for point in sorted(entry_points(group=_GROUP), key=lambda point: point.name):
        try:
            kind = point.load()
        except Exception as error:
            raise PluginError(
                point.value, f"cannot be imported ({error!r}); mend its package, or uninstall it"
            ) from error
        register(kind)

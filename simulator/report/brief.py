"""The lines above a report's figures: which plant, in which markets, and what must qualify the answer."""

from collections.abc import Iterator, Sequence
from math import inf

from ...markets.registry import MARKETS
from ...models.assets.base import Asset
from ...models.portfolio import Portfolio
from ..results.marks import Record
from ..scenario.settings import AgentSettings
from .markup import Html, tag

_MOST_NAMED = 4
_KINDS = {
    "auxiliary": "auxiliary load",
    "chp": "CHP",
    "zone": "thermal zone",
    "thermal-store": "thermal store",
}


def brief(agents: Sequence[AgentSettings], record: Record, varied: Sequence[str] = ()) -> Html:
    """The list above the figures. `record` gives the warnings and the synthetic inputs."""
    rows: list[tuple[str, str]] = [
        ("Plant" if len(agents) == 1 else agent.name, _plant(agent)) for agent in agents[:_MOST_NAMED]
    ]
    markets = dict.fromkeys(_market(name) for agent in agents for name in agent.markets)
    count = len(record["warnings"])
    rows += [
        ("And", f"{len(agents) - _MOST_NAMED} more agents" * (len(agents) > _MOST_NAMED)),
        ("Varied", ", ".join(varied)),
        ("Markets", ", ".join(markets)),
        ("Synthetic", ", ".join(record.get("synthetic_inputs", ()))),
        ("Warnings", tag("a", f"{count}: read them first", href="#warnings") if count else "none"),
    ]
    return tag("dl", *(part for name, text in rows if text for part in (tag("dt", name), tag("dd", text))))


def _plant(agent: AgentSettings) -> str:
    more = len(agent.assets) - _MOST_NAMED
    assets = [*map(_asset, agent.assets[:_MOST_NAMED]), *[f"{more} more"] * (more > 0)]
    return "; ".join([f"{agent.count} × " * (agent.count > 1) + " + ".join(assets), *_connection(agent)])


def _connection(agent: AgentSettings) -> Iterator[str]:
    export_mw, import_mw = agent.portfolio.line
    if export_mw == import_mw < inf:
        yield f"a {_size(export_mw, 'W')} connection"
    else:
        limits = {"export": export_mw, "import": import_mw}
        yield from (
            f"{way} up to {_size(mw, 'W')}" if mw else f"no {way}" for way, mw in limits.items() if mw < inf
        )


def _market(name: str) -> str:
    """A market's label within a sentence."""
    label = MARKETS[name].label
    return label.lower() if label[1:].islower() else label


def kind_label(asset: Asset) -> str:
    kind = getattr(asset, "kind", "")
    return _KINDS.get(kind, kind)


def _asset(asset: Asset) -> str:
    energy = "".join(f" / {_size(store.energy_mwh, 'Wh')}" for store in Portfolio((asset,)).stores)
    low_mw, high_mw = asset.power_range_mw
    return f"{_size(high_mw or -low_mw, 'W')}{energy} {kind_label(asset)}"


def _size(mega: float, unit: str) -> str:
    return f"{mega * 1_000:,.4g} k{unit}" if 0 < mega < 1 else f"{mega:,g} M{unit}"

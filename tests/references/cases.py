"""The reference scenarios. Their data is made up and stored, so that no generator can change them."""

from pathlib import Path

import vppsim
from vppsim.simulator.results.format_1 import SIMPLE_RULES

from ..simulator.recorded import NOT_RECORDED, replaying

DATA = Path(__file__).with_name("data")
RECORDED = Path(__file__).with_name("recorded")
FIGURES = RECORDED / "strategies.json"

BATTERY = {
    "name": "battery",
    "kind": "battery",
    "power_mw": 5,
    "energy_mwh": 15,
    "degradation": {"model": "throughput", "cost_per_mwh": 4},
}
# The farm is small, so that its income does not hide what a strategy does with the battery.
WIND = {"name": "wind", "kind": "wind", "power_mw": 3}
CHP = {"name": "chp", "kind": "chp", "power_mw": 2, "electric_efficiency": 0.35, "thermal_efficiency": 0.55}
ZONE = {
    "name": "hall",
    "kind": "zone",
    "capacitance_mj_per_k": 4_000,
    "conductance_mw_per_k": 0.05,
    "heating_mw": 1,
    "discomfort_cost_per_k_hour": 1,
}
BOOKS = {"afrr_ratio": None, "afrr_activation": "merit-order", "afrr_netting": False}
_STRATEGY_SETTINGS = {
    "price-maker": {"scenarios": 2, "up_capacity_price": 2, "down_capacity_price": 2},
    "price-taker": {"scenarios": 2, "up_capacity_price": 2, "down_capacity_price": 2},
    "stacking-mpc": {"horizon": "6h"},
}
_INTRADAY = "intraday_auction intraday_continuous"


def case(strategy, rules, markets, step="1h", assets=(WIND, BATTERY), **market):
    """A scenario that ends with a day of 25 hours. With steps under an hour, that is its only day."""
    data = {"files": [str(DATA / "history.parquet"), str(DATA / "days.parquet")]}
    data["files"] += [str(DATA / f"mfrr_{name}.parquet") for name in ("history", "days") if "mfrr" in markets]
    inputs = {
        "frequency": "fcr" in markets,
        "afrr_bids": "afrr_ratio" in market,
        "replay": strategy == "replay",
    }
    data |= {key: [str(DATA / f"{key}.parquet")] for key, is_read in inputs.items() if is_read}
    agent = {
        "name": "vpp",
        "strategy": strategy,
        "markets": ["day_ahead", *markets.split()],
        "settings": _STRATEGY_SETTINGS.get(strategy, {}),
        "assets": list(assets),
    }
    return {
        "start": "2025-10-25" if step == "1h" else "2025-10-26",
        "end": "2025-10-26",
        "step": step,
        "data": data,
        "market": {"rules": rules, **market},
        "agents": [agent],
    }


def with_rival(scenario):
    """The rival bids and steers at random, and so meets the fines that a good strategy avoids."""
    rival = scenario["agents"][0] | {
        "name": "rival",
        "strategy": f"{Path(__file__).parents[1] / 'simulator' / 'reckless.py'}:Reckless",
        "settings": {},
        "assets": [WIND, BATTERY | {"degradation": {"model": "cycle-depth", "cost_per_kwh": 80}}, CHP, ZONE],
        "import_fee_per_mwh": 4,
        "optimiser_share": 0.08,
    }
    return scenario | {"agents": [*scenario["agents"], rival]}


_SETTLED = {
    "europe": case("perfect", "europe", "afrr intraday_auction"),
    "spain-2016": case("grm-c3", "spain-2016", "afrr intraday_auction"),
    "spain-2026": case("adaptive", "spain-2026", "afrr afrr_energy intraday_auction", "15min"),
    "germany-2019": case("price-maker", "germany-2019", "afrr", **BOOKS),
    "germany-2024": case("adaptive", "germany-2024", f"afrr afrr_energy fcr {_INTRADAY}"),
    "germany-2026": case("adaptive", "germany-2026", f"afrr fcr {_INTRADAY}", "15min"),
    "denmark-2025": case("adaptive", "denmark-2025", "afrr mfrr", "15min"),
    "netherlands-2026": case("det-c3", "netherlands-2026", "afrr afrr_energy fcr", "15min"),
    "britain-2020": case("stacking-mpc", "britain-2020", "fcr", "30min"),
    "britain-2024": case("adaptive", "britain-2024", f"fcr {_INTRADAY}", "30min"),
    "simple-spain-2016": case("det-c3", "spain-2016", "afrr", **SIMPLE_RULES),
    "simple-germany-2024": case("guaranteed-reserve", "germany-2024", "afrr fcr", **SIMPLE_RULES),
}
SETTLEMENTS = {name: with_rival(scenario) for name, scenario in _SETTLED.items()}
"""Their strategies run only when orders are recorded."""

# A plan often sells just half a lot, which the last bit of a solver's answer would round up or down.
_NO_LOTS = {"volume_step_mw": 0}
_LONG_STORE = (WIND, BATTERY | {"energy_mwh": 60})
STRATEGIES = {
    "naive": case("naive", "europe", ""),
    "replay": case("replay", "europe", ""),
    "adaptive": case("adaptive", "europe", "", **_NO_LOTS),
    "adaptive-stacked": case("adaptive", "germany-2024", f"afrr fcr {_INTRADAY}", **_NO_LOTS),
    "det-c1": case("det-c1", "europe", "afrr", **_NO_LOTS),
    "det-c2": case("det-c2", "germany-2019", "afrr", **_NO_LOTS),
    "det-c3": case("det-c3", "spain-2016", "afrr", **_NO_LOTS),
    "grm-c1": case("grm-c1", "germany-2024", "afrr fcr", **_NO_LOTS),
    "grm-c2": case("grm-c2", "europe", "afrr", **_NO_LOTS),
    "grm-c3": case("grm-c3", "spain-2016", "afrr", **_NO_LOTS),
    "price-maker": case("price-maker", "germany-2019", "afrr", **BOOKS, **_NO_LOTS),
    "price-taker": case("price-taker", "germany-2019", "afrr", **BOOKS, **_NO_LOTS),
    "stacking-mpc": case("stacking-mpc", "britain-2020", "fcr", "30min", **_NO_LOTS),
    "perfect": case("perfect", "germany-2024", "afrr fcr", **_NO_LOTS),
    "guaranteed-reserve": case("guaranteed-reserve", "europe", "afrr", assets=_LONG_STORE, **_NO_LOTS),
}


def simulate(scenario):
    simulation = vppsim.start(scenario)
    while simulation.advance():
        simulation.ask_strategy()
    results = simulation.results()
    assert not results.synthetic, "a reference must read only stored data"
    assert NOT_RECORDED not in str(results.warnings), "the gates have changed; record again with --orders"
    return results


def answers_file(name):
    return RECORDED / f"{name}.json.xz"


def replayed(name):
    """A case of settlement, with each agent giving its recorded answers."""
    scenario = SETTLEMENTS[name]
    return scenario | {"agents": [replaying(agent, answers_file(name)) for agent in scenario["agents"]]}


def ledger_of(results):
    line = ["agent", "time", "item", "detail"]
    return results.ledger.select(*line, "amount").sort(*line, "amount")


def figures_of(results):
    row = results.summary.row(0, named=True)
    keys = ("profit", "imbalance_mwh", "reserve_held", "activation_delivered")
    return {key: None if row[key] is None else round(float(row[key]), 3) for key in keys}

"""Makes up whole scenarios."""

from datetime import date, timedelta
from pathlib import Path

from vppsim.agents.registry import STRATEGY_NAMES, load_strategy
from vppsim.markets import PRESETS

from .generated_data import one_of, write_data

STRATEGIES = (*STRATEGY_NAMES, "reckless")
READ_BOOKS = ("price-maker", "price-taker")
MARKET_CHANCES = {"day_ahead": 0.92, "afrr": 0.6, "fcr": 0.3, "afrr_energy": 0.25}
MARKET_CHANCES |= {"intraday_auction": 0.3, "intraday_continuous": 0.35}
CLOCK_CHANGES = (date(2025, 3, 30), date(2025, 10, 26))
STORE_KEYS = {
    "charge_efficiency": (1, 0.86, 0.4),
    "discharge_efficiency": (1, 0.82, 0.5),
    "self_discharge_per_hour": (0.001, 0.2),
    "max_cycles_per_day": (0.3, 1, 2.5),
    "charging_curve": ([[0, 0.8], [0.25, 0.65], [0.95, 0.05], [1, 0]], [[0, 1], [0.7, 1], [1, 0.3]]),
    "degradation": (
        {"model": "throughput", "cost_per_mwh": 3, "peak_cost_per_mw": 6},
        {"model": "throughput", "cost_per_kwh": 100},
        {"model": "cycle-depth", "cost_per_kwh": 80},
        {"model": "cycle-depth", "cost_per_kwh": 300, "layers": 3, "depth_exponent": 1.3, "cycle_depth": 1},
        {"model": "depth-and-rate", "cost_per_kwh": 100},
        {"model": "depth-and-rate", "cost_per_kwh": 386, "bands": 3, "cycle_life": 10_000},
        "own curves",
    ),
}
BATTERY_KEYS = {
    "backing": (
        "whole-day",
        {"model": "whole-day", "up_share": 0.3, "down_share": 0.7},
        {"model": "whole-day", "up_share": 0},
        {"model": "duration", "duration": "15min"},
        {"model": "duration", "duration": "4h"},
    ),
    "fcr_duration": ("15min", "2h"),
    "fcr_cost_per_mw_hour": (0.1, 30),
    "fade_per_year": (0.02, 20),
    "fade_per_cycle": (0.0001, 0.05),
    "forced_outage_share": (0.03, 0.5),
    "forced_outage_duration": ("1h", "30h"),
}
FEE_KEYS = {"import_fee_per_mwh": (4, 150), "export_fee_per_mwh": (2, 60), "optimiser_share": (0.08, 0.9)}
RULE_KEYS = {
    "time_zone": ("UTC", "Europe/Lisbon", "Asia/Kolkata"),
    "day_ahead_gate": ("00:00", "08:00", "14:10", "23:59"),
    "afrr_gate": ("02:30", "12:00", "17:45"),
    "fcr_gate": ("07:00", "12:00", "23:00"),
    "price_floor": (-3_000, 0),
    "price_cap": (60, 10_000),
    "afrr_block": ("1h", "2h", "4h", "24h", "15min"),
    "fcr_block": ("1h", "4h", "24h", "30min"),
    "afrr_capacity_pricing": ("pay-as-bid", "pay-as-cleared"),
    "afrr_energy_pricing": ("pay-as-bid", "pay-as-cleared"),
    "afrr_ratio": ("demand", 1, 0.2, 3.5),
    "afrr_activation": ("merit-order", "pro-rata"),
    "afrr_netting": (True, False),
    "shortfall_factor": (0, 1, 10),
    "fcr_demand_mw": (0.5, 3_000),
    "fcr_price": (0, 40),
    "fcr_deadband_hz": (0, 0.02),
    "fcr_full_response_hz": (0.06, 0.5),
    "imbalance": ("single", "dual", "recorded"),
    "prequalification": (False,),
    "day_ahead_block": ("15min", "1h", "2h"),
    "afrr_rating_share": (0.5, 2),
    "afrr_held_duration": ("0min", "15min"),
    "fcr_duration": ("0min", "30min"),
    "shortfall_pricing": ("capacity", "energy"),
    "undelivered_factor": (0, 2),
    "imbalance_margin": (0, 100),
    "imbalance_slope_per_mw": (0.035, 50),
    "extra_gas_factor": (0.5, 2),
    "fee_per_mwh": (0.1, 8),
    "intraday_spread_per_mwh": (0, 40),
    "intraday_index_opens": ("2h", "3h"),
    "intraday_continuous_opens": ("09:00", "23:30"),
    "block_orders": (True, False),
    "max_blocks": (0, 3),
    "max_block_mw": (0.1, 4),
    "max_linked_blocks": (0, 2),
    "max_loops": (0, 1),
    "max_intraday_loops": (0, 1),
    "max_exclusive_groups": (0, 1),
    "max_group_blocks": (0, 1, 3),
}
STRATEGY_KEYS = {
    "look_ahead": ("24h", "30h", "48h"),
    "scenarios": (1, 3, 5),
    "plan_degradation": (False,),
    "energy_value": ("daily",),
    "capacity_bid_share": (0, 1.2),
    "energy_bid": ("cost", "average"),
    "energy_markup_per_mwh": (-50, 0),
    "missed_activation_price": (0, 10_000),
    "planned_miss_price": (0, 1_000),
    "one_direction": (False,),
    "horizon": ("1h", "100min"),
    "robust_budget": (0, 0.5, 100),
    "arbitrage": (False,),
    "max_response_share": (0, 1),
    "up_capacity_price": (3,),
    "down_capacity_price": (3, 1_000),
    "up_energy_price": (-100, 60),
    "down_energy_price": (-100, 30),
    "cluster_tolerance": (0, 1),
    "curve_points": (3, 20),
    "planning": ("paper",),
    "price_quantile": (0.1, 1),
    "cvar_weight": (0.3, 1),
    "cvar_share": (0.02, 0.5),
}


def some_keys(random, choices, chance=0.3):
    return {key: random.choice(values) for key, values in choices.items() if random.random() < chance}


def adjustable(random, size_mw):
    power_mw = size_mw * one_of(random, 1, 0.37, 2.5, 0.02)
    limits = {"min_power_mw": (0.1 * power_mw, 0.6 * power_mw), "ramp_mw_per_min": (power_mw / 200, power_mw)}
    return (
        {"power_mw": power_mw} | some_keys(random, limits, 0.2) | some_keys(random, {"afrr": (True, False)})
    )


def store(random, size_mw):
    keys = adjustable(random, size_mw) | some_keys(random, STORE_KEYS, 0.4)
    keys["energy_mwh"] = keys["power_mw"] * one_of(random, 1, 2, 4, 0.25, 30)
    keys |= some_keys(random, {"charge_power_mw": (0.7 * keys["power_mw"], 2 * keys["power_mw"])})
    low, high = keys["soc_min"], keys["soc_max"] = one_of(random, (0, 1), (0.2, 1), (0.1, 0.9), (0.45, 0.55))
    ends = {"soc_initial": (low, high, 0.5), "soc_end_min": (low, 0.5, high), "soc_end_max": (0.5, high)}
    keys |= some_keys(random, ends)
    if keys.get("soc_end_min") == high:
        keys.pop("soc_end_max", None)
    if keys.get("degradation") == "own curves":
        size, fixed_cost = keys["energy_mwh"], one_of(random, 0, 2) * keys["power_mw"]
        curves = [
            {"soc": soc, "fixed_cost": fixed_cost, "slope": size * random.randint(0, 30)}
            for soc in (0, 0.5, 0.95)
        ]
        keys["degradation"] = {"model": "depth-and-rate", "curves": curves}
    return keys


def asset(random, kind, size_mw):
    if kind in ("wind", "solar"):
        column = ("irradiance_w_per_m2",) if kind == "solar" else ("wind_pu",)
        keys = adjustable(random, size_mw)
        if random.random() < 0.3:
            keys = {"power_mw": keys["power_mw"], "curtailable": False}
        return keys | some_keys(random, {"running_cost_per_mwh": (10, -60, 45), "column": column})
    if kind == "battery":
        return store(random, size_mw) | some_keys(random, BATTERY_KEYS)
    if kind == "thermal-store":
        return store(random, size_mw)
    if kind == "chp":
        electric, thermal = one_of(random, (0.35, 0.55), (0.6, 0), (0.1, 0.9))
        return {"power_mw": size_mw / 2, "electric_efficiency": electric, "thermal_efficiency": thermal}
    zone = {
        "capacitance_mj_per_k": size_mw * one_of(random, 100, 2_000, 30_000),
        "conductance_mw_per_k": size_mw / 40,
        "heating_mw": size_mw * one_of(random, 1, 0.1, 0),
    }
    choices = {
        "cooling_mw": (size_mw / 2,),
        "solar_aperture_m2": (size_mw * 100,),
        "occupant_gain_w": (120,),
        "temperature_min_c": (22, 5),
        "temperature_max_c": (22, 26),
        "temperature_initial_c": (0, 35),
        "heating_cop": (1, 4.5),
        "cooling_cop": (3,),
        "discomfort_cost_per_k_hour": (0, 50 * size_mw),
    }
    return zone | some_keys(random, choices)


def agent(random, name, strategy, size_mw):
    kinds = random.choices(
        ("battery", "wind", "solar", "thermal-store", "zone", "chp"), (6, 3, 2, 1, 2, 1), k=4
    )
    kinds = kinds[: one_of(random, 1, 2, 2, 3, 4)]
    markets = [m for m, chance in MARKET_CHANCES.items() if random.random() < chance]
    if strategy in READ_BOOKS:
        kinds[0], markets = "battery", list(dict.fromkeys([*markets, "afrr"]))
    assets = [
        {"name": f"{kind}{n}", "kind": kind} | asset(random, kind, size_mw) for n, kind in enumerate(kinds)
    ]
    if strategy in READ_BOOKS:
        for number, keys in enumerate(assets):
            keys.update({} if keys["kind"] in ("zone", "chp") else {"afrr": number == 0})
        assets[0]["backing"] = one_of(random, "none", "duration")
    load_mw = one_of(random, 0, 0, 0, 0.01, 0.2) * size_mw
    if load_mw:
        assets.append({"name": "own use", "kind": "auxiliary", "power_mw": load_mw})
    one_way = one_of(
        random, {"import_limit_mw": (load_mw, size_mw / 2)}, {"export_limit_mw": (0, size_mw / 2)}
    )

    if strategy == "reckless":
        strategy, known = f"{Path(__file__).with_name('reckless.py')}:Reckless", ()
    else:
        known = load_strategy(strategy, Path()).Settings.model_fields
    # Short horizons keep the test quick.
    own = {"horizon": "3h", "look_ahead": "36h", "scenarios": 2} | some_keys(random, STRATEGY_KEYS, 0.2)
    shared = {"grid_limit_mw": (size_mw, 0.3 * size_mw), "max_reserve_share": (0, 0.15, 1), "count": (2,)}
    return {
        "name": name,
        "strategy": strategy,
        "markets": markets or ["day_ahead"],
        "settings": {key: value for key, value in own.items() if key in known},
        "assets": assets,
    } | some_keys(random, shared | one_way | FEE_KEYS, 0.2)


def market(random, agents, size_mw, has_books):
    rules = {"rules": random.choice(list(PRESETS))} | some_keys(random, RULE_KEYS, 0.1)
    if size_mw < 5 and random.random() < 0.85:
        rules |= {"volume_step_mw": one_of(random, 0, size_mw / 100), "min_reserve_bid_mw": 0}
    sizes = dict.fromkeys(("volume_step_mw", "min_bid_mw", "min_reserve_bid_mw"), (0, size_mw / 4))
    rules |= some_keys(random, sizes, 0.1)
    rules |= some_keys(random, {"mixed_blocks": (True,)})
    generators = [
        {"capacity_mw": 20_000, "cost_per_mwh": 0, "availability": "wind_pu"},
        {"capacity_mw": 22_000, "cost_per_mwh": 45},
        {"capacity_mw": one_of(random, 30_000, 2_000), "cost_per_mwh": 120},
    ]
    rules["day_ahead"] = one_of(
        random,
        *[{"model": "recorded"}] * 4,
        {"model": "impact", "slope_per_mw": one_of(random, 0.004, 20 / size_mw)},
        {"model": "merit-order", "generators": generators},
        {"model": "curves"},
    )
    if any("fcr" in table["markets"] for table in agents):
        rules.setdefault("fcr_gate", "08:00")
    listed = {name for table in agents for name in table["markets"]}
    if listed & {"afrr", "afrr_energy"}:
        rules.setdefault("afrr_gate", PRESETS[rules["rules"]].get("afrr_gate") or "09:00")
    if "afrr_energy" in listed:
        rules |= {"afrr_energy_gate": "25min", "afrr_activation": "merit-order"}
    if rules["rules"] == "britain-2020" or random.random() < 0.1 or rules["rules"].endswith("2026"):
        rules["intraday_auctions"] = [
            {"number": 2, "gate": "07:05", "on_delivery_day": True, "start": "11:00"}
        ]
    if has_books:
        rules["afrr_ratio"] = None
    if any(table["strategy"] in READ_BOOKS for table in agents):
        rules |= {"afrr_activation": "merit-order", "afrr_netting": False}
    return rules


def generate(random, strategy, folder):
    size_mw = one_of(random, 0.005, 0.2, 2, 2, 30, 30, 300)
    agents = [agent(random, "first", strategy, size_mw)]
    if random.random() < 0.2:
        agents.append(agent(random, "rival", random.choice(STRATEGIES), size_mw * one_of(random, 1, 0.1)))
    has_books = any(table["strategy"] in READ_BOOKS for table in agents) or random.random() < 0.2
    days = one_of(random, 1, 2, 2, 3)
    day = one_of(random, *CLOCK_CHANGES, date(2024, 1, 1) + timedelta(random.randrange(700)))
    start = day - timedelta(random.randrange(days))
    for battery in (keys for table in agents for keys in table["assets"] if keys["kind"] == "battery"):
        battery |= some_keys(random, {"outages": ([{"start": day, "end": day}],)}, 0.15)
    scenario = {
        "start": start,
        "end": start + timedelta(days - 1),
        "step": one_of(random, "60min", "60min", "60min", "30min", "15min"),
        "seed": random.randrange(1_000),
        "nowcast": one_of(random, "exact", "persistence"),
        "market": market(random, agents, size_mw, has_books),
        "solver": {"time_limit": "20s"},
        "agents": agents,
    }
    if strategy == "adaptive" and random.random() < 0.3:
        british = {"rules": "britain-2020", "imbalance": one_of(random, "single", "recorded")}
        scenario["market"] |= british | {"imbalance_slope_per_mw": one_of(random, 0, 10 / size_mw)}
        agents[0]["settings"]["deliberate_imbalance"] = True
        agents[0]["markets"] = ["day_ahead", *(m for m in agents[0]["markets"] if "frr" in m or m == "fcr")]
        scenario["market"].setdefault("intraday_auctions", [{"number": 1, "gate": "15:00"}])
    return scenario | {"data": write_data(random, scenario, has_books, folder)}

"""Makes up the data files of a generated scenario."""

from datetime import timedelta

import numpy as np
import polars as pl

from vppsim.data.synthetic import synthetic_bids, synthetic_market
from vppsim.data.synthetic.market import service_prices
from vppsim.simulator.scenario.settings import MarketSettings


def one_of(random, *values):
    return random.choice(values)


def events(random, noise):
    """What may befall the market data: by name, the columns that change."""
    prices = pl.col("^(day_ahead|imbalance_.*|afrr_.*_energy)_price$")
    activated = {f"afrr_{side}_activated_mw": pl.col(f"afrr_{side}_demand_mw") for side in ("up", "down")}
    up, down = (demand.alias(name) for name, demand in activated.items())
    return {
        "price spikes": [prices + (noise < 0.05) * one_of(random, 500, 15_000)],
        "negative prices": [prices - (noise > 0.6) * one_of(random, 60, 900)],
        "flat prices": [prices * 0 + one_of(random, 0, 45)],
        "imbalance spikes": [pl.col("^imbalance_.*$") + (noise - 0.5) ** 5 * 200_000],
        "cancelled auctions": [pl.when(noise > 0.3).then(pl.col("^intraday_auction_[13].*$")).name.keep()],
        "gaps in the index": [pl.when(noise > 0.2).then("intraday_index_price").name.keep()],
        "a wild index": [pl.col("intraday_index_price") + (noise - 0.5) ** 3 * 40_000],
        "calm weeks": [pl.col("^(wind_pu|solar_pu|irradiance).*$") * 0],
        "a storm that nobody forecast": [pl.col("wind_pu") * 0 + (noise > 0.3)],
        "a cold snap": [pl.col("temperature_c") - 30],
        "no activation": [up * 0, down * 0],
        "full activation up": [up, down * 0],
        "full activation down": [up * 0, down],
        "more than full activation": [up * 1.5, down * 1.5],
        "free capacity": [pl.col("^(afrr_.*_capacity|fcr)_price$") * 0],
        "dear capacity": [pl.col("^(afrr_.*_capacity|fcr)_price$") * 100],
        "a tiny system": [pl.col("^afrr_.*_mw$") / 1_000],
        "hours without demand": [pl.col("^afrr_.*_mw$") * (noise > 0.2)],
    }


def traded(agent, scenario, rules, noise):
    """The columns of a table to replay: orders in each of the agent's markets, and setpoints."""
    size_mw = max(asset.get("power_mw", 0) for asset in agent["assets"])
    local = pl.col("time").dt.convert_time_zone(rules.time_zone)
    is_late = (local.dt.date() == scenario["end"]) & (local.dt.hour() >= 22)
    stems = {
        "day_ahead": ["day_ahead", "day_ahead_order_2"],
        "intraday_auction": [
            f"intraday_auction_{a.number}" for a in rules.on(scenario["end"]).intraday_auctions
        ],
        "afrr": ["afrr_up", "afrr_down"],
        "afrr_energy": ["afrr_up_energy"],
        "fcr": [f"fcr_{service.name}_low" for service in rules.fcr_services[:1]] or ["fcr"],
    }
    for market in agent["markets"]:
        for stem in stems.get(market, [market]):
            share = noise if "frr" in market or market == "fcr" else noise - 0.3
            is_open = {"intraday_auction": is_late, "intraday_continuous": local.dt.hour() > 0}
            yield f"{stem}_mw", size_mw * share * is_open.get(market, 1)
            yield f"{stem}_limit_price", 60 * noise
            if market == "afrr" and not (stem == "afrr_up" and "afrr_energy" in agent["markets"]):
                yield f"{stem}_energy_limit_price", 60 * noise
    for asset in (asset for asset in agent["assets"] if asset["kind"] not in ("zone", "auxiliary")):
        yield f"{asset['name']}_setpoint_mw", asset["power_mw"] * (2 * noise.reverse() - 0.8)


def quotes(random, table, size_mw):
    """Each product is quoted a few times around the index, the last time just before it closes."""
    leads = pl.DataFrame({"minutes": [600, 185, 120, 60, 20], "news": [-12, 9, -3, 4, 0]})
    middle, half_spread = (
        pl.col("intraday_index_price").fill_null(45) + pl.col("news"),
        one_of(random, 0, 2, 30),
    )
    depths = one_of(random, {}, {"bid_mw": size_mw / 5, "ask_mw": size_mw / 2})
    return table.join(leads, how="cross").select(
        "time",
        quoted_at=pl.col("time") - pl.duration(minutes="minutes"),
        bid_price=middle - half_spread,
        ask_price=middle + half_spread,
        **depths,
    )


def write_data(random, scenario, has_books, folder):
    """Writes the scenario's files, and returns its `data` table."""
    rules = MarketSettings.model_validate(scenario["market"])
    first = scenario["start"] - timedelta(one_of(random, *[40] * 6, 16, 16, 3, 0))
    span = first, scenario["end"] + timedelta(one_of(random, 3, 0))
    source = {"time_zone": rules.time_zone, "seed": scenario["seed"]}
    source["afrr_block_minutes"] = max(60, rules.afrr_block // timedelta(minutes=1))
    minutes = int(scenario["step"].removesuffix("min"))
    table = synthetic_market(
        *span,
        step_minutes=minutes,
        single_imbalance=rules.imbalance == "single",
        intraday_auctions=7,
        intraday_index=True,
        **source,
    )
    table = table.with_columns(pl.col("^afrr_.*_energy_price$").fill_nan(None).fill_null(40))
    table = table.with_columns(service_prices([service.name for service in rules.fcr_services]))
    noise = pl.lit(pl.Series(np.random.default_rng(scenario["seed"]).random(table.height)))
    for changes in events(random, noise).values():
        if random.random() < 0.12:
            table = table.with_columns(changes)
    if random.random() < 0.3:
        wind, price = pl.col("wind_pu_forecast"), pl.col("day_ahead_price").shift(24 * 60 // minutes)
        table = table.with_columns(
            wind_pu_forecast_q10=wind * 0.6,
            wind_pu_forecast_q75=(wind + noise / 4 - 0.05).clip(0, 1),
            day_ahead_price_forecast_q5=price - 30,
            day_ahead_price_forecast_q95=price + 50,
        )
    optional = ("imbalance_long_price", "^.*_forecast$", "^dm_.*$")
    if not any(agent["settings"].get("deliberate_imbalance") for agent in scenario["agents"]):
        optional += ("^imbalance_.*$",)
    if not has_books:
        optional += ("^afrr_.*_energy_price$", "afrr_up_activated_mw")
    if rules.afrr_ratio is None and rules.afrr_activation == "merit-order":
        optional += ("^afrr_.*_demand_mw$",)
    table = table.select(pl.exclude([columns for columns in optional if random.random() < 0.12]))
    files = {"files": table if rules.fcr_price is None else table.drop("fcr_price")}
    if has_books:
        files["afrr_bids"] = synthetic_bids(*span, **source)
    if rules.day_ahead.model == "curves":
        steps = table.select("day_ahead_price", start="time", end=pl.col("time") + timedelta(minutes=minutes))
        bids = pl.DataFrame({"side": ["sell"] * 3 + ["buy"] * 2, "offset": [-30, 0, 40, 200, -10]})
        files["day_ahead_curves"] = steps.join(bids, how="cross").select(
            "start",
            "end",
            "side",
            volume_mw=pl.when(pl.col("side") == "buy").then(300.0).otherwise(200.0),
            price=pl.col("day_ahead_price") + pl.col("offset"),
        )
    traders = [agent for agent in scenario["agents"] if "intraday_continuous" in agent["markets"]]
    if traders and random.random() < 0.45:
        size_mw = max(asset.get("power_mw", 1) for asset in traders[0]["assets"])
        files["intraday_quotes"] = quotes(random, table, size_mw)
    if replayed := [agent for agent in scenario["agents"] if agent["strategy"] == "replay"]:
        columns = {}
        for agent in replayed:
            columns |= {f"{agent['name']}_{name}": own for name, own in traded(agent, scenario, rules, noise)}
        files["replay"] = table.select("time", **columns)
    for key, frame in files.items():
        frame.write_parquet(folder / f"{key}.parquet")
    return {key: [str(folder / f"{key}.parquet")] for key in files}

"""Learns a battery's day-ahead bids on one synthetic half-year, and meets `adaptive` on the next.

python examples/learn_to_bid.py [ROUNDS]
"""

import sys
from collections.abc import Mapping
from functools import partial
from tempfile import TemporaryDirectory

import gymnasium
import numpy as np

import vppsim

POWER_MW, ENERGY_MWH, EFFICIENCY = 10, 20, 0.95
BATTERY = {
    "name": "battery",
    "kind": "battery",
    "power_mw": POWER_MW,
    "energy_mwh": ENERGY_MWH,
    "charge_efficiency": EFFICIENCY,
    "discharge_efficiency": EFFICIENCY,
}
SCENARIO = {"agents": [{"name": "vpp", "strategy": "adaptive", "assets": [BATTERY]}]}
TRAINING = {"start": "2025-01-01", "end": "2025-06-30"}
UNSEEN = {"start": "2025-07-01", "end": "2025-12-31"}
DAYS, CANDIDATES, KEPT, WEIGHTS = 14, 32, 8, 6


def policy(weights: np.ndarray, seen: Mapping[str, np.ndarray]) -> np.ndarray:
    """Scores each hour from the forecast, and trades by that score as far as the stored energy allows."""
    price = seen["day_ahead_price"].astype(float)
    near = np.lib.stride_tricks.sliding_window_view(np.pad(price, 4, "edge"), 9)
    features = [price - price.mean(), price - near[:, :4].mean(axis=1), price - near[:, 5:].mean(axis=1)]
    scores = weights[:3] @ features / price.std().clip(1) + weights[3]
    sold_mwh, bought_mwh = seen["sold_before_mwh"].tolist()
    stored_mwh = float(seen["energy_mwh"][0]) - sold_mwh / EFFICIENCY + bought_mwh * EFFICIENCY
    action = np.zeros((1, len(price)))
    for hour in range(int(seen["open"].sum())):
        score = scores[hour] + weights[4] * (stored_mwh / ENERGY_MWH - 0.5)
        wanted_mw = POWER_MW * np.sign(score) * min(max(abs(score) - abs(weights[5]), 0), 1)
        power_mw = min(max(wanted_mw, (stored_mwh - ENERGY_MWH) / EFFICIENCY), stored_mwh * EFFICIENCY)
        power_mw = int(power_mw * 10) / 10  # whole lots
        stored_mwh -= power_mw / EFFICIENCY if power_mw > 0 else power_mw * EFFICIENCY
        action[0, hour] = power_mw / POWER_MW
    return action


def earned(env: gymnasium.Env, weights: np.ndarray, seed: int) -> float:
    seen, _ = env.reset(seed=seed)
    total = 0.0
    while True:
        seen, reward, terminated, truncated, _ = env.step(policy(weights, seen))
        total += float(reward)
        if terminated or truncated:
            return total


def main(rounds: int = 20) -> None:
    env = vppsim.make_env(SCENARIO, TRAINING, days=DAYS, truncate=True)
    rng, mean, spread = np.random.default_rng(0), np.zeros(WEIGHTS), np.full(WEIGHTS, 2.0)
    for seed in range(rounds):  # The cross-entropy method. All of a round's candidates meet the same days.
        candidates = rng.normal(mean, spread, (CANDIDATES, WEIGHTS))
        totals = [earned(env, weights, seed) for weights in candidates]
        best = candidates[np.argsort(totals)[-KEPT:]]
        mean, spread = best.mean(axis=0), best.std(axis=0) + 0.2
        print(f"round {seed + 1}: the candidates earn {np.mean(totals) / DAYS:,.0f} a day")

    strategies = ["adaptive", env.strategy(partial(policy, mean), "learnt"), "perfect"]
    with TemporaryDirectory() as folder:
        study = vppsim.compare(SCENARIO, strategies, overrides=UNSEEN, out=folder, workers=1)
        print(study.table.select("strategy", "value", "share_of_perfect", "worst_day_value", "imbalance_mwh"))
        print(
            "learnt less adaptive: {:,.0f} (95%: {:,.0f} to {:,.0f})".format(
                *study.difference("learnt", "adaptive")
            )
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

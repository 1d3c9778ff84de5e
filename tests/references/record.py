"""Records references again, and prints what changed. It refuses a result that fails the audit.

python -m vppsim.tests.references.record [--orders] [CASE ...]
"""

import argparse
import json

import polars as pl

import vppsim

from ..simulator.recorded import record_answers
from .cases import (
    FIGURES,
    RECORDED,
    SETTLEMENTS,
    STRATEGIES,
    answers_file,
    figures_of,
    ledger_of,
    replayed,
    simulate,
)


def audited(scenario):
    results = simulate(scenario)
    found = vppsim.audit(results)
    assert found.passed, str(found)
    return results


def record_ledger(name, new_orders):
    if new_orders or not answers_file(name).exists():
        record_answers(SETTLEMENTS[name], answers_file(name))
    path = RECORDED / f"{name}.parquet"
    ledger = ledger_of(audited(replayed(name)))
    earlier = pl.read_parquet(path) if path.exists() else ledger.clear()
    if not ledger.equals(earlier):
        ledger.write_parquet(path, compression_level=19, statistics=False)
        print_changes(name, sums_of(earlier), sums_of(ledger))


def sums_of(ledger):
    sums = ledger.group_by("agent", "item").agg(pl.col("amount").sum()).sort("agent", "item")
    return {f"{agent} {item}": amount for agent, item, amount in sums.rows()}


def record_figures(name):
    stored = json.loads(FIGURES.read_bytes())
    figures = figures_of(audited(STRATEGIES[name]))
    print_changes(name, stored.get(name, {}), figures)
    FIGURES.write_text(json.dumps(stored | {name: figures}, indent=2) + "\n", encoding="utf-8")


def print_changes(name, earlier, now):
    for key in earlier | now:
        if earlier.get(key) != now.get(key):
            print(f"{name}: {key}: {earlier.get(key)} -> {now.get(key)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="names in cases.py; by default all")
    parser.add_argument("--orders", action="store_true", help="also replace the orders and setpoints")
    arguments = parser.parse_args()
    for name in arguments.cases or [*SETTLEMENTS, *STRATEGIES]:
        if name in SETTLEMENTS:
            record_ledger(name, arguments.orders)
        else:
            record_figures(name)


if __name__ == "__main__":
    main()

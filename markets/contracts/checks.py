"""Why an agent's contracts cannot be planned with or settled."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .contract import Contract, any_rates


def contract_problems(contracts: Sequence[Contract], assets: Sequence[Any]) -> Iterator[str]:
    names = [asset.name for asset in assets]
    for contract in contracts:
        where = f"contract {contract.name!r}"
        if contract.start and contract.end and contract.end < contract.start:
            yield f"{where} ends before it starts; swap start and end"
        for rate in any_rates(contract):
            if rate.flow == "output" and rate.asset not in names:
                yield f"{where} is on no asset called {rate.asset!r}; name one of {', '.join(names)}"
            if rate.flow in ("turnover", "margin") and (np.ndim(rate.price) or rate.income > 0):
                yield f"{where} must charge one price on {rate.flow} throughout; remove its start and end"
    rates = [rate for contract in contracts for rate in any_rates(contract)]
    if sum(rate.flow == "margin" for rate in rates) > 1:
        yield "only one contract, or optimiser_share, can take a share of the margin; join them"
    # Otherwise a plan would earn by importing and exporting at once.
    if np.any(sum(rate.income for rate in rates if rate.flow in ("import", "export")) > 0):
        yield "the contracts pay more than they charge on import and export; put the pay on an asset's output"

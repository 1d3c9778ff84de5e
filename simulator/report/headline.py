"""A study's answer, in a few figures."""

from collections.abc import Sequence
from statistics import fmean

from ..studies.columns import Row, amount_pattern, irr_text, number, numbers, payback_text, value_pattern
from ..studies.study import Study, label_of, varied_keys
from .contrasts import interval_text
from .markup import Html, Tile, tiles
from .sizing import edges


def headline(study: Study, ranked: Sequence[Row], money: str) -> Html:
    """`ranked` has the finished runs, best first."""
    if not ranked:
        return Html()
    # No trader has foresight, so such runs count only where there are no others.
    rivals = [row for row in ranked if row["foresight"] == ranked[0]["foresight"]]
    proviso = "of those without foresight" * (len(rivals) < len(ranked))
    return tiles(_answer(study, rivals, money, proviso), foresight=rivals[0]["foresight"])


def _answer(study: Study, rivals: Sequence[Row], money: str, proviso: str) -> list[Tile]:
    if study.ranks_by_npv and rivals[0]["npv"] is not None:
        return _best_investment(study, [row for row in rivals if row["npv"] is not None], money, proviso)
    if study.record["kind"] == "sweep":
        proviso = proviso or "before the cost of building it"
    if "seed" in study.record["varied"]:
        return _over_seeds(study, rivals, money, proviso)
    return _best_run(study, rivals, money, proviso)


def _best_run(study: Study, ranked: Sequence[Row], money: str, proviso: str) -> list[Tile]:
    best = ranked[0]
    pattern = value_pattern(ranked)
    each = _each(ranked)
    share, added_share = numbers(".1%", best["share_of_perfect"], best["added_share_of_perfect"])
    added = number(best["added_value"], pattern) if best["value_without_storage"] else ""
    figures = [
        (f"Highest value{each}", best["label"], proviso),
        (
            f"Its value{each}, {money}",
            number(best["value_per_agent"], pattern),
            _imbalance_remark(best) or (share and f"{share} of perfect"),
        ),
        (f"Added by storage, {money}", added, added_share and f"{added_share} of perfect's"),
    ]
    if len(ranked) > 1 and not each:
        lead = study.difference(best["run"], ranked[1]["run"])
        remark = interval_text(lead, pattern)
        remark = remark and f"{'a clear lead' if lead.low > 0 else 'may be chance'} (95%: {remark})"
        if best["leans_on_imbalance"] and not best["deliberate"]:
            remark = "no fair lead, as it leans on imbalance"
        figures.append((f"Ahead of {ranked[1]['label']}, {money}", number(lead.value, f"+{pattern}"), remark))
    return figures


def _imbalance_remark(row: Row) -> str:
    if row["deliberate"]:
        return "with deliberate imbalance"
    return "leans on imbalance" * bool(row["leans_on_imbalance"])


def _over_seeds(study: Study, rows: Sequence[Row], money: str, proviso: str) -> list[Tile]:
    """The best single run would only be the luckiest seed."""
    best, runs = _best_design(study, rows, "value_per_agent")
    values = [row["value_per_agent"] for row in runs]
    pattern = value_pattern(rows)
    each = _each(rows)
    return [
        (f"Highest mean value{each}", best, proviso),
        (f"Mean value{each}, {money}", number(fmean(values), pattern), f"over {len(values)} seeds"),
        (f"Worst seed, {money}", number(min(values), pattern), ""),
        (f"Best seed, {money}", number(max(values), pattern), ""),
    ]


def _best_investment(study: Study, rows: Sequence[Row], money: str, proviso: str) -> list[Tile]:
    label, runs = _best_design(study, rows, "npv")
    best = runs[0]
    pattern = amount_pattern(row["npv"] for row in rows)

    def mean(key: str) -> str:
        return "" if best[key] is None else number(fmean(row[key] for row in runs), pattern)

    at_edge = " and ".join(edges(study, best))
    over_seeds = f"the mean of {len(runs)} seeds" * (len(runs) > 1)
    is_hybrid = best["added_npv"] not in (None, best["npv"])
    # Beside a farm that is already paid for, the whole plant's return would flatter any battery.
    of, whose = ("added_", "The storage's") if is_hybrid else ("", "Its")
    pays = fmean(row[f"{of}npv"] for row in runs) > 0
    verdict = "it pays" if pays else "even this does not pay"
    # Rates and paybacks of several seeds have no mean.
    irr = "" if over_seeds else irr_text(best[f"{of}irr"])
    payback = payback_text(best[f"{of}payback_years"])
    return [
        (
            "Highest NPV",
            label,
            "; ".join(
                filter(None, [proviso, at_edge and f"at the edge of the range of {at_edge}: try beyond it"])
            ),
        ),
        (f"Its NPV, {money}", mean("npv"), over_seeds or verdict * (not is_hybrid)),
        (f"NPV added by storage, {money}", mean("added_npv") * is_hybrid, verdict),
        (f"{whose} IRR", irr, best[f"{of}irr_note"] or f"payback in years: {payback}"),
        (f"{whose} NPV at P90, {money}", mean(f"{of}npv_p90"), "only the luck of these weeks"),
    ]


def _best_design(study: Study, rows: Sequence[Row], merit: str) -> tuple[str, list[Row]]:
    """The label and the runs of the design whose mean over the seeds is highest."""
    short = varied_keys(study)
    short.pop("seed", None)
    several = study.table["strategy"].n_unique() > 1
    designs: dict[str, list[Row]] = {}
    for row in rows:
        designs.setdefault(label_of(row, short, with_strategy=several), []).append(row)
    return max(designs.items(), key=lambda design: fmean(row[merit] for row in design[1]))


def _each(rows: Sequence[Row]) -> str:
    return " per agent" * any(row["agents"] > 1 for row in rows)

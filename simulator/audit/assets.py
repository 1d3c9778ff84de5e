"""Each asset's rows obey the rules of its kind."""

from collections.abc import Mapping

from ...data.evidence.findings import Tally, equals
from ...data.evidence.plants import Plants

_NO_FLOWS = (
    "charge_mw discharge_mw response_mw missed_response_mw heat_mw gas_mw discomfort_k "
    "degradation_cost operation_cost swing_mw"
)
_AT_REST: Mapping[str, float | None] = {
    "energy_mwh": None,
    "temperature_c": None,
    **dict.fromkeys(_NO_FLOWS.split(), 0.0),
}
"""What a column holds for an asset that has no rule on it."""


def check_assets(plants: Plants, tally: Tally) -> None:
    dispatch = plants.run.with_inputs(plants.shared_out).partition_by("asset", as_dict=True)
    for check in plants.asset_checks:
        asset = check.keys
        if not (rules := list(check.rules())):
            tally.notes.append(
                f"The physics of {asset['name']}, of the kind {asset['kind']}, was not checked."
            )
            continue
        ruled = {rule.column for rule in rules}
        source = f"its kind, {asset['kind']}"
        rules += [equals(column, value, source) for column, value in _AT_REST.items() if column not in ruled]
        tally.check("dispatch", check.prepare(dispatch[asset["name"],]), rules)

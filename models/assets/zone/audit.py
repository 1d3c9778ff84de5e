"""The audit's check of a thermal zone. It shares no code with the physics."""

from collections.abc import Iterator
from math import exp

import polars as pl

from ....data.evidence.checks import AssetCheck
from ....data.evidence.findings import NOISE, Rule, equals, within
from ....data.evidence.plants import among, before
from ..audit import PLANT_TOLERANCE

_HEAT = pl.col("heat_mw")


class ZoneCheck(AssetCheck):
    def prepare(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Adds its share of the heat that the other assets make."""
        zones = [asset for asset in self.plants.keys["assets"] if asset["kind"] == self.keys["kind"]]
        made_mw = self.plants.by_step(self.plants.dispatch, _HEAT * ~among(zones))
        return rows.with_columns(shared_heat_mw=made_mw / len(zones))

    def rules(self) -> Iterator[Rule]:
        """θ = θ∞ + (θ_before − θ∞)·exp(−G·h ÷ C), where θ∞ = θ_outside + all heat ÷ G"""
        asset = self.keys
        run = self.run
        temperature = pl.col("temperature_c")
        low_c, high_c, first_c = (asset[f"temperature_{key}_c"] for key in ("min", "max", "initial"))
        conductance = asset["conductance_mw_per_k"]
        decay_per_hour = conductance * 3_600 / asset["capacitance_mj_per_k"]
        heat_mw = _HEAT + pl.col("shared_heat_mw")
        for key, column in (
            ("solar_aperture_m2", "irradiance_w_per_m2"),
            ("occupant_gain_w", asset["occupancy_column"]),
        ):
            if asset[key]:
                heat_mw += asset[key] * run.input(column) / 1e6
        settled = run.input("temperature_c") + heat_mw / conductance
        start = before(temperature, (low_c + high_c) / 2 if first_c is None else first_c)
        yield equals(
            "temperature_c",
            settled + (start - settled) * exp(-decay_per_hour * run.hours),
            "the heat balance",
            1e-7,
        )

        heating_cop = asset["heating_cop"]
        cooling_cop = asset["cooling_cop"]
        yield within("heat_mw", -asset["cooling_mw"], asset["heating_mw"], "heating_mw and cooling_mw")
        used_mw = pl.max_horizontal(_HEAT / heating_cop, -_HEAT / cooling_cop)
        yield equals("power_mw", -used_mw, "heat_mw and the pump's COP")
        most_mw = max(asset["heating_mw"] / heating_cop, asset["cooling_mw"] / cooling_cop)
        yield equals("min_mw", -most_mw, "the pump's size")
        yield equals("max_mw", 0, "the pump's size")

        outside_k = pl.max_horizontal(low_c - temperature, temperature - high_c, 0)
        yield equals("discomfort_k", outside_k, "the comfort limits", PLANT_TOLERANCE + NOISE)
        if (price := asset["discomfort_cost_per_k_hour"]) is None:
            price = 5_000 * conductance / (1 - exp(-decay_per_hour))
        yield equals("operation_cost", price * pl.col("discomfort_k") * run.hours, "the price of discomfort")

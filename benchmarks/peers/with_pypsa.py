"""The rolling job in PyPSA, on HiGHS with no files between. The last line of its output is the profit."""

import logging

import pypsa  # pyright: ignore[reportMissingImports]
from job import Job, given_job


def profit(job: Job) -> float:
    network = pypsa.Network()
    network.set_snapshots(range(len(job.prices)))
    network.add("Bus", "grid")
    network.add("Generator", "market", bus="grid", p_nom=job.power_mw, p_min_pu=-1, marginal_cost=job.prices)
    network.add(
        "StorageUnit",
        "battery",
        bus="grid",
        p_nom=job.power_mw,
        max_hours=job.usable_mwh / job.power_mw,
        efficiency_store=job.charge_efficiency,
    )
    # This is what its own rolling horizon does, but with days of 23 and 25 hours.
    total, energy_mwh = 0.0, job.initial_mwh
    for window, hours in job.windows():
        snapshots = network.snapshots[window]
        network.storage_units.loc["battery", "state_of_charge_initial"] = energy_mwh
        options = {"threads": 1, "output_flag": False}
        status, condition = network.optimize(
            snapshots, solver_name="highs", io_api="direct", solver_options=options
        )
        if status != "ok":
            raise SystemExit(f"PyPSA ended with {condition}")
        day, battery = snapshots[:hours], network.storage_units_t
        total += float(battery.p.loc[day, "battery"].to_numpy() @ job.prices[window][:hours])
        energy_mwh = float(battery.state_of_charge.loc[day[-1], "battery"])
    return total


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    print(profit(given_job()))

"""The rolling job in energypylinear. The last line of its output is the profit."""

import energypylinear as epl  # pyright: ignore[reportMissingImports]
from job import Job, given_job


def profit(job: Job) -> float:
    total, energy_mwh = 0.0, job.initial_mwh
    for window, hours in job.windows():
        prices = job.prices[window]
        battery = epl.Battery(
            power_mw=job.power_mw,
            capacity_mwh=job.usable_mwh,
            efficiency_pct=job.charge_efficiency,
            initial_charge_mwh=energy_mwh,
            # It needs a final state. With positive prices, a plan that is free to choose ends empty too.
            final_charge_mwh=0.0,
            electricity_prices=prices,
            freq_mins=60,
        )
        day = battery.optimize(verbose=False).results.iloc[:hours]
        sold_mwh = day["site-export_power_mwh"] - day["site-import_power_mwh"]
        total += float(sold_mwh.to_numpy() @ prices[:hours])
        energy_mwh = max(0.0, float(day["battery-electric_final_charge_mwh"].iloc[-1]))
    return total


if __name__ == "__main__":
    print(profit(given_job()))

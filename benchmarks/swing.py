"""The activation of a 10 MW bid on one day of the German set point: by seconds, by the law and by means."""

import polars as pl
from real_data import FOLDER

from vppsim.data.core.swing import beyond_mw

BID_MW = 10


def main() -> None:
    record = pl.read_parquet(FOLDER / "data/years/germany-2025-05-01-afrr-setpoint.parquet")
    setpoint_mw = record["afrr_setpoint_mw"].to_numpy().reshape(96, -1)
    print("| Direction | MW of cheaper bids | By seconds | By the law | By step means |")
    for direction, signed_mw in (("up", setpoint_mw), ("down", -setpoint_mw)):
        mean_mw = signed_mw.clip(0).mean(axis=1)
        for depth_mw in (0, 50, 200):
            activated_mw = [(signed_mw - depth_mw).clip(0, BID_MW).mean(axis=1)]
            for opposite_mw in ((-signed_mw).clip(0).mean(axis=1), 0.0):
                first, last = (beyond_mw(mw, mean_mw, opposite_mw) for mw in (depth_mw, depth_mw + BID_MW))
                activated_mw.append(first - last)
            print(f"| {direction} | {depth_mw} |", *(f"{mw.sum() / 4:.1f} |" for mw in activated_mw))


if __name__ == "__main__":
    main()

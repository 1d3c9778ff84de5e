from datetime import date
from itertools import chain

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from vppsim.data.core.columns import MARKET_COLUMNS
from vppsim.data.core.errors import InputError
from vppsim.data.importing.load import market_data_from_frame
from vppsim.data.synthetic import synthetic_bids, synthetic_market, synthetic_weather

ZONE = "Europe/Madrid"
AUTUMN = date(2025, 10, 24), date(2025, 10, 28)
PRICE = pl.col("day_ahead_price")
LOCAL = pl.col("time").dt.convert_time_zone(ZONE)


@pytest.fixture(scope="module")
def years():
    return synthetic_market(date(2015, 1, 1), date(2016, 12, 31), time_zone=ZONE)


def test_a_shorter_and_later_span_sees_the_same_values(years):
    part = synthetic_market(date(2016, 3, 20), date(2016, 4, 2), time_zone=ZONE)
    assert_frame_equal(part, years.join(part, on="time", how="semi"), check_exact=True)


def test_the_seed_changes_every_column():
    one, other = (synthetic_market(*AUTUMN, time_zone=ZONE, seed=seed) for seed in (0, -1))
    assert [name for name in one.columns if one[name].equals(other[name])] == ["time"]


@pytest.mark.parametrize(
    ("zone", "step_minutes", "hours"),
    [("Europe/London", 30, 121), ("Europe/Berlin", 15, 121), ("Asia/Kolkata", 60, 120)],
)
def test_every_column_loads_whole_and_without_a_warning(zone, step_minutes, hours):
    frame = synthetic_market(*AUTUMN, time_zone=zone, step_minutes=step_minutes)
    assert len(frame) == hours * 60 // step_minutes
    site = ["wind_pu", "solar_pu", "temperature_c", "irradiance_w_per_m2", "occupancy"]
    needed = dict.fromkeys(chain(*MARKET_COLUMNS.values(), site, ["gas_price", "load_mw"]), "the test")
    bids = synthetic_bids(*AUTUMN, time_zone=zone)
    span = {"start": AUTUMN[0], "end": AUTUMN[1]}
    loaded = market_data_from_frame(
        frame, bids, time_zone=zone, step_minutes=step_minutes, needed=needed, **span
    )
    assert loaded.market.warnings == ()


def test_an_hour_is_the_mean_of_its_quarters():
    hours, quarters = (synthetic_market(*AUTUMN, time_zone=ZONE, step_minutes=step) for step in (60, 15))
    for name in ("day_ahead_price", "wind_pu", "afrr_up_activated_mw", "imbalance_short_price"):
        assert hours[name].to_numpy() == pytest.approx(
            quarters[name].to_numpy().reshape(-1, 4).mean(1), abs=0.011
        )
    paid = (pl.col("afrr_up_activated_mw") * pl.col("afrr_up_energy_price")).sum()
    assert hours.select(paid).item() == pytest.approx(quarters.select(paid).item() / 4, rel=1e-4)


def test_market_rules_hold(years):
    assert years.select((pl.col("imbalance_long_price") <= PRICE).all()).item()
    assert years.select((pl.col("imbalance_short_price") >= PRICE).all()).item()
    for direction in ("up", "down"):
        activated = years[f"afrr_{direction}_activated_mw"]
        assert (activated <= years[f"afrr_{direction}_demand_mw"]).all()
        assert (years[f"afrr_{direction}_energy_price"].is_null() == (activated == 0)).all()
    single = synthetic_market(*AUTUMN, time_zone=ZONE, single_imbalance=True)
    assert (single["imbalance_long_price"] == single["imbalance_short_price"]).all()
    assert set((single["imbalance_long_price"] - single["day_ahead_price"]).sign()) >= {-1, 1}


def test_prices_have_seasons_wind_and_some_negative_hours(years):
    def mean_where(condition):
        return years.select(PRICE.filter(condition).mean()).item()

    assert mean_where(LOCAL.dt.month().is_in([9, 10, 11])) > mean_where(LOCAL.dt.month().is_in([2, 3, 4])) + 5
    assert mean_where(LOCAL.dt.weekday() == 3) > mean_where(LOCAL.dt.weekday() == 7) + 5
    assert years.select(pl.corr(PRICE, "wind_pu")).item() < -0.3
    assert 0.001 < years.select((PRICE < 0).mean()).item() < 0.03


def test_the_wind_forecast_is_unbiased_and_as_poor_as_one_farms(years):
    error = (years["wind_pu"] - years["wind_pu_forecast"]).to_numpy()
    assert abs(error.mean()) < 0.01
    assert 0.07 < np.abs(error).mean() < 0.13


@pytest.mark.parametrize(
    "quantity",
    [
        PRICE,
        pl.col("afrr_up_capacity_price"),
        pl.col("afrr_up_demand_mw"),
        pl.col("afrr_up_activated_mw"),
        pl.col("afrr_down_activated_mw"),
    ],
)
def test_levels_and_daily_shapes_are_like_spains(years, shared, quantity):
    files = [shared / "data" / "years" / f"spain-{year}.csv" for year in (2015, 2016)]
    spain = pl.concat([pl.read_csv(file, try_parse_dates=True) for file in files], how="vertical_relaxed")
    real, drawn = (
        frame.group_by(hour=LOCAL.dt.hour()).agg(mean=quantity.mean()).sort("hour")["mean"].to_numpy()
        for frame in (spain, years)
    )
    assert drawn.mean() == pytest.approx(real.mean(), rel=0.15)
    assert np.corrcoef(real, drawn)[0, 1] > 0.9


def test_weather_follows_the_sun_and_the_working_week(years):
    weather = synthetic_weather(date(2015, 1, 1), date(2015, 12, 31), time_zone=ZONE)
    assert_frame_equal(weather, years.select(weather.columns).head(len(weather)))
    monthly = weather.group_by(month=LOCAL.dt.month()).mean().sort("month")
    assert monthly["temperature_c"][6] > monthly["temperature_c"][0] + 8
    assert monthly["irradiance_w_per_m2"][5] > 4 * monthly["irradiance_w_per_m2"][11]
    assert weather.filter(LOCAL.dt.hour() < 4)["irradiance_w_per_m2"].max() == 0
    assert weather.filter(LOCAL.dt.weekday() > 5)["occupancy"].max() == 0
    assert weather.filter(LOCAL.dt.weekday() <= 5, LOCAL.dt.hour() == 11)["occupancy"].min() > 0


@pytest.mark.parametrize("block_minutes", [15, 60, 240])
def test_bids_clear_at_the_markets_prices(block_minutes):
    world = {"time_zone": ZONE, "afrr_block_minutes": block_minutes}
    market, bids = synthetic_market(*AUTUMN, step_minutes=15, **world), synthetic_bids(*AUTUMN, **world)
    assert bids["volume_mw"].min() > 0
    for direction, sign in (("up", 1), ("down", -1)):
        misses = []
        for row in market.gather_every(7).iter_rows(named=True):
            standing = (pl.col("start") <= row["time"]) & (pl.col("end") > row["time"])
            book = bids.filter(standing, direction=direction).sort("capacity_price")
            awarded = book.filter(pl.col("volume_mw").cum_sum() <= row[f"afrr_{direction}_demand_mw"])
            assert len(awarded) < len(book)
            assert awarded["volume_mw"].sum() == row[f"afrr_{direction}_demand_mw"]
            assert awarded["capacity_price"].max() == row[f"afrr_{direction}_capacity_price"]
            if activated := row[f"afrr_{direction}_activated_mw"]:
                called = awarded.sort(sign * pl.col("energy_price"))
                marginal = called.filter(pl.col("volume_mw").cum_sum() >= activated)["energy_price"][0]
                misses.append(abs(marginal - row[f"afrr_{direction}_energy_price"]))
        assert np.mean(misses) < 6  # a rise of about 240 in 16 steps, missed by a quarter step


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"last_day": date(2025, 1, 1)}, "swap them"), ({"step_minutes": 5}, "use 15, 30 or 60")],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        synthetic_market(**{"first_day": AUTUMN[0], "last_day": AUTUMN[1], "time_zone": ZONE} | arguments)

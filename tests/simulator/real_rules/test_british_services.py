"""Britain buys three frequency responses, each for low and for high frequency apart."""

import pytest

import vppsim
from vppsim.markets import FcrOffer

PRICES = {"dc_low_price": 4.0, "dc_high_price": 2.0, "dm_low_price": 5.0, "dm_high_price": 1.0}
PRICES |= {"dr_low_price": 11.0, "dr_high_price": -6.0}


@pytest.fixture
def offer(desk):
    def run(*offers, columns=PRICES, **keys):
        return desk.run({"fcr": offers}, "britain-2024", step="30min", columns=columns, **keys)

    return run


def test_each_service_and_side_is_paid_its_own_price(desk, offer):
    results = offer(FcrOffer(3, 0, "dc", "up"), FcrOffer(2, 0, "dc", "down"), FcrOffer(1, 0, "dm"))
    assert desk.amounts(results) == {
        "fcr_capacity/dc_low": 24 * 3 * 4,
        "fcr_capacity/dc_high": 24 * 2 * 2,
        "fcr_capacity/dm_low": 24 * 1 * 5,
        "fcr_capacity/dm_high": 24 * 1 * 1,
    }
    assert desk.metered(results, "fcr_low_mw", "fcr_high_mw", "fcr_mw") == (4, 3, 0)


@pytest.mark.parametrize(("limit", "profit"), [(0, 0), (-5, 0), (-7, 24 * 2 * -6)])
def test_a_negative_price_is_paid_by_the_provider_that_accepts_it(offer, limit, profit):
    assert offer(FcrOffer(2, limit, "dr", "down")).profit == profit


def test_missing_a_service_with_a_negative_price_earns_nothing_back(desk, offer):
    results = offer(FcrOffer(2, -7, "dr", "down"), battery={"soc_initial": 1})
    assert desk.metered(results, "fcr_high_mw", "missing_fcr_high_mw") == (2, 2)
    assert results.profit == 24 * 2 * -6


@pytest.mark.parametrize(
    ("service", "direction", "hz", "share"),
    [
        ("dc", None, 49.99, 0),
        ("dc", None, 49.8, 0.05),
        ("dc", None, 49.65, (0.05 + 1) / 2),
        ("dc", None, 50.6, -1),
        ("dm", None, 49.9, 0.05),
        ("dm", None, 50.15, -(0.05 + 1) / 2),
        ("dr", None, 50 - (0.015 + 0.2) / 2, 0.5),
        ("dr", "up", 50.3, 0),
        ("dr", "down", 49.7, 0),
    ],
)
def test_each_service_follows_its_own_droop_on_the_side_that_was_sold(
    desk, offer, service, direction, hz, share
):
    results = offer(FcrOffer(1, -9, service, direction), hz=hz)
    assert desk.metered(results, "power_mw") == pytest.approx(share)


def test_services_on_one_side_add_their_responses(desk, offer):
    results = offer(FcrOffer(2, 0, "dc", "up"), FcrOffer(1, 0, "dr", "up"), hz=49.8)
    assert desk.metered(results, "power_mw") == pytest.approx(2 * 0.05 + 1)


@pytest.mark.parametrize(("service", "hours"), [("dc", 0.25), ("dm", 0.5), ("dr", 1)])
def test_each_service_needs_its_own_duration_of_energy(desk, offer, service, hours):
    results = offer(FcrOffer(9, 0, service, "up"), battery={"energy_mwh": 2, "soc_initial": 1})
    assert desk.metered(results, "fcr_low_mw", "missing_fcr_low_mw") == (2 / hours, 0)


def test_the_services_of_a_side_share_its_power(desk, offer):
    results = offer(FcrOffer(12, 0, "dc", "up"), FcrOffer(9, 0, "dm", "up"), FcrOffer(9, 0, "dc", "down"))
    # 12 and 9 are cut by the same factor, 10 ÷ 21, and then to whole megawatts.
    assert desk.metered(results, "fcr_low_mw", "fcr_high_mw") == (5 + 4, 9)


def test_an_empty_battery_misses_only_the_low_side_and_each_service_loses_its_pay(desk, offer):
    results = offer(FcrOffer(3, 0, "dc"), FcrOffer(1, 0, "dm"), battery={"soc_initial": 0})
    fines = {line: amount for line, amount in desk.amounts(results).items() if "shortfall" in line}
    assert fines == {
        "reserve_shortfall/dc_low": -24 * 3 * 4,
        "reserve_shortfall/dm_low": -24 * 1 * 5,
    }


def test_a_service_without_a_price_is_not_on_offer(desk, offer):
    results = offer(FcrOffer(1, 0, "dc"), FcrOffer(1, 0, "dr"), columns={"dc_low_price": 4.0})
    assert desk.amounts(results) == {"fcr_capacity/dc_low": 24 * 4}
    assert any("dr_low_price" in warning and "not on offer" in warning for warning in results.warnings)


def test_data_with_no_service_price_is_refused(offer):
    with pytest.raises(vppsim.InputError, match="none of dc_low_price"):
        offer(columns={})


def test_an_offer_must_name_a_service_that_the_rules_have(desk, offer):
    with pytest.raises(vppsim.InputError, match="name one of dc, dm, dr"):
        offer(FcrOffer(1, 0, "ffr"))
    with pytest.raises(vppsim.InputError, match="one symmetric product"):
        desk.run({"fcr": [FcrOffer(1, direction="up")]})


def test_the_trading_day_starts_at_23_in_london(offer):
    first = offer().table("meter")["time"].dt.convert_time_zone("Europe/London")[0]
    assert f"{first:%d %H:%M}" == "30 23:00"

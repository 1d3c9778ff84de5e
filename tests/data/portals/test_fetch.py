"""`vppsim fetch` against a local server, which also fails as real ones do."""

import logging
from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime
from itertools import pairwise
from pathlib import Path

import polars as pl
import pytest
from typer.testing import CliRunner

import vppsim
from vppsim.data import InputError, fetch_data
from vppsim.data.portals import fetch as fetch_module
from vppsim.simulator.cli.app import app

PRICE, TOKEN = "day_ahead_price", "0f3c-made-up-token"
DAY = "DE-LU --start 2024-10-01 --end 2024-10-01 --out market.csv"


@pytest.fixture
def fetch(portals):
    def fetch(zone="DE-LU", start="2024-10-01", end=None, **keys):
        return fetch_data(zone, start, end or start, mirror=portals.url, **keys)

    return fetch


def command(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


def asked(portals, part):
    return [when for when, path in portals.calls if part in path]


def true_prices(table):
    return [40 + 3 * time.hour + time.day / 100 for time in table["time"]]


def test_a_german_month_is_fetched_and_run_although_the_server_fails_midway(portals):
    def falter(path, reply):
        if len(portals.calls) % 10 == 3:
            return 429, {"Retry-After": 7}, ""
        return (503, {}, "") if len(portals.calls) > 50 else reply

    line = "fetch DE-LU --start 2024-10-01 --end 2024-10-31 --out data/market.csv --capacity wind=60000"
    portals.meddle = falter
    first = command(line)
    assert first.exit_code == 1
    assert "regelleistung.net failed for" in first.stderr
    assert "Run the same command again" in first.stderr

    portals.calls.clear()
    portals.meddle = lambda path, reply: (429, {}, "") if len(portals.calls) == 5 else reply
    second = command(line)
    assert second.exit_code == 0, second.output
    assert not asked(portals, "date=2024-10-10")
    assert "Warning" not in second.stderr
    assert "afrr: has all its columns; it can run on 2024-10-01 to 2024-10-31" in second.stdout
    assert "Licence: CC BY 4.0, Bundesnetzagentur" in second.stdout

    table = pl.read_csv("data/market.csv", try_parse_dates=True)
    assert table.height == 31 * 96 + 4
    assert table[PRICE].to_list() == true_prices(table)
    # The first FCR block of the long day has five hours.
    assert table["fcr_price"].value_counts().sort("fcr_price").rows() == [(12, 20), (15, table.height - 20)]
    expected = {"imbalance_long_price": 1_070.5, "imbalance_short_price": 1_070.5, "wind_pu": 0.2}
    expected |= {"afrr_up_capacity_price": 12, "afrr_down_demand_mw": 1_950, "afrr_up_activated_mw": 100}
    expected |= {"afrr_down_energy_price": 20, "load_mw": 50_000, "solar_mw_forecast": 4_400}
    assert {name: table[name].unique().to_list() for name in expected} == {
        k: [v] for k, v in expected.items()
    }

    assert "vppsim run data/market.toml" in second.stdout.replace("\\", "/")
    assert command("run data/market.toml --out results").exit_code == 0
    results = vppsim.open_results("results")
    assert Path("results/report.html").is_file()
    assert (results.record["days_done"], results.synthetic) == (31, False)
    assert results.profit > 0


def test_whole_replies_are_asked_for_once_unless_refreshed(portals, fetch):
    table, count = fetch().imported.table, len(portals.calls)
    assert fetch().imported.table.equals(table)
    assert len(portals.calls) == count
    next(Path(".vppsim-cache/Energy-Charts").glob("*price*")).write_text('{"unix', encoding="utf-8")
    assert fetch().imported.table.equals(table)
    assert len(portals.calls) == count + 1
    fetch(refresh=True)
    assert len(portals.calls) == 2 * count + 1


def test_it_goes_on_after_an_interruption(portals, fetch):
    def interrupt(done, total, text):
        if text.startswith("Energy-Charts: power"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fetch(progress=interrupt)
    assert fetch().imported.warnings == ()
    assert len(portals.calls) == len(
        {path + str(n) * ("market-data" in path) for n, (_, path) in enumerate(portals.calls)}
    )


@pytest.mark.parametrize("as_date", [False, True])
def test_it_waits_as_long_as_it_is_told_and_pauses_between_calls(portals, fetch, as_date):
    until = format_datetime(datetime.now(UTC) + timedelta(seconds=700), usegmt=True)
    busy = 429, {"Retry-After": until if as_date else 600}, ""
    portals.meddle = lambda path, reply: (
        busy if "/price" in path and len(asked(portals, "/price")) == 1 else reply
    )
    assert fetch().failures == ()
    refused, answered = asked(portals, "/price")
    assert 600 <= answered - refused <= 700
    assert min(b - a for a, b in pairwise(asked(portals, "/public_power"))) >= 2


@pytest.mark.parametrize(
    "spoil",
    [
        lambda reply: "",
        lambda reply: None,
        lambda reply: "<html>Maintenance</html>",
        lambda reply: '{"unix_seconds": [1727733600], "pri',
        lambda reply: {"data": reply},
        lambda reply: reply | {"price": reply["price"][1:]},
        lambda reply: reply | {"price": [None] * 12 + reply["price"][12:]},
        lambda reply: reply | {"price": [1e20] * 24},
        lambda reply: reply | {"unit": "index points"},
        lambda reply: reply | {"unix_seconds": [time - 86_400 for time in reply["unix_seconds"]]},
        lambda reply: (200, {"Content-Length": 9_999}, "{"),
        lambda reply: (429, {"Retry-After": 86_400}, ""),
    ],
)
def test_a_spoilt_reply_is_made_up_for_or_reported_and_never_kept(portals, fetch, spoil):
    portals.meddle = lambda path, reply: (
        spoil(reply) if "/price" in path else None if "/4169/" in path else reply
    )
    fetched = fetch()
    assert fetched.days is None
    assert any(PRICE in warning and "2024-10-01" in warning for warning in fetched.imported.warnings)

    portals.meddle = lambda path, reply: spoil(reply) if "/price" in path else reply
    fetched = fetch()
    assert fetched.imported.table[PRICE].to_list() == true_prices(fetched.imported.table)
    assert PRICE in fetched.licences["SMARD"]


def test_smard_stands_in_for_power_in_mw_and_not_mwh(portals, fetch):
    portals.meddle = lambda path, reply: (500, {}, "") if "/public_power" in path else reply
    fetched = fetch()
    assert fetched.imported.table.select("wind_mw", "solar_mw_forecast").unique().rows() == [(12_000, 4_400)]
    assert fetched.failures == (
        "Energy-Charts failed for load forecast on 2024-10-01: it answered 500 6 times",
    )


def test_a_portal_that_has_changed_is_left_alone_and_named(portals, fetch):
    portals.meddle = lambda path, reply: (
        "time,value\n2024-10-01T00:00Z,1" if "productTypes=FCR" in path else reply
    )
    fetched = fetch(end="2024-10-06")
    assert len(asked(portals, "productTypes=FCR")) == 3
    assert (
        "FCR results on 2024-10-01 to 2024-10-06: its reply is not what vppsim expects" in fetched.failures[0]
    )
    assert fetched.imported.warnings == ("the portals gave no fcr_price on 2024-10-01 to 2024-10-06",)


def test_with_no_answer_at_all_no_file_is_written(portals):
    portals.meddle = lambda path, reply: (503, {}, "")
    result = command(f"fetch {DAY}")
    assert result.exit_code == 1
    assert "SMARD failed" in result.stderr
    assert list(Path().iterdir()) == []


def test_spain_has_its_auctions_and_corrected_files_from_omie(portals, fetch):
    portals.meddle = lambda path, reply: "MARGINALPIBC;\n*\n" if "2024100102.1" in path else reply
    fetched = fetch("Spain", end="2024-10-02")
    hours = fetched.imported.table.gather_every(4)
    assert hours[PRICE].to_list() == [*range(1, 25)] * 2
    assert hours["intraday_auction_2_price"].to_list() == [None] * 24 + [*range(201, 225)]
    assert hours["intraday_auction_3_price"].to_list() == ([None] * 12 + [*range(313, 325)]) * 2
    assert fetched.imported.warnings == ("the portals gave gaps in intraday_auction_2_price on 2024-10-01",)
    assert not asked(portals, "/price")


def test_a_zone_within_a_country_gets_no_national_power_and_its_own_licence(fetch):
    fetched = fetch("se3")
    assert fetched.imported.table.columns == ["time", PRICE]
    assert "private and internal use only" in fetched.licences["Energy-Charts"]


def test_bids_come_on_request_and_an_edited_scenario_stays(portals):
    assert command(f"fetch {DAY} --bids").exit_code == 0
    bids = pl.read_csv("market-afrr-bids.csv")
    assert (bids["capacity_price"].drop_nulls().to_list(), bids["energy_price"].abs().max()) == (
        [11] * 12,
        99,
    )
    scenario = Path("market.toml")
    assert command(f"fetch {DAY}").exit_code == 0
    assert "afrr_bids" not in scenario.read_text(encoding="utf-8")
    edited = scenario.read_text(encoding="utf-8").replace("power_mw = 10", "power_mw = 5")
    scenario.write_text(edited, encoding="utf-8")
    assert "left as it is" in command(f"fetch {DAY}").stdout
    assert scenario.read_text(encoding="utf-8") == edited


def test_entsoe_adds_what_the_others_lack(portals, fetch, monkeypatch):
    monkeypatch.setenv("ENTSOE_API_KEY", TOKEN)
    fetched = fetch("DK1")
    table = fetched.imported.table
    assert table[PRICE].to_list() == true_prices(table)
    for column, first in {
        "intraday_auction_2_price": 200,
        "imbalance_short_price": 500,
        "wind_mw": 1_000,
    }.items():
        assert table[column].to_list() == [first + 1] * 2 + [first + 3] * 94
    assert fetched.imported.warnings == ()
    assert len(asked(portals, f"securityToken={TOKEN}")) == len(asked(portals, "/api?")) > 0


def test_prices_in_another_currency_are_left_out_or_converted(fetch, monkeypatch):
    monkeypatch.setenv("ENTSOE_API_KEY", TOKEN)
    imported = fetch("PL").imported
    assert "imbalance_long_price" not in imported.table.columns
    assert "--exchange-rate PLN=RATE" in imported.warnings[0]
    assert fetch("PL", exchange_rates={"PLN": 0.25}).imported.table["imbalance_long_price"][0] == 401 / 4


@pytest.mark.parametrize("status", [200, 401, 500, "cut"])
def test_the_token_reaches_no_file_message_or_log(portals, monkeypatch, caplog, status):
    def echo(path, reply):
        if "/api?" not in path or (status == 200 and "A85" in path):
            return reply
        if status == 200:
            return reply.replace("<TimeSeries>", f"<!-- {TOKEN} --><TimeSeries>")
        return (200, {"Content-Length": 999}, path) if status == "cut" else (status, {}, path)

    monkeypatch.setenv("ENTSOE_API_KEY", TOKEN)
    portals.meddle = echo
    with caplog.at_level(logging.DEBUG):
        result = command(f"fetch {DAY.replace('DE-LU', 'DK1')}")
    assert result.exit_code == (status != 200)
    assert ("check ENTSOE_API_KEY" in result.stderr) == (status == 401)
    assert "securityToken" in caplog.text
    stored = [f"{path} {path.read_bytes()}" for path in Path().rglob("*") if path.is_file()]
    assert [text for text in (result.stdout, result.stderr, caplog.text, *stored) if TOKEN in text] == []


def test_a_token_without_the_extra_is_remarked(portals, fetch, monkeypatch):
    monkeypatch.setenv("ENTSOE_API_KEY", TOKEN)
    monkeypatch.setattr(fetch_module, "find_spec", lambda name: None)
    assert "vppsim[entsoe]" in fetch("DK1").imported.warnings[0]
    assert not asked(portals, "/api?")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"zone": "Atlantis"}, "choose from AT, BE"),
        ({"start": "01.10.2024"}, "write it as 2024-01-31"),
        ({"end": "2024-09-30"}, "before start"),
        ({"end": date.today() + timedelta(9)}, "move start and end"),
        ({"capacity_mw": {"wind": -1}}, "greater than 0"),
    ],
)
def test_bad_arguments_ask_nothing(portals, fetch, keys, message):
    with pytest.raises(InputError, match=message):
        fetch(**keys)
    assert portals.calls == []


def test_a_users_files_stay_beside_the_table_and_in_the_cache(portals):
    assert command(f"fetch {DAY}").exit_code == 0
    reply = next(Path(".vppsim-cache/Energy-Charts").iterdir())
    mine = [Path("market.csv"), Path("market.toml"), Path(f"{reply}.part"), reply.with_name("notes.txt")]
    for path in mine:
        path.write_text("mine", encoding="utf-8")
    assert "already holds market.csv" in command(f"fetch {DAY} --refresh").stderr
    assert mine[0].read_text(encoding="utf-8") == "mine"
    mine.pop(0).unlink()
    assert command(f"fetch {DAY}").exit_code == 0
    assert [path.read_text(encoding="utf-8") for path in mine] == ["mine"] * 3


def test_a_reply_past_the_size_limit_is_dropped(fetch, monkeypatch):
    monkeypatch.setattr("vppsim.data.portals.client.MAX_FILE_BYTES", 10)
    assert "past the limit" in fetch("se3").failures[0]

"""A report shows the market's clock in every reader's zone, and its controls open the day that was meant."""

from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest

import vppsim

CLOCKS_GO_BACK = datetime(2025, 10, 26, 1, tzinfo=UTC)
HOUR = timedelta(hours=1)
BATTERY = {"name": "battery", "kind": "battery", "power_mw": 2, "energy_mwh": 8}
DRAWING = """() => [...document.querySelectorAll(".js-plotly-plot")].flatMap((plot) =>
    [...plot.querySelectorAll(".plot path, .overplot path, .xtick text, .hm image")]
        .map((part) => ["d", "x", "transform"].map((key) => part.getAttribute(key)) + part.textContent))"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Ten days in Berlin. The price is the hour in UTC, and the frequency dips as the clocks go back."""
    span = datetime(2025, 10, 19, tzinfo=UTC), datetime(2025, 10, 31, tzinfo=UTC)
    prices = pl.DataFrame({"time": pl.datetime_range(*span, "1h", eager=True)})
    prices = prices.with_columns(day_ahead_price=pl.col("time").dt.hour() + 100.0, fcr_price=10.0)
    dip = pl.col("time").is_between(CLOCKS_GO_BACK + HOUR / 6, CLOCKS_GO_BACK + HOUR / 3)
    hz = pl.DataFrame({"time": pl.datetime_range(*span, "1m", eager=True)})
    hz = hz.with_columns(frequency_hz=pl.when(dip).then(49.8).otherwise(50.0))
    scenario = {
        "start": date(2025, 10, 20),
        "end": date(2025, 10, 29),
        "market": {"rules": "germany-2024"},
        "data": {"files": prices, "frequency": hz},
        "agents": [{"name": "vpp", "strategy": "perfect", "markets": ["fcr"], "assets": [BATTERY]}],
    }
    return vppsim.run(scenario, tmp_path_factory.mktemp("times") / "out").folder / "report.html"


def opened(browser, report, zone):
    page = browser.new_page(viewport={"width": 1400, "height": 1000}, timezone_id=zone)
    page.goto(report.as_uri())
    page.locator("body[data-drawn-ms]").wait_for(timeout=120_000)
    return page


@pytest.fixture(scope="module")
def page(browser, report):
    return opened(browser, report, "Europe/Berlin")


def press(page, label):
    page.locator(".toolbar").get_by_role("button", name=label, exact=True).click()


def open_day(page, day):
    page.locator(".toolbar input").fill(day)
    press(page, "Day")


def in_sight(page):
    """The first moment in sight, and the number of hours."""
    low, high = map(datetime.fromisoformat, page.locator("div.plot").evaluate("p => p.layout.xaxis.range"))
    return f"{low:%Y-%m-%d %H:%M}", (high - low) / HOUR


def point_at(page, plot, x, y):
    """Moves the mouse to shares of the width and height of a chart's axes."""
    plot.scroll_into_view_if_needed()
    box = plot.locator(".nsewdrag").first.bounding_box()
    page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"])
    page.wait_for_timeout(120)  # Plotly follows the mouse every 50 ms.


def test_it_is_drawn_alike_in_every_zone(browser, report, page):
    drawings = []
    for own in (page, opened(browser, report, "America/Los_Angeles")):
        open_day(own, "2025-10-21")
        drawings.append(own.evaluate(DRAWING))
    assert drawings[0] == drawings[1]
    trace = page.locator("div.plot").evaluate("plot => plot.data[0]")
    assert trace["y"][trace["x"].index("2025-10-21 00:00:00.000")] == 122


def test_both_hours_are_drawn_and_labelled_when_the_clocks_go_back(page):
    open_day(page, "2025-10-26")
    assert in_sight(page) == ("2025-10-26 00:00", 25)
    plot = page.locator("div.plot")
    ticks = plot.locator(".xtick").all_text_contents()
    assert ticks[1:5] == ["01:00", "02:00CEST", "02:00CET", "03:00"]
    for hours, label, price in ((2, "02:00 CEST", 100), (3, "02:00 CET", 101), (13, "12:00", 111)):
        point_at(page, plot, (hours + 0.1) / 25, 0.5)
        assert f"Sun 26 Oct 2025, {label}Day-ahead : {price}" in plot.locator(".hoverlayer").text_content()

    event = page.locator(".card", has_text="Frequency events")
    assert "49.800 Hz on 2025-10-26 at 02:10:00 CET" in event.text_content()
    assert "02:15CET" in event.locator(".xtick").all_text_contents()

    card = page.locator(".card", has_text="Day by hour")
    card.locator("select").select_option(label="Day-ahead price")
    heat = card.locator(".js-plotly-plot:visible")
    for hours, text in ((2.25, "02:00 CEST100.00"), (2.75, "02:00 CET101.00")):
        point_at(page, heat, 0.65, hours / 24)
        assert text in heat.locator(".hoverlayer").text_content()


@pytest.mark.parametrize("day", ["2025-10-20", "2025-10-25", "2025-10-27", "2025-10-29"])
@pytest.mark.parametrize("span", ["Week", "All"])
def test_day_opens_the_date_that_was_picked(page, span, day):
    press(page, span)
    open_day(page, day)
    assert in_sight(page) == (f"{day} 00:00", 24)


def test_the_arrows_turn_whole_days(page):
    open_day(page, "2025-10-25")
    for label, day, hours in (("›", 26, 25), ("›", 27, 24), ("‹", 26, 25), ("‹", 25, 24)):
        press(page, label)
        assert in_sight(page) == (f"2025-10-{day} 00:00", hours)


@pytest.mark.parametrize(("days", "day"), [(2.1, 22), (3.9, 23), (8.9, 28)])
def test_a_click_anywhere_on_a_bar_opens_its_day(page, days, day):
    open_day(page, "2025-10-20")
    point_at(page, page.locator(".strip"), days / 10, 0.8)
    page.mouse.down()
    page.mouse.up()
    assert in_sight(page) == (f"2025-10-{day} 00:00", 24)

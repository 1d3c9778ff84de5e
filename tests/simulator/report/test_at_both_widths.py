"""Opens each kind of report in Chromium, on a desk and on a phone, and works its controls."""

from datetime import date

import polars as pl
import pytest

import vppsim

BATTERY = "agents.vpp.assets.battery"
SETTLED = """() => document.body.dataset.drawnMs && [...document.querySelectorAll("[data-draw]")]
    .every((one) => one.closest("[hidden]") || one.querySelector(".main-svg"))"""
COVERED_TITLES = """() => {
  const boxes = (selector) => [...document.querySelectorAll(selector)].map((element) => {
    const range = document.createRange();
    range.selectNodeContents(element);
    return [element.textContent, (element.matches("h3") ? range : element).getBoundingClientRect()];
  }).filter(([, box]) => box.width);
  const bars = boxes(".modebar, .toolbar").map(([, box]) => box);
  const meets = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  return boxes("h3").filter(([, box]) => bars.some((bar) => meets(box, bar))).map(([text]) => text);
}"""


@pytest.fixture
def scenario(bench):
    """Wind of 5 MW behind a line of 4 MW, which earns 4,800 a day."""
    battery = {"name": "battery", "kind": "battery", "power_mw": 2, "energy_mwh": 4, "capex_per_mwh": 1e5}
    agent = bench.agent("naive", ["wind", battery], grid_limit_mw=4)
    keys = {"investment": {"years": 3, "discount_rate": 0}, "synthetic": {"constants": {"wind_pu": 0.5}}}
    return bench.scenario(agent, start=date(2025, 6, 1), days=3, **keys)


def settle(page):
    # The page's policy forbids eval, which Playwright's own waiting needs.
    for _ in range(6_000):
        if page.evaluate(SETTLED):
            return
        page.wait_for_timeout(20)
    pytest.fail("a chart was never drawn")


def use(browser, folder, *on_first_screen):
    """Returns the page at a phone's width."""
    page, errors = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    for width, height in ((1280, 800), (390, 844)):
        page.set_viewport_size({"width": width, "height": height})
        page.goto((folder / "report.html").as_uri())
        settle(page)
        for text in on_first_screen:
            box = page.locator("header, dl, .tiles").get_by_text(text).first.bounding_box(timeout=5_000)
            assert box["y"] + box["height"] <= height, text
        for picker in page.locator("select:visible").all():
            picker.select_option(index=picker.locator("option").count() - 1)
            settle(page)
            assert picker.locator("xpath=../div[last()]").is_visible()
            picker.select_option(index=0)
        if (toolbar := page.locator(".toolbar:visible").first).count():
            spans = []
            for label in ("All", "Day", "›"):
                toolbar.get_by_role("button", name=label, exact=True).click()
                spans.append(
                    page.locator(".plot:visible").first.evaluate("plot => plot.layout.xaxis.range.join()")
                )
            assert len(set(spans)) == 3
        page.locator("nav a").last.click()
        assert page.locator("#warnings h2").bounding_box()["y"] < height
        assert page.evaluate(COVERED_TITLES) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert errors == []
    return page


def test_a_run(browser, scenario, tmp_path):
    results = vppsim.run(scenario, tmp_path / "out")
    plant = "10 MW wind + 2 MW / 4 MWh battery; a 4 MW connection"
    figures = ("14,400", f"{4_800 * 365 / 12:,.0f}", "72.0", "20.0% of the wind and sun")
    page = use(
        browser,
        results.folder,
        plant,
        "day-ahead",
        "wind_pu = 0.5",
        f"{len(results.warnings)}: read them",
        *figures,
    )

    page.set_viewport_size({"width": 1280, "height": 800})
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    widths = page.locator(".main-svg:visible").evaluate_all("all => all.map(svg => svg.clientWidth)")
    assert 500 < min(widths) <= max(widths) < 690  # A4 within its margins


def test_a_comparison(browser, bench, scenario, tmp_path):
    variants = {"naive": {}, "idle": {"strategy": bench.strategy()}}
    study = vppsim.compare(scenario, variants, out=tmp_path / "out", workers=1)
    use(browser, study.folder, "Highest value", "14,400", "wind_pu = 0.5")


def test_an_appraisal(browser, scenario, tmp_path):
    appraisal = vppsim.appraise(scenario, out=tmp_path / "out")
    page = use(browser, appraisal.folder, f"{3 * 365 * 4_800 - 400_000:,}", "-400,000", "IRR none")
    bars = page.locator("#cash-flow .js-plotly-plot").first.evaluate("plot => [...plot._fullData[0].y]")
    assert bars == pytest.approx([-400_000, *[365 * 4_800] * 3])


def test_a_sweep_marks_its_best_size(browser, scenario, tmp_path):
    sizes = {f"{BATTERY}.power_mw": [2, 1], f"{BATTERY}.energy_mwh": [4, 2]}
    changes = {f"{BATTERY}.capex_per_mw": 1_000, "agents.vpp.assets.wind.capex": 1}
    study = vppsim.sweep(scenario, sizes, out=tmp_path / "out", overrides=changes, rank="npv", workers=1)
    assert study.table.filter(pl.col("rank") == 1).select(*sizes).row(0) == (1, 2)
    told = "power_mw = 1, energy_mwh = 2", "even this does not pay", "at the edge", "The storage's IRR"
    page = use(browser, study.folder, *told)
    chart = page.locator("#sizing .js-plotly-plot")
    heat, frame = chart.evaluate("plot => [plot.data[0], plot.layout.shapes[0]]")
    assert (heat["x"], heat["y"]) == (["2", "4"], ["1", "2"])
    assert heat["z"] == [[-201_000, -401_000], [-202_000, -402_000]]
    assert frame["x0"] < 0 < frame["x1"] < 1 and frame["y0"] < 0 < frame["y1"] < 1

"""The planning model against the GRM and the EDM as printed, in benchmarks/reference."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from vppsim.models.assets.base import AssetState
from vppsim.models.assets.renewable.renewable import Wind
from vppsim.models.assets.store.store import Battery
from vppsim.models.blocks.part import Shape
from vppsim.models.edm import Edm
from vppsim.models.grm import Grm
from vppsim.models.inputs import ModelInputs, Reserve, StoreInputs, Volume
from vppsim.models.portfolio import Portfolio
from vppsim.models.solver.settings import SolverSettings
from vppsim.tests.products import AFRR, band

EXACT = SolverSettings(mode="exact", gap=0)
# To use the line below a band's edge, a plan must stay 0.01 kWh under it; the paper may stand on it.
CENT = 0.01
TABLES = ["falling", "fixed costs", "unordered"]


@pytest.fixture(scope="module")
def paper():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).resolve().parents[2] / "benchmarks")
        return import_module("reference")


def draw_plant(paper, rng, table, eta, wind_mw=33.0):
    """A battery with four curves that cost 2 to 40 €/MWh."""
    capacity = rng.uniform(3, 10)
    edges = capacity * np.array([0.2, *np.sort(rng.uniform(0.25, 0.95, 3))])
    slopes, fixed = capacity * rng.uniform(2, 40, 4), rng.uniform(0, 25, 4) * (rng.random(4) < 0.75)
    if table != "unordered":
        slopes, fixed = -np.sort(-slopes), -np.sort(-fixed) * (table == "fixed costs")
    curves = [paper.Curve(*row) for row in np.transpose([edges, fixed, slopes]).tolist()]
    return paper.Plant(wind_mw, rng.uniform(1, 3), curves[0].soc, capacity, eta, curves)


def draw_horizon(paper, rng, plant, hours, scenarios=1, *, activation=True, lowest_price=15):
    price = rng.uniform(lowest_price, 110, hours)
    wind = plant.p_w * (rng.uniform(0.2, 0.8, hours) + rng.uniform(-0.1, 0.1, (scenarios, hours)))
    series = {
        "probability": rng.dirichlet(np.full(scenarios, 4)),
        "r_w": wind,
        "pi_d": price,
        "pi_delta_up": price - rng.uniform(1, 14, hours),
        "pi_delta_dw": price + rng.uniform(1, 30, hours),
        "pi_s": rng.uniform(0, 25, hours),
        "pi_s_up": price + rng.uniform(0, 25, hours),
        "pi_s_dw": price - rng.uniform(0, 25, hours),
        "rho": rng.uniform(0.3, 0.7, hours),
        "mu_up": activation * rng.uniform(0, 1, hours),
        "mu_dw": activation * rng.uniform(0, 1, hours),
    }
    soc = rng.uniform(plant.soc_min, plant.soc_max)
    return paper.Horizon(soc, hours // 2, **{name: values.tolist() for name, values in series.items()})


def draw_hour(paper, rng, plant):
    """An hour with no activation. Its prices may be negative, and its reserve may not fit."""
    price, wind = rng.uniform(-20, 110), rng.uniform(0, plant.p_w)
    return paper.Hour(
        soc_before=rng.uniform(plant.soc_min, plant.soc_max),
        soc_planned=rng.uniform(plant.soc_min, plant.soc_max),
        soc_value=price + rng.uniform(-70, 40),
        scheduled=float(np.clip(wind + rng.uniform(-3, 3), -plant.p_b, plant.p_w + plant.p_b)),
        g_up=rng.uniform(0, 1.5) * plant.p_b,
        g_dw=rng.uniform(0, 1.2) * plant.p_b,
        r_w=wind,
        mu_up=0.0,
        mu_dw=0.0,
        pi_d=price,
        pi_delta_up=price - rng.uniform(1, 30),
        pi_delta_dw=price + rng.uniform(1, 30),
        pi_s=rng.uniform(0, 25),
        pi_s_up=price + 10,
        pi_s_dw=price - 10,
    )


def portfolio_of(plant):
    curves = [{"soc": c.soc / plant.soc_max, "fixed_cost": c.fixed, "slope": c.slope} for c in plant.curves]
    battery = Battery(
        name="battery",
        power_mw=plant.p_b,
        energy_mwh=plant.soc_max,
        soc_min=plant.soc_min / plant.soc_max,
        charge_efficiency=plant.eta,
        discharge_efficiency=1,
        degradation={"model": "depth-and-rate", "curves": curves},
    )
    return Portfolio((battery, Wind(name="wind", power_mw=plant.p_w)) if plant.p_w else (battery,))


def state_of(soc):
    return {"battery": AssetState(energy_mwh=soc), "wind": AssetState()}


def our_grm(plant, data, solver=EXACT):
    hours = len(data.pi_d)
    rho, mu_up, mu_dw = np.array([data.rho, data.mu_up, data.mu_dw])
    # Netted activation is paid at the price of the direction that is left.
    energy_price = np.where(mu_up * rho > mu_dw * (1 - rho), data.pi_s_up, data.pi_s_dw)
    up, down = (
        Reserve(Volume(0, 2 * plant.p_b), np.array(data.pi_s), 0.0, mu, energy_price) for mu in (mu_up, mu_dw)
    )
    inputs = ModelInputs(
        *np.array([data.pi_d, data.pi_delta_up, data.pi_delta_dw]),
        Volume(-plant.p_b, plant.p_w + plant.p_b),
        {"wind_pu": np.array(data.r_w) / (plant.p_w or 1)},
        np.array(data.probability),
        first_stage=np.arange(hours) < data.first_stage,
        reserves=band(up, down, rho / (1 - rho)),
    )
    shape = Shape(hours, 1.0, len(data.probability), reserves=AFRR)
    return Grm("grm", portfolio_of(plant), shape, solver).solve(state_of(data.soc_initial), inputs)


def our_edm(plant, hour):
    """Its optimum, counted as the paper does: stored energy from the planned level and not from empty."""
    price = hour.pi_s_up if hour.mu_up * hour.g_up > hour.mu_dw * hour.g_dw else hour.pi_s_dw
    up, down = (
        Reserve(Volume(mw, mw), hour.pi_s, hour.k_s * hour.pi_s, mu, price)
        for mw, mu in ((hour.g_up, hour.mu_up), (hour.g_dw, hour.mu_dw))
    )
    inputs = ModelInputs(
        hour.pi_d,
        hour.pi_delta_up,
        hour.pi_delta_dw,
        Volume(hour.scheduled, hour.scheduled),
        {"wind_pu": hour.r_w / plant.p_w},
        reserves={"up": up, "down": down},
        stores={"battery": StoreInputs(final_values=hour.soc_value)},
    )
    # The fast mode: a single step is solved exactly there too.
    shape, solver = Shape(1, 1.0, reserves=AFRR, real_time=True), SolverSettings(gap=0)
    solution = Edm("edm", portfolio_of(plant), shape, solver).solve(state_of(hour.soc_before), inputs)
    return solution.objective - hour.soc_value * (hour.soc_planned - plant.soc_min)


def flat_horizon(paper, soc, **series):
    hours = len(series["pi_d"])
    zeros, price = [0.0] * hours, np.array(series["pi_d"])
    usual = dict.fromkeys(("pi_s", "pi_s_up", "pi_s_dw", "mu_up", "mu_dw"), zeros) | {
        "probability": [1.0],
        "r_w": [zeros],
        "pi_delta_up": (price - 5).tolist(),
        "pi_delta_dw": (price + 5).tolist(),
        "rho": [0.5] * hours,
    }
    return paper.Horizon(soc, hours, **usual | series)


def test_the_reference_earns_what_arithmetic_says(paper):
    """2 MWh at 10 fill it from 2 to 3 MWh. It then sells 2 MWh at 100, on the upper curve: 4 + 40 × 2/8."""
    plant = paper.Plant(0, 2, 1, 8, 0.5, [paper.Curve(1, 30, 400), paper.Curve(2.5, 4, 40)])
    model = paper.grm(plant, flat_horizon(paper, 2.0, pi_d=[10.0, 100.0]))
    assert paper.solve(model).objective == pytest.approx(-20 + 200 - 14)


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("eta", "wind_mw", "draw"),
    [
        pytest.param(1.0, 33, {}, id="activation without losses"),
        pytest.param(0.86, 33, {"activation": False}, id="losses without activation"),
        pytest.param(0.86, 0, {"activation": False, "lowest_price": -60}, id="negative prices without wind"),
    ],
)
def test_one_scenario_has_the_printed_optimum(paper, eta, wind_mw, draw, seed, table):
    rng = np.random.default_rng([seed, TABLES.index(table), wind_mw, round(100 * eta)])
    plant = draw_plant(paper, rng, table, eta, wind_mw)
    data = draw_horizon(paper, rng, plant, 6, **draw)
    printed = paper.solve(paper.grm(plant, data))
    ours = our_grm(plant, data)
    assert ours.status == "optimal"
    assert ours.objective == pytest.approx(printed.objective, abs=CENT)


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize(("seed", "scenarios", "hours"), [(0, 1, 6), (1, 1, 6), (2, 2, 4), (3, 3, 3)])
def test_any_case_has_the_printed_optimum_after_the_three_departures(paper, seed, scenarios, hours, table):
    rng = np.random.default_rng([seed, TABLES.index(table)])
    plant = draw_plant(paper, rng, table, 0.86)
    data = draw_horizon(paper, rng, plant, hours, scenarios, lowest_price=-30)
    expected = paper.solve(paper.grm(plant, data, paper.Departures(True, True, True))).objective
    assert our_grm(plant, data).objective == pytest.approx(expected, abs=CENT)
    assert our_grm(plant, data, SolverSettings()).objective <= expected + CENT


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("seed", range(2))
def test_scenarios_have_the_printed_optimum_when_only_one_hour_is_shared(paper, seed, table):
    """The scenarios then start alike, and the battery has no reason to add to an imbalance."""
    rng = np.random.default_rng([seed, TABLES.index(table), 1])
    plant = draw_plant(paper, rng, table, 1.0)
    data = draw_horizon(paper, rng, plant, 3, 3)._replace(first_stage=1)
    printed = paper.solve(paper.grm(plant, data))
    assert our_grm(plant, data).objective == pytest.approx(printed.objective, abs=CENT)


def test_opposite_flows_lose_energy_only_in_print(paper):
    """Empty, it buys 2 MWh at 10 and is called for all that it holds, at 100. Half of a charge is lost."""
    plant = paper.Plant(0, 2, 0, 8, 0.5, [paper.Curve(0, 0, 0)])
    data = flat_horizon(paper, 0.0, pi_d=[10.0], pi_s_up=[100.0], mu_up=[1.0], rho=[0.999_999])
    assert paper.solve(paper.grm(plant, data)).objective == pytest.approx(100 - 20, abs=CENT)
    assert our_grm(plant, data).objective == pytest.approx(200 - 20, abs=CENT)


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("seed", range(12))
def test_a_redispatch_without_activation_has_the_printed_optimum(paper, seed, table):
    rng = np.random.default_rng([seed, TABLES.index(table), 2])
    plant = draw_plant(paper, rng, table, 0.86)
    hour = draw_hour(paper, rng, plant)
    assert our_edm(plant, hour) == pytest.approx(paper.solve(paper.edm(plant, hour)).objective, abs=1e-4)


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("seed", range(10))
def test_a_redispatch_that_holds_and_delivers_has_the_printed_optimum(paper, seed, table):
    """Prices make both keep their word. In an upward call, no shortfall is due or pays: (40) forbids it."""
    rng = np.random.default_rng([seed, TABLES.index(table), 3])
    plant = draw_plant(paper, rng, table, 1.0 if seed % 2 else 0.86)
    middle, room = (plant.soc_min + plant.soc_max) / 2, (plant.soc_max - plant.soc_min) / 2
    g_up, g_dw = (min(plant.p_b, room) * rng.uniform(0.1, 0.9, 2)).tolist()
    hour = draw_hour(paper, rng, plant)._replace(
        soc_before=middle, g_up=g_up, g_dw=g_dw, mu_up=rng.random(), mu_dw=rng.random()
    )
    hour = hour._replace(pi_s=20.0, k_s=100.0, pi_s_up=500.0, pi_s_dw=-500.0)
    if hour.mu_up * g_up > hour.mu_dw * g_dw:
        hour = hour._replace(r_w=20.0, scheduled=20 - plant.p_b, pi_delta_dw=max(hour.pi_delta_dw, 1))
    printed = paper.edm(plant, hour, paper.Departures(net_losses=plant.eta < 1))
    assert our_edm(plant, hour) == pytest.approx(paper.solve(printed).objective, abs=1e-4)

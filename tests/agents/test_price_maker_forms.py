"""The two forms of the bidding problem, against each other and against arithmetic."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from vppsim.agents.papers.price_maker.bidder import Bidder, reserve_amounts
from vppsim.agents.papers.price_maker.curves import maker_curve, taker_curve
from vppsim.markets import Rules
from vppsim.models.assets.store.store import Battery
from vppsim.models.blocks.part import Shape
from vppsim.models.inputs import ModelInputs, Reserve, Volume
from vppsim.models.papers.price_maker import bilevel
from vppsim.models.papers.price_maker.bilevel import BilevelModel
from vppsim.models.papers.price_maker.curve_choice import CurveModel
from vppsim.models.papers.price_maker.joint_clearing import clear_jointly, dual_value
from vppsim.models.papers.price_maker.tender import Tender
from vppsim.models.portfolio import Portfolio
from vppsim.models.solver.availability import check_solver
from vppsim.models.solver.settings import SolverError, SolverSettings
from vppsim.tests.products import AFRR

EXACT = SolverSettings(mode="exact", gap=0)
MOST_MW = 20


def product(direction, rows, bids, calls_mw, own=(0, 0)):
    """A book of (volume, capacity price, energy cost) that was bought whole."""
    columns = np.array([*bids, (MOST_MW, *own)], dtype=float).T
    calls_mw = np.array(calls_mw, dtype=float).reshape(-1, len(rows))
    return Tender(direction, rows, columns[0, :-1].sum(), *columns, calls_mw)


class Case:
    """A battery, and a day of a few steps."""

    def __init__(self, tenders, price=(0,), energy_mwh=1_000, step_hours=1, **keys):
        keys = {"charge_efficiency": 1, "discharge_efficiency": 1} | keys
        battery = Battery(name="b", power_mw=MOST_MW / 2, energy_mwh=energy_mwh, **keys)
        self.tenders, self.portfolio = tenders, Portfolio((battery,))
        self.shape = Shape(len(price), step_hours, len(tenders[0].activated_mw), reserves=AFRR)
        self.state = {"b": battery.initial_state()}
        price, reserve = np.array(price, dtype=float), Reserve(Volume(0, MOST_MW))
        self.inputs = ModelInputs(
            price,
            price - 1e4,
            price + 1e4,
            Volume(-10, 10),
            {},
            1 / self.shape.scenarios,
            reserves={"up": reserve, "down": reserve},
        )

    def by_kkt(self, solver=EXACT):
        model = BilevelModel("kkt", self.portfolio, self.shape, solver, self.tenders)
        return model, model.choose(self.state, self.inputs, np.zeros(len(self.tenders)))

    def by_curves(self, offered_mw, solver=EXACT):
        layout = tuple((p.direction, p.rows) for p in self.tenders)
        model = CurveModel("curves", self.portfolio, self.shape, solver, layout, len(offered_mw))
        curves = [maker_curve(p, offered_mw, Rules(), self.shape.step_hours) for p in self.tenders]
        return model.choose(self.state, self.inputs, curves)

    def offers(self, curve_of=maker_curve, points=14, solver=EXACT, **keys):
        bidder = Bidder(self.portfolio, Rules(), solver, curve_of, points, **keys)
        return bidder.offer(self.shape, self.tenders, self.state, self.inputs).offers


def cliff():
    """14 MW are called. Up to 8 MW the price is 100; beyond, the bid at 20 sets it."""
    up = product("up", range(1), [(6, 0, 20), (30, 1, 100), (25, 3, 900)], [14])
    return Case([up, product("down", range(1), [(50, 0, 10)], [0])])


def random_products(rng, steps, block, coinciding):
    tenders = []
    for direction in ("up", "down"):
        for start in range(0, steps, block):
            bids = [(rng.integers(2, 9), rng.integers(1, 9), rng.integers(-20, 120)) for _ in range(4)]
            if coinciding:
                # The bids that can be pushed out are never called, so energy has no say in the award.
                bids += [(MOST_MW - 6, 10, 500), (7, rng.integers(11, 30), 600)]
            calls_mw = rng.integers(0, sum(bid[0] for bid in bids[:4]) + coinciding, 2 * block)
            own = (0, rng.integers(-20, 40) + 0.5) if coinciding else (rng.integers(5), rng.integers(40))
            tenders.append(product(direction, range(start, start + block), bids, calls_mw, own))
    return tenders


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_the_milp_offers_up_to_the_edge_of_the_price_fall(solver):
    check_solver(solver)
    model, solution = cliff().by_kkt(SolverSettings(name=solver))
    up = model.clearings[0]
    assert solution[model.offered_mw][0] == approx(8)
    assert (solution[up.capacity_price], solution[up.energy_cost][0]) == approx((3, 100))
    assert solution[up.revenue] == approx(8 * 103)


def test_an_offer_on_the_edge_steps_back_so_that_the_market_pays_the_higher_price():
    case = cliff()
    offers = case.offers(kkt=True)
    assert offers[0].offered_mw.tolist() == [7.9]
    assert sum(reserve_amounts(case.tenders, offers).values()) == approx(7.9 * 103)


def test_a_taker_offers_all_it_can_and_gets_less_than_the_maker():
    case = cliff()
    taken, made = case.offers(taker_curve, 2)[0], case.offers(solver=SolverSettings())[0]
    assert (taken.offered_mw[0], taken.capacity_revenue[0], taken.energy_revenue[0]) == approx(
        (20, 60, 2_000)
    )
    assert maker_curve(case.tenders[0], taken.offered_mw, Rules(), 1).energy_revenue == approx([0])
    assert 7 * 100 < made.energy_revenue[0] < 8 * 100


@pytest.mark.parametrize(
    ("seed", "block", "keys"),
    [
        (0, 1, {}),
        (1, 2, {"step_hours": 0.5}),
        (2, 1, {"energy_mwh": 9}),
        (3, 1, {"energy_mwh": 14, "discharge_efficiency": 0.82, "backing": "duration"}),
        (4, 2, {"energy_mwh": 12, "charging_curve": [[0, 0.8], [0.25, 0.65], [1, 0]]}),
    ],
)
def test_the_two_forms_agree_where_their_clearing_rules_coincide(seed, block, keys):
    rng = np.random.default_rng(seed)
    case = Case(random_products(rng, 2, block, True), rng.integers(0, 60, 2), **keys)
    # With whole megawatts everywhere, these points hold both ends of every straight piece.
    whole_mw = np.arange(MOST_MW + 1.0)
    exact = case.by_curves(np.sort([*whole_mw, *(whole_mw[1:] - 1e-5)]))
    assert exact.objective == approx(case.by_kkt()[1].objective, rel=1e-4)
    fast = case.by_curves(whole_mw, SolverSettings())
    assert fast.objective <= case.by_curves(whole_mw).objective + 1e-6 <= fast.bound + 2e-6


@pytest.mark.parametrize("seed", range(6))
def test_the_big_ms_cut_off_no_clearing_and_the_linear_revenue_is_price_times_volume(seed):
    rng = np.random.default_rng(seed)
    case = Case([random_products(rng, 1, 1, False)[0], cliff().tenders[1]], [30])
    case.tenders[1] = replace(case.tenders[1], activated_mw=np.zeros((2, 1)))
    model, _ = case.by_kkt()
    up = model.clearings[0]
    for offered_mw in (0, 2.5, 7, 10):
        case.inputs.reserves["up"] = Reserve(Volume(offered_mw, offered_mw))
        solution = model.choose(case.state, case.inputs, np.array([offered_mw, 0.0]))
        assert solution[model.offered_mw][0] == approx(offered_mw)
        capacity = solution[up.capacity_price] * solution[up.block.awarded_mw][-1]
        energy = np.mean(solution[up.energy_cost] * solution[model.frame.activated_mw][:, 0])
        assert solution[up.revenue] == approx(capacity + energy, abs=1e-5)


def test_the_papers_clearing_weighs_energy_where_the_real_one_does_not():
    up = product("up", range(1), [(10, 5, 20), (10, 1, 900)], [15])
    # Five megawatts push out the dearer capacity in a real market, but the dearer energy in the paper's.
    assert clear_jointly(up, 5, EXACT).awarded_mw == approx([10, 5, 5])
    assert maker_curve(up, np.array([5.0]), Rules(), 1).energy_revenue == approx([5 * 900])


def test_wrong_prices_are_caught_by_clearing_again(monkeypatch):
    up = cliff().tenders[0]
    cost = clear_jointly(up, 5, EXACT).cost
    assert cost == approx(30 * 1 + 20 * 3 + 6 * 20 + 3 * 100)
    assert dual_value(up, 5, 3, np.array([100.0])) == approx(cost)
    assert dual_value(up, 5, 3, np.array([120.0])) < cost - 1
    monkeypatch.setattr(
        bilevel, "dual_value", lambda p, mw, price, costs: dual_value(p, mw, price, costs + 20)
    )
    with pytest.raises(SolverError, match="do not clear the up tender"):
        cliff().by_kkt()


def test_offers_fit_the_store_in_every_scenario():
    up = product("up", range(1), [(50, 1, 100)], [1, 40])
    case = Case([up, product("down", range(1), [(50, 0, 10)], [0, 0])], energy_mwh=8)
    case.inputs.sold = Volume()
    activated_mw = case.offers(solver=SolverSettings())[0].activated_mw
    assert activated_mw[0, :, 0] == approx([1, 4])


def test_an_award_beyond_the_store_is_planned_as_missed_and_not_as_infeasible():
    up = product("up", range(1), [(50, 1, 100)], [40])
    case = Case([up, product("down", range(1), [(50, 0, 10)], [0])], energy_mwh=2)
    case.inputs.sold, case.inputs.reserves["up"] = Volume(), Reserve(Volume(20, 20))
    bidder = Bidder(case.portfolio, Rules(), SolverSettings(), maker_curve, 14)
    model, solution, _ = bidder.keep(case.shape, case.tenders, case.state, case.inputs)
    assert (solution[model.missed_up_mw] + solution[model.trading.short_mw]).item() == approx(20 - 1)

"""A faulty plug-in gets an error that names it and the method at fault."""

from typing import Literal

import pytest
from vppsim_hydrogen.block import ElectrolyserUnit
from vppsim_hydrogen.electrolyser import Electrolyser
from vppsim_hydrogen.levy import CarbonLevy

import vppsim
from vppsim.plugins import Asset, PluginError, Rate, ReserveMarket, register

FAULTS = (vppsim.InputError, vppsim.RunError)


def fail(self, *_):
    raise KeyError("oops")


def stack(**members):
    members |= {"__annotations__": {"kind": Literal["broken"]}, "kind": "broken", "__module__": __name__}
    return type("BrokenStack", (Electrolyser,), members)


def unit(**members):
    kind = type("BrokenUnit", (ElectrolyserUnit,), members | {"__module__": __name__})
    return stack(block=lambda self: kind)


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        (stack(run=fail), "BrokenStack failed in run"),
        (stack(run=lambda self, state, request: 1.0), "BrokenStack returned 1.0 from run"),
        (stack(block=lambda self: None), "BrokenStack returned None from block"),
        (stack(power_range_mw=property(lambda self: (0, -1))), "BrokenStack returned .* power_range_mw"),
        (unit(build=fail), "BrokenUnit failed in build"),
        (unit(build=lambda self: None), "BrokenUnit .*build.*power_mw"),
        (unit(operation_cost=fail), "BrokenUnit failed in operation_cost"),
        (
            unit(operation_cost=lambda self, s, t: self.power_mw[s, t] ** 2),
            "BrokenUnit .*operation_cost.*linear",
        ),
        (unit(least_load=lambda self, s, t: self.power_mw[s, t] * self.on[s, t] <= 0), "BrokenUnit .*linear"),
    ],
)
def test_an_asset(bench, kind, words):
    register(kind)
    asset = {"name": "stack", "kind": "broken", "power_mw": 1, "price_per_kg": 5}
    with pytest.raises(FAULTS, match=words):
        vppsim.run(bench.scenario(bench.agent("perfect", [asset])))


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"clear": fail}, "failed in clear"),
        ({"gates": lambda self, day, calendar: [day]}, "from gates; it must return a list of GateClosure"),
        ({"needs": lambda self: ["price"]}, "from needs"),
        ({"settle": lambda self, statement, data: [1]}, "from settle"),
    ],
)
def test_a_market(bench, members, words):
    register(type("BrokenMarket", (ReserveMarket,), members | {"name": "odd", "__module__": __name__}))
    file = bench.market(odd_up_capacity_price=5.0, odd_down_capacity_price=5.0)
    with pytest.raises(FAULTS, match=f"BrokenMarket .*{words}"):
        vppsim.run(bench.scenario(bench.agent("perfect", ["battery"], markets=["odd"]), file=file))


@pytest.mark.parametrize("rates", [fail, lambda self, column: [Rate("import", float("nan"))]])
def test_a_contract(bench, rates):
    members = {"__annotations__": {"kind": Literal["odd"]}, "kind": "odd", "rates": rates}
    register(type("BrokenLevy", (CarbonLevy,), members | {"__module__": __name__}))
    agent = bench.agent(contracts=[{"name": "levy", "kind": "odd", "price_per_t": 1}])
    with pytest.raises(FAULTS, match=r"BrokenLevy .* rates"):
        vppsim.run(bench.scenario(agent, file=bench.market(carbon_t_per_mwh=0.3)))


def test_a_class_that_cannot_be_registered():
    class Unfinished(Asset):
        kind: Literal["unfinished"] = "unfinished"

    class Impostor(ReserveMarket):
        name = "afrr"

    for kind, words in [
        (dict, "is no Market, Asset or Contract"),
        (Unfinished, "Unfinished lacks block, power_range_mw, run"),
        (Impostor, "Impostor takes the name 'afrr'"),
    ]:
        with pytest.raises(PluginError, match=words):
            register(kind)


def test_a_parameter_that_is_never_set_is_named(bench):
    def build(self):
        self.power_mw = self.variable("power_mw", low=self.parameter("least_mw"), high=0)

    register(unit(build=build))
    asset = {"name": "stack", "kind": "broken", "power_mw": 1, "price_per_kg": 5}
    with pytest.raises(FAULTS, match=r"least_mw.* never set"):
        vppsim.run(bench.scenario(bench.agent("perfect", [asset])))


def test_a_fault_in_a_check_is_not_blamed_on_the_results(bench):
    kind = stack()
    kind.Check = type("BrokenCheck", (Electrolyser.Check,), {"rules": fail, "__module__": __name__})
    register(kind)
    asset = {"name": "stack", "kind": "broken", "power_mw": 1, "price_per_kg": 5}
    results = vppsim.run(bench.scenario(bench.agent("naive", [asset])))
    assert any("no power at all" in warning for warning in results.warnings)
    assert "module vppsim_hydrogen.block" in results.record["input_hashes"]
    with pytest.raises(PluginError, match="BrokenCheck failed in rules"):
        vppsim.audit(results)

"""The value of stored energy, as the redispatch of one step gets it."""

import numpy as np
from pytest import approx

from vppsim.agents import Battery
from vppsim.agents.dispatcher.stores import final_slices


def test_slivers_priced_as_a_later_breach_do_not_swamp_the_value_of_the_rest():
    battery = Battery(name="battery", power_mw=4, energy_mwh=4)
    steep = 10_000.0 * np.arange(10, 0, -1)
    curve = np.array([[*steep, 30, *-steep[::-1]], [0.01] * 10 + [3.8] + [0.01] * 10])
    values, sizes_mwh = final_slices(battery, curve, 2, 1, dearest=100)
    edges_mwh = np.cumsum(sizes_mwh)
    assert [values[np.searchsorted(edges_mwh, mwh)] for mwh in (0.05, 0.2, 3.8, 3.95)] == approx(
        [100, 30, 30, -100]
    )

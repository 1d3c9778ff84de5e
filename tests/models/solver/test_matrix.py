"""The compiled matrix against Pyomo's own evaluation."""

from math import inf

import numpy as np
import pytest
from pyomo.core import ConcreteModel, Constraint, Expression, Objective, Param, Var, maximize, minimize, value

from vppsim.models.solver.matrix import Matrix


def assorted_model():
    """Every way of writing a linear row that the blocks use."""
    m = ConcreteModel()
    m.a = Param(range(3), mutable=True, initialize=1.0)
    m.b = Param(mutable=True, initialize=1.0)
    m.constant = Param(initialize=2.5)
    m.x = Var(range(2), range(3), bounds=lambda m, s, t: (-m.b, m.a[t] * m.b + s))
    m.free, m.fixed = Var(), Var(initialize=4.0)
    m.fixed.fix()
    m.flow = Expression(range(2), range(3), rule=lambda m, s, t: m.a[t] * (m.x[s, t] - m.b) / 4 + t)
    m.ranged = Constraint(range(3), rule=lambda m, t: (-m.b, m.flow[0, t] - m.flow[1, t], 3 * m.a[t]))
    m.both_sides = Constraint(expr=m.a[0] * m.a[0] * m.x[0, 0] + 1 <= m.b * (2 - m.x[0, 0]) - m.free)
    m.equal = Constraint(expr=-(m.x[1, 2] + m.constant * m.fixed) == m.a[1] * m.a[2] * m.b)
    m.sparse = Constraint(range(3), rule=lambda m, t: m.x[0, t] >= m.x[0, t - 1] if t else Constraint.Skip)
    m.off = Constraint(expr=m.free == 99)
    m.off.deactivate()
    m.profit = Objective(expr=sum(m.b * f for f in m.flow.values()) - m.free + 7 * m.a[2], sense=maximize)
    return m


@pytest.mark.parametrize("seed", range(4))
def test_the_numbers_follow_the_parameters_as_pyomo_does(seed):
    model, rng = assorted_model(), np.random.default_rng(seed)
    matrix = Matrix(model)
    matrix.values[:-1] = rng.normal(size=len(matrix.parameters))
    point = rng.normal(size=len(matrix.variables))
    numbers = matrix.numbers()
    for parameter, number in zip(matrix.parameters, matrix.values[:-1], strict=True):
        parameter.set_value(number)
    for column, variable in enumerate(matrix.variables):
        low, high = (4, 4) if variable.fixed else variable.bounds
        expected = (-inf if low is None else low, inf if high is None else high)
        assert (numbers.lower[column], numbers.upper[column]) == pytest.approx(expected)
        variable.set_value(point[column], skip_validation=True)

    table = np.zeros((len(matrix.constraints), len(point)))
    table[matrix.entry_rows, matrix.entry_columns] = numbers.entries
    assert len(table) == 3 + 1 + 1 + 2
    assert table @ point - numbers.row_lower == pytest.approx([row.lslack() for row in matrix.constraints])
    assert numbers.row_upper - table @ point == pytest.approx([row.uslack() for row in matrix.constraints])
    assert numbers.profit @ point + numbers.offset[0] == pytest.approx(value(model.profit))
    flows = [[value(model.flow[s, t]) for t in range(3)] for s in range(2)]
    assert matrix.evaluate(model.flow, point, matrix.values) == pytest.approx(np.array(flows))


@pytest.mark.parametrize("term", [lambda m: m.free * m.x[0, 0], lambda m: m.free / m.b, lambda m: m.free**2])
def test_what_cannot_be_compiled_is_refused(term):
    model = assorted_model()
    model.odd = Constraint(expr=term(model) <= 1)
    with pytest.raises(TypeError, match="not"):
        Matrix(model)


def test_a_cost_to_minimise_is_refused():
    model = assorted_model()
    model.profit.set_sense(minimize)
    with pytest.raises(ValueError, match="profit to maximise"):
        Matrix(model)

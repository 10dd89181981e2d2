"""Machine code against CasADi's own interpreter."""

import casadi
import numpy as np
import pytest

from lyssa.analysis.optimal_control.evaluation import Compiled, Interpreted, Uncompiled
from lyssa.analysis.optimal_control.problem import pose
from lyssa.analysis.optimal_control.steppers import Equations
from lyssa.model.expressions.trees import FUNCTIONS

RATES = [
    "exp(-x) * log(1 + y) / (1 + u)",
    "sin(t * x) * cos(y) * tanh(u * x)",
    "abs(x - y) + min(x, u) + max(y, u)",
    "(floor(3 * t) + ceil(2 * t) + mod(t, 0.3)) * x",
    "sqrt(x) * y^u * u^1.5 / x^2 + 2^y",
    "if(x < 2 * y, u, x) + if(t >= 0.5, y, 1) + if(x > 0, y, 0)",
]


@pytest.mark.parametrize("method", ["explicit", "stiff"])
def test_steps_and_their_gradients_with_every_function_that_a_model_may_use(build, method):
    assert all(f"{name}(" in "".join(RATES) for name in FUNCTIONS)
    model = build(
        'format = 1\ntime_unit = "year"\ninitial = { x = 1, y = 1 }\nparameters = { u = 0 }\n'
        f"[flows]\nmoves = {[f'x -> y : {rate}' for rate in RATES]}"
    )
    problem = pose(model, {"u": (0, 1)}, "x * u^2", 1, None, (), None, None)
    stepper, random = getattr(Equations(problem), method), np.random.default_rng(1)
    for function in (stepper._forward, stepper._backward):
        arguments = [random.uniform(0.2, 1, (200, size)) for size in _sizes(function)]
        arguments[-2 - (function is stepper._backward)][:, 1] /= 100  # the step's length
        expected = Interpreted(function.map(200))(*arguments)
        for found, own in zip(Compiled(function)(*arguments), expected, strict=True):
            assert np.isfinite(own).all()
            assert found == pytest.approx(own, rel=1e-9, abs=1e-12)


def _sizes(function):
    return [function.nnz_in(index) for index in range(function.n_in())]


def test_zeros_infinities_and_missing_values_are_treated_alike():
    a, b = casadi.SX.sym("a"), casadi.SX.sym("b")
    pairs = [casadi.fmin, casadi.fmax, casadi.logic_and, casadi.logic_or]
    formulas = [f(a, b) for f in pairs] + [a < b, a <= b, a == b, a != b, a / b, a**b]
    formulas += [
        casadi.if_else(a, b, 0),
        casadi.sign(a),
        casadi.logic_not(a),
        1 / a,
        -a,
        casadi.sqrt(a),
    ]
    function = casadi.Function("f", [a, b], [casadi.vertcat(*formulas)])
    grid = [side.ravel() for side in np.meshgrid(*[[-np.inf, -2, 0, 2, np.inf, np.nan]] * 2)]
    np.testing.assert_array_equal(
        Compiled(function)(*grid), Interpreted(function.map(len(grid[0])))(*grid)
    )


@pytest.mark.parametrize("runner", [Compiled, Uncompiled])
def test_a_chain_feeds_each_result_to_the_next_call(runner):
    total, term = casadi.SX.sym("total"), casadi.SX.sym("term")
    add = runner(casadi.Function("f", [total, term], [total + term, total * term]))
    sums, products = add.chained(np.array([10]), np.array([1, 2, 3]))
    assert sums.ravel().tolist() == [10, 11, 13, 16]
    assert products.ravel().tolist() == [10, 22, 39]
    assert add(np.array([2, 3]), np.array([4, 5]))[1].ravel().tolist() == [8, 15]


def test_machine_code_is_never_given_an_array_of_the_wrong_size():
    a, b = casadi.SX.sym("a"), casadi.SX.sym("b")
    with pytest.raises(ValueError, match="reshape"):
        Compiled(casadi.Function("f", [a, b], [a + b]))(np.ones(3), np.ones(2))


def test_a_long_step_is_not_compiled(build):
    model = build(
        'format = 1\ntime_unit = "year"\ngroups = { i = 21, j = "i" }\n'
        'initial = { "x[i]" = 1 }\nparameters = { u = 0 }\n'
        'derived = { total = "sum(j, x[j])" }\nflows.loss = "x[i] -> : u * x[i] * total"'
    )
    equations = Equations(pose(model, {"u": (0, 1)}, "total", 1, None, (), None, None))
    spans = np.column_stack([np.arange(100), np.ones(100)]) / 1000
    assert isinstance(equations.stiff.forward, Uncompiled)
    states, _ = equations.stiff.forward.chained(np.ones(21), spans, np.ones((100, 2)))
    assert states[-1] == pytest.approx(1 / (1 + 21 * 0.1), rel=1e-5)

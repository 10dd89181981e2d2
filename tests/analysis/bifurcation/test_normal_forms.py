"""Center-manifold and Lyapunov coefficients, against closed forms and simulated cycles."""

import numpy as np
import pytest
from examples import example
from pytest import approx
from scipy.integrate import solve_ivp

import lyssa
from lyssa.engine.tape.dynamics import dynamics_of, parameter_vector

HEAD = 'format = 1\ntime_unit = "year"\n'
SIS = f"""{HEAD}infected = ["I"]
initial = {{ S = 99, I = 1 }}
parameters = {{ beta = 0.01, gamma = 2, k = %s }}
[flows]
infection = "S -> I : %s"
recovery = "I -> S : gamma * I"
"""
SEIV = f"""{HEAD}infected = ["E", "I"]
initial = {{ S = 900, E = 0, I = 1, V = 100 }}
parameters = {{ B = 500, beta = 0.2, sigma = 16, gamma = 100, mu = 0.5, theta = 0.1 }}
[flows]
births = "-> S : B"
infection = "S -> E : beta * S * I"
onset = "E -> I : sigma * E"
rabies = "I -> : gamma * I"
vaccination = "S -> V : theta * S"
s = "S -> : mu * S"
e = "E -> : mu * E"
v = "V -> : mu * V"
"""
# A rotation about (10, 10), with terms of the second and third order.
PLANE = f"""{HEAD}initial = {{ X = 10, Y = 10 }}
parameters = {{ m = -0.1, c = %s, k = %s }}
derived = {{ x = "X - 10", y = "Y - 10" }}
[flows]
first = "-> X : m*x - 3*y + c*x*(x^2 + y^2) + k*(x^2 + x*y)"
second = "-> Y : 3*x + m*y + c*y*(x^2 + y^2) + k*2*x^2"
"""


@pytest.mark.parametrize("k", [0, 0.05, -0.004])
def test_a_and_b_with_a_conserved_total(build, k):
    # I' = beta (100 - I) I (1 + k I) - gamma I
    model = build(SIS % (0, f"beta * S * I * (1 + {k} * I)"))
    points = lyssa.bifurcate(model, {"beta": (0.001, 0.05)}).points
    [point] = [point for point in points if point.kind == "transcritical"]
    assert (point.a, point.b) == approx((2 * 0.02 * (100 * k - 1), 100), rel=1e-8)
    assert (point.a > 0) == (point.direction == "backward")


def test_a_and_b_where_the_parameter_moves_the_disease_free_state(build):
    diagram = lyssa.bifurcate(build(SEIV), {"theta": (0, 2)})
    [point] = diagram.points
    S = 16.5 * 100 / (0.2 * 16)
    leaving, I = 500 / S, 16 / 116
    left = 1 / (1 - I + I * 16.5 / 16)
    assert point.a == approx(2 * left * 0.2 * I * (-0.2 * S * I / leaving), rel=1e-7)
    assert point.b == approx(left * 0.2 * I * -S / leaving, rel=1e-7)
    assert "Center manifold" in repr(diagram) and diagram.to_dict()["points"][0]["a"] == point.a


def test_a_rate_with_no_second_derivative_has_no_coefficients(build):
    model = build(SIS % (0.001, "beta * S * (I + k * I^1.5)"))
    points = lyssa.bifurcate(model, {"beta": (0.001, 0.05)}).points
    assert [point.a for point in points if point.kind == "transcritical"] == [None]


@pytest.mark.parametrize(("c", "k"), [(-0.1, 0), (0.1, 0), (0.1, 1), (0.3, 1), (0, 0)])
def test_the_lyapunov_coefficient_is_that_of_the_planar_formula(build, c, k):
    # Guckenheimer and Holmes: c + (f_xy f_xx - f_xx g_xx) / (16 omega), here with omega = 3.
    planar = c + (2 * k * k - 2 * k * 4 * k) / 48
    diagram = lyssa.bifurcate(build(PLANE % (c, k)), {"m": (-0.1, 0.15)})
    [point] = [p for p in diagram.points if p.kind == "hopf" and p.state["X"] == approx(10)]
    if planar:
        assert point.lyapunov_coefficient == approx(2 * planar * 100 / 3, rel=1e-7)
        assert point.supercritical == (planar < 0)
        assert ("It is supercritical" if planar < 0 else "It is subcritical") in repr(diagram)
    else:
        assert point.supercritical is None


def test_the_coefficient_gives_how_fast_swings_fade_at_the_point_itself():
    point = lyssa.bifurcate(example("logistic"), {"K": (0, 30)}).points[1]
    model = example("logistic").with_parameters(K=point.at)
    dynamics, values = dynamics_of(model), parameter_vector(model)

    def slope(t, x):
        return dynamics.change(t, np.exp(x), values) / np.exp(x)

    start = np.log(list(point.state.values())) + np.array([0, 0.1, 0.1])
    run = solve_ivp(
        slope, (0, 30), start, "LSODA", events=lambda t, x: slope(t, x)[2], rtol=1e-12, atol=1e-12
    )
    times, turns = run.t_events[0][8:], run.y_events[0][8:]
    swings = np.abs(np.diff(turns[:, 2]))
    fading = np.log(swings[10] / swings[0]) / (times[10] - times[0])
    # A swing is 2 r in the direction of a unit eigenvector, and r'/r = omega l r^2.
    radius = np.linalg.norm(np.ptp(run.y[:, run.t > 20], axis=1)) / 4
    expected = 2 * np.pi / point.period * point.lyapunov_coefficient * radius**2
    assert point.supercritical and fading == approx(expected, rel=0.02)

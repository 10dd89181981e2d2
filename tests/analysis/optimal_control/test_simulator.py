"""The compiled runs of given controls, against closed forms and against SciPy's solvers."""

import numpy as np
import pytest

import lyssa
from lyssa.analysis.optimal_control.problem import Schedule, pose
from lyssa.analysis.optimal_control.simulator import ControlledRun, Simulator
from lyssa.errors import ComputationError

RAMP = Schedule(np.array([0.0, 1, 2]), np.array([[0.0, 1, 1]]))


@pytest.fixture
def ramped(build):
    def outcome(flows, minimize):
        model = build(
            'format = 1\ntime_unit = "year"\ninitial = { x = 1, y = 0 }\nparameters = { u = 0 }\n'
            f"[flows]\nmoves = {flows}"
        )
        problem = pose(model, {"u": (0, 1)}, f"{minimize} + 1e-40 * u", 2, "y", (), "u", None)
        return Simulator(problem).outcome(RAMP)

    return outcome


@pytest.mark.parametrize(
    ("minimize", "integral"),
    [
        ("sqrt(u)", 5 / 3),
        ("1e-12 * cos(40 * u)", 1e-12 * (np.sin(40) / 40 + np.cos(40))),
        ("-max(0, x - 1.7)", -(1.3**2) / 2),
        ("if(x > 1.23, 1, 0)", 1.77),
        ("if(t < 0.37, 3, 0)", 1.11),
    ],
)
def test_an_integrand_sets_the_steps_where_the_compartments_would_not(ramped, minimize, integral):
    found = ramped(["-> x : 1"], minimize)
    assert not isinstance(found, ControlledRun)
    assert found.totals[0] == pytest.approx(integral, rel=1e-7, abs=0)
    assert found.cost == pytest.approx(1.5, rel=1e-8)


def test_a_run_too_stiff_for_the_kernel_is_still_right(ramped):
    found = ramped(["x -> y : 1e9 * x", "y -> x : 1e9 * y", "-> x : u"], "1")
    assert isinstance(found, ControlledRun)
    assert found.totals[0] == pytest.approx(2 + 2.5 / 2, rel=1e-7)


def test_a_compartment_driven_below_zero_is_named(ramped):
    with pytest.raises(ComputationError, match=r"x goes negative at time 1\.5"):
        ramped(["x -> y : u"], "x")


def test_both_solvers_count_the_same_cases():
    model = lyssa.load("dog-human")
    controls, infected = dict.fromkeys(model.controls, (0, 1)), " + ".join(model.infected)
    problem = pose(model, controls, infected, 5, None, (), None, None)
    values = np.random.default_rng(0).random((len(model.controls), 8))
    schedule, simulator = Schedule(np.linspace(0, 5, 8), values), Simulator(problem)
    quick, full = simulator.outcome(schedule), simulator.run(schedule)
    assert not isinstance(quick, ControlledRun)
    assert len(full.cases) == 2
    assert min(full.cases.values()) > 0
    assert dict(quick.cases) == pytest.approx(dict(full.cases), rel=1e-6)
    assert dict(quick.clinical_cases) == pytest.approx(dict(full.clinical_cases), rel=1e-6)

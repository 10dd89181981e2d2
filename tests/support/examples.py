"""Models for the tests, and a way to evaluate Lyssa's formulas without Lyssa."""

import math
import operator
from functools import cache
from pathlib import Path

import lyssa

FOLDER = Path(__file__).parent / "models"
CATALOG = list(lyssa.models())
UNUSUAL = sorted(path.stem for path in FOLDER.glob("*.toml"))

SIR = """\
format = 1
time_unit = "year"
infected = ["I"]
controls = ["theta"]

[initial]
S = 990
I = 10
R = 0

[parameters]
A = 100
mu = 0.1
beta = 0.004
gamma = 1.9
theta = 0.05

[flows]
births = "-> S : A"
infection = "S -> I : beta * S * I"
recovery = "I -> R : gamma * I"
vaccination = "S -> R : theta * S"
deaths = ["S -> : mu * S", "I -> : mu * I", "R -> : mu * R"]
"""


def example(name, **values):
    return lyssa.load(name if name in CATALOG else FOLDER / f"{name}.toml").with_parameters(values)


@cache
def analysis_of(name, **values):
    return lyssa.analyze(example(name, **values))


def values_of(model):
    return {name: parameter.value for name, parameter in model.parameters.items()}


def python_value(formula, values):
    names = ("exp", "log", "sqrt", "sin", "cos", "tanh", "floor", "ceil", "pi")
    functions = {name: getattr(math, name) for name in names}
    functions |= {"ln": math.log, "mod": operator.mod}
    return eval(formula, functions, dict(values))

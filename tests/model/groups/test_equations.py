"""The equations that a report prints by index are those that Lyssa solves."""

import re
from fractions import Fraction

import pytest
import sympy
from grouped_models import AGES, PATCHES, STAGES

from lyssa.model.expressions.trees import IndexedSum, evaluate
from lyssa.model.groups.equations import indexed_equations
from lyssa.present.render.terminal import to_text
from lyssa.present.views.model import equations


def value_of(node, at, model, values):
    """Reads the printed form as a person would. `at` has each index's position."""

    def members(index):
        return model.groups.indices[index.rstrip("'")].members

    if isinstance(node, IndexedSum):
        index = node.args[0].name
        positions = range(len(members(index)))
        return sum(value_of(node.args[1], at | {index: p}, model, values) for p in positions)
    if node.args:
        return node.func(*(value_of(part, at, model, values) for part in node.args))
    if not node.is_Symbol:
        return node
    if node.name in at:
        return at[node.name] + 1
    stem, _, slots = node.name.removesuffix("]").partition("[")
    if stem == "1":
        index, sign, member = re.split("([<=>])", slots)
        difference = at[index] - members(index).index(member)
        return int({"<": difference < 0, "=": difference == 0, ">": difference > 0}[sign])
    for word, shift in re.findall(r"([\w']+)([-+]\d)?", slots):
        if word in at:
            position = at[word] + int(shift or 0)
            if not 0 <= position < len(members(word)):
                return 0
            word = members(word)[position]
        stem += f"_{word}"
    return evaluate(model.expand(sympy.Symbol(stem)), values)


@pytest.mark.parametrize("text", [PATCHES, STAGES, AGES], ids=["patches", "stages", "ages"])
def test_each_indexed_equation_holds_for_every_group(build, text):
    model = build(text)
    values = {**model.values, **{n: Fraction(k * k + 3) for k, n in enumerate(model.compartments)}}
    found = []
    for formula in equations(model).items:
        if formula.derivative:
            indices = re.findall(r"\w+", formula.name)[1:]
            for at in model.groups.bindings(indices):
                found.append(value_of(formula.expression, at, model, values))
    assert found == [evaluate(equation, values) for equation in model.equations.values()]


def test_they_are_printed_once(build):
    assert to_text([equations(build(STAGES))]).splitlines()[1:3] == [
        "  E[k]' = 1[k=1]*beta*S*I + 1[k>1]*rho[k-1]*E[k-1] "
        "- 1[k=3]*rho[3]*E[3] - 1[k<3]*rho[k]*E[k]",
        "  I' = rho[3]*E[3] - delta*I",
    ]


def test_a_flow_over_some_of_the_groups_leaves_them_written_out(build):
    text = PATCHES.replace('j = "i"', 'j = "i"\nu = ["south"]') + 'cull = "I[u] -> : I[u]"'
    model = build(text)
    assert model.flows[-1].route == "I_south ->"
    assert indexed_equations(model) is None
    assert [formula.name for formula in equations(model).items][:2] == ["S_north", "S_south"]

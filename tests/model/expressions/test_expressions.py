import math
from fractions import Fraction

import numpy as np
import pytest
from examples import python_value
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

from lyssa import InputError
from lyssa.engine.tape.dynamics import Derivatives
from lyssa.engine.tape.operations import Tape
from lyssa.engine.tape.python_code import TapeFunction
from lyssa.model.expressions import quantities
from lyssa.model.expressions.notation import as_text
from lyssa.model.expressions.parser import parse
from lyssa.model.expressions.trees import evaluate

POINT = {"S": Fraction(17, 10), "E": Fraction(3, 10), "gamma": Fraction(23, 10)}
FLOATS = {name: float(value) for name, value in POINT.items()}


def compound(parts):
    forms = [
        *(f"{{}} {sign} {{}}" for sign in "+-*/"),
        *(
            "({})",
            "-{}",
            "({})**2",
            "2**-{}",
            "abs({})**0.37",
            "sin({})",
            "cos({})",
            "exp(sin({}))",
        ),
        *(
            "log(1 + abs({}))",
            "sqrt(2 + cos({}))",
            "min({}, {})",
            "max({}, {}, 0.123)",
            "({})/({})",
            "tanh({})",
            "ln(1 + abs({}))",
            # The shifts keep round values away from a jump, where rounding would decide.
            "floor(sin({}) + 0.0137)",
            "ceil(cos({}) + 0.0137)",
            "mod(sin({}) + 0.0137, -0.7)",
        ),
    ]
    return st.builds(str.format, st.sampled_from(forms), parts, parts)


formulas = st.recursive(
    st.sampled_from([*POINT, "2", "0.5", "3e-1", "pi"]), compound, max_leaves=10
)


def moderate_value(text, values=FLOATS):
    try:
        value = python_value(text, values)
    except ArithmeticError:
        value = math.inf
    assume(abs(value) < 1e6)
    return value


@settings(max_examples=300)
@given(formulas)
def test_parser_printer_and_generated_code_agree_with_python(text):
    expected = approx(moderate_value(text), rel=1e-6, abs=1e-5)
    expression = parse(text, POINT)
    assert float(evaluate(expression, POINT)) == expected
    assert python_value(as_text(expression), FLOATS) == expected
    assert float(evaluate(parse(as_text(expression), POINT), POINT)) == expected
    tape = Tape({name: ("x", index) for index, name in enumerate(POINT)})
    function = TapeFunction(tape, [tape.expression(expression)])
    assert function(0, np.array(list(FLOATS.values())), np.empty(0))[0] == expected


@settings(max_examples=200)
@given(formulas)
def test_derivatives_match_differences(text):
    below, here, above = (moderate_value(text, FLOATS | {"S": 1.7 + h}) for h in (-1e-6, 0, 1e-6))
    assume(abs(above - 2 * here + below) < 1e-9)  # not at a kink
    tape = Tape({name: ("x", index) for index, name in enumerate(POINT)})
    slopes = Derivatives(tape, [tape.expression(parse(text, POINT))], "x", 3)
    found = slopes(0, np.array(list(FLOATS.values())), np.empty(0))[0, 0]
    assume(np.isfinite(found))
    assert found == approx((above - below) / 2e-6, rel=1e-4, abs=1e-4)


@settings(max_examples=500)
@given(st.text("SE019e.+-*/^(),<=%[] −×²", max_size=20) | st.text(max_size=10))
def test_any_text_parses_or_is_refused_in_words(text):
    try:
        assert as_text(parse(text, POINT))
    except InputError as error:
        assert str(error).endswith((".", "?"))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("8/4/2", 1),
        ("[S − E] × 10 · 2", 28),
        ("1.5×10⁻²", 0.015),
        ("S²", 2.89),
        ("if(S > 1, 2, 3)", 2),
        ("if(S <= 1.7, 2, 3) + if(S < 1.7, 20, 30)", 32),
        ("if(S == 1.7, 1, 0) + if(E != 0.3, 10, 0)", 1),
        ("if(1 < S < 1.5, 1, 0)", 0),
        ("if(S > 0, 1, 1/(E - 0.3))", 1),
        ("mod(-S, 1)", 0.3),
        ("mod(S, -1)", -0.3),
        ("mod(S, 0.1) + floor(E / 0.1)", 3),
        ("10 * floor(-S) + ceil(-S)", -21),
        ("if((S + 1) * 2 > 5 and (if(E < 1, 1, 0)) < 2, 1, 0)", 1),
        ("if(E == 0.3 or 1/(E - 0.3) > 0, 1, 0)", 1),
    ],
)
def test_values(text, value):
    assert float(evaluate(parse(text, POINT), POINT)) == approx(value)


@pytest.mark.parametrize(
    "name",
    [
        "S",
        "E",
        "I",
        "N",
        "O",
        "Q",
        "e",
        "beta",
        "gamma",
        "lambda",
        "β",
        "Symbol",
        "oo",
        "nan",
        "None",
        "x",
        "p",
        *("mod", "floor", "ceil", "tanh", "ln", "and", "or", "delay"),
    ],
)
def test_no_name_has_a_meaning_of_its_own(name):
    assert evaluate(parse(f"{name}^2 + 1", [name]), {name: Fraction(3)}) == 10


conditions = st.recursive(
    st.builds(
        "{} {} {}".format,
        st.sampled_from(["S", "(S - 1)", "1 < gamma", "(E) * 2"]),
        st.sampled_from(["<", "<=", ">", ">=", "==", "!="]),
        st.sampled_from(["S", "(1)", "E + 2"]),
    ),
    lambda parts: st.builds(
        str.format, st.sampled_from(["{} and {}", "{} or {}", "({} or {})", "({})"]), parts, parts
    ),
    max_leaves=5,
)


@settings(max_examples=200)
@given(conditions)
def test_conditions_agree_with_python(text):
    expression = parse(f"if({text}, 1, 0)", POINT)
    assert evaluate(expression, POINT) == python_value(text, POINT)
    assert parse(as_text(expression), POINT) == expression


def test_a_word_can_be_a_name_and_a_function_at_once():
    values = {"floor": Fraction(5, 2), "mod": Fraction(2), "and": Fraction(1), "or": Fraction(7)}
    text = "if(and < or and or > and, floor(floor) + mod(or, mod), 0)"
    assert evaluate(parse(text, values), values) == 3


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("gama * S", 'Did you mean "gamma"'),
        ("__import__('os')", "Unknown function"),
        ("S.real", 'Unexpected "."'),
        ("2 S", "Put an operator"),
        ("S(E + 1)", "Put an operator"),
        ("(S + 1", 'missing ")"'),
        ("0,5 * S", "decimal point"),
        ("S / 3 days", "[parameters]"),
        ("1/0", "divides by zero"),
        ("log(-1)", "no real value"),
        ("mod(S, 0)", "divides by zero"),
        ("mod(S)", "two values"),
        ("floor * 2", "is a function"),
        ("if(S % 1 < 0.1, 5, 0)", '"mod(S, 1)"'),
        ("10 % 3", '"mod(10, 3)"'),
        ("S %% 2", '"mod(a, b)"'),
        ("S mod 2", '"mod(S, 2)"'),
        ("if(S < 1 && E < 1, 1, 0)", 'with "and"'),
        ("if((S < 1) | (E < 1), 1, 0)", 'with "or"'),
        ("if(or(S < 1, E < 1), 1, 0)", 'with "or"'),
        ("if(S and E, 1, 0)", "a < b and c < d"),
        ("if(" + "(S < 1 or E < 2) and " * 900 + "S < 3, 1, 0)", "limit"),
        ("if(" + "(" * 5000 + "S < 1" + ")" * 5000 + ", 1, 0)", "limit"),
        ("9^9^9^9", "limit"),
        ("exp(exp(exp(99)))", "limit"),
        ("(S^99)^99", "limit"),
        ("1e999999999", "limit"),
        ("(" * 5000 + "S" + ")" * 5000, "limit"),
        ("S^" * 5000 + "S", "limit"),
        ("S+" * 20000 + "S", "limit"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, words):
    with pytest.raises(InputError) as error:
        parse(text, POINT)
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("1 / (22 days)", "year", Fraction(1461, 88)),
        ("0.45 per year", "month", Fraction(45, 1200)),
        ("2/Week", "day", Fraction(2, 7)),
        ("1 per 3 years", "year", Fraction(1, 3)),
        ("0.5 year⁻¹", "month", Fraction(1, 24)),
        ("1 year + 6 months", "day", Fraction(1461 * 3, 8)),
        ("70%", "day", Fraction(7, 10)),
        (0.1, "day", Fraction(1, 10)),
    ],
)
def test_units_convert_exactly(text, unit, value):
    assert quantities.number(text, unit) == value


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("1/3 years", "two ways"),
        ("1 year + 2", "do not agree"),
        ("3 yeers", '"years"'),
        (math.nan, "finite"),
        (True, "finite"),
    ],
)
def test_doubtful_quantities_are_refused(value, words):
    with pytest.raises(InputError, match=words):
        quantities.number(value, "year")

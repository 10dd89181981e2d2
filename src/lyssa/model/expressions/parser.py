"""Parse expressions by recursive descent. User text is never executed or given to SymPy."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Literal

import sympy
from sympy import Expr, Symbol

from lyssa.errors import InputError, unknown
from lyssa.model import limits, units
from lyssa.model.expressions.conditions import Condition, Joined, Relation, branches
from lyssa.model.expressions.tokens import NAME, NUMBER, tokenize
from lyssa.model.expressions.trees import (
    FUNCTIONS,
    ONE,
    TIME,
    apply,
    constant,
    power,
    product,
)

CALLABLE = (*FUNCTIONS, "sqrt", "ln", "if")
# Format 1 lets a model use any other word as a name. Those are functions only before a "(".
RESERVED = frozenset(
    ["exp", "log", "sin", "cos", "abs", "min", "max", "sqrt", "if", "pi", TIME.name]
)
# Stands for the model's unit of time while a quantity is parsed. No user can type this name.
UNIT = Symbol("<unit>")

STAGES_ADVICE = (
    "Let individuals pass through stages instead. For a delay tau from S to I, add E1, E2 and E3 "
    'to [initial] and "infected", send the undelayed flow from S into E1, and add the flows '
    '"E1 -> E2 : 3/tau * E1", "E2 -> E3 : 3/tau * E2" and "E3 -> I : 3/tau * E3". Deaths in the '
    "stages replace a factor such as exp(-mu*tau). With n stages, each left at the rate n/tau, "
    "the delay is tau on average, and closer to fixed as n grows."
)

_DELAY_FUNCTIONS = ("delay", "lag", "lagvalue", "past")
_JOINTS = {"and": "and", "AND": "and", "&": "and", "or": "or", "OR": "or", "|": "or"}
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


def parse(
    text: str, names: Collection[str], time_unit: str | None = None, constants: Collection[str] = ()
) -> Expr:
    """Parse an expression over `names`. Given a `time_unit`, units become powers of UNIT.

    `constants` are the names known not to change, so that k(t - 1) is not taken for a delay.
    """
    parser = _Parser(tokenize(text), names, time_unit, constants)
    expression = parser.sum()
    parser.expect("")
    return expression


class _Parser:
    def __init__(
        self,
        tokens: list[str],
        names: Collection[str],
        time_unit: str | None,
        constants: Collection[str],
    ) -> None:
        self.tokens = tokens
        self.names = names
        self.constants = constants
        self.time_unit = time_unit
        self.position = 0
        self.depth = 0

    def peek(self, ahead: int = 0) -> str:
        index = self.position + ahead
        return self.tokens[index] if 0 <= index < len(self.tokens) else ""

    def take(self) -> str:
        self.position += 1
        return self.peek(-1)

    def expect(self, wanted: str) -> None:
        if self.peek() != wanted:
            self.refuse_foreign_sign()
        before, found = self.peek(-1), self.take()
        if found == wanted:
            return
        if not found:
            raise InputError(f'The expression ends too soon. Add the missing "{wanted}".')
        if self.time_unit and NAME.fullmatch(found) and found not in self.names:
            raise InputError(unknown("unit", found, [f"{unit}s" for unit in units.DAYS]))
        if units.unit_named(found) or found == "per":
            raise InputError("Units belong in [parameters]. Name this value there.")
        if (found, self.peek(), self.peek(1)) == ("(", TIME.name, ")"):
            raise InputError(f'Drop the "(t)" after "{before}".')
        if NAME.fullmatch(found) or NUMBER.fullmatch(found) or found in _BRACKETS:
            raise InputError(f'Put an operator, such as *, between "{before}" and "{found}".')
        if found == "," and NUMBER.fullmatch(before):
            raise InputError("Write numbers with a decimal point and no commas, as in 1234.5.")
        if found in _COMPARISONS:
            raise InputError(f'A comparison belongs inside if, as in "if(a {found} b, x, y)".')
        fix = f'Lyssa expected "{wanted}" there.' if wanted else "Remove it."
        raise InputError(f'Unexpected "{found}" after "{before}". {fix}')

    def refuse_foreign_sign(self) -> None:
        """Other languages' ways to write a remainder, or to join conditions."""
        after_percent = self.peek(-1) == "%"  # "10 % 3" was read as ten percent
        left, sign, right = (self.peek(ahead - after_percent) for ahead in (-1, 0, 1))
        is_word = [bool(NAME.fullmatch(side) or NUMBER.fullmatch(side)) for side in (left, right)]
        if sign in ("%", "mod") and (is_word[1] or right in ("%", *_BRACKETS)):
            example = f"mod({left}, {right})" if all(is_word) else "mod(a, b)"
            raise InputError(f'For the remainder of a division, write "{example}".')
        if word := _JOINTS.get(self.peek()):
            raise _how_to_join(word)

    def sum(self) -> Expr:
        terms = [self.term()]
        while self.peek() in ("+", "-"):
            terms.append(self.term())
        return sympy.Add(*terms)

    def term(self) -> Expr:
        # One product of all the factors, or SymPy would multiply out "-(1 - p) * x".
        factors = self.signed()
        while self.peek() in ("*", "/") or (self.time_unit and self.peek().lower() == "per"):
            operator = self.take()
            if operator == "/":
                self.refuse_ambiguous_unit()
            following = self.signed()
            factors += following if operator == "*" else [power(f, -ONE) for f in following]
        return product(*factors)

    def refuse_ambiguous_unit(self) -> None:
        top, bottom, unit = self.peek(-2), self.peek(), self.peek(1)
        if NUMBER.fullmatch(top) and NUMBER.fullmatch(bottom) and self.is_unit(unit):
            raise InputError(
                f'"{top}/{bottom} {unit}" can be read two ways. Write "{top} / ({bottom} {unit})" '
                f'for a rate, or "({top}/{bottom}) {unit}" for a length of time.'
            )

    @contextmanager
    def deeper(self) -> Iterator[None]:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise InputError(
                f"This is nested deeper than the limit of {limits.NESTING} levels. "
                "Move parts of it to [derived]."
            )
        yield
        self.depth -= 1

    def signed(self) -> list[Expr]:
        sign = ONE
        while self.peek() in ("+", "-"):
            sign = -sign if self.take() == "-" else sign
        with self.deeper():
            value = self.atom()
            if self.peek() in ("^", "**"):
                self.take()
                value = power(value, product(*self.signed()))
            if self.peek() == "%" and value.is_number:
                self.take()
                value /= 100
            if self.is_unit(self.peek()):
                value = product(value, self.unit(self.take()))
        return [sign, value]

    def is_unit(self, word: str) -> bool:
        return bool(self.time_unit and units.unit_named(word))

    def unit(self, word: str) -> Expr:
        length = constant(units.convert(str(units.unit_named(word)), str(self.time_unit))) * UNIT
        if self.peek() in ("^", "**"):
            self.take()
            return power(length, product(*self.signed()))
        return length

    def atom(self) -> Expr:
        before, token = self.peek(-1), self.take()
        if NUMBER.fullmatch(token):
            return _number(token)
        if token in _BRACKETS:
            inner = self.sum()
            self.expect(_BRACKETS[token])
            return inner
        if token in CALLABLE and (token not in self.names or self.peek() == "("):
            return self.call(token)
        self.refuse_delay(token)
        if token in ("and", "or") and self.peek() == "(":
            raise _how_to_join(token)
        if self.is_unit(token) and (token not in self.names or before.lower() == "per"):
            return self.unit(token)
        if token == "pi":
            return sympy.pi
        if token in self.names:
            return Symbol(token)
        if token == TIME.name:
            raise InputError('The time "t" can be used only in flows, equations and [derived].')
        if NAME.fullmatch(token):
            if self.peek() == "(":
                raise InputError(unknown("function", token, CALLABLE))
            if before.lower() == "per":
                raise InputError(unknown("unit", token, units.DAYS))
            raise InputError(unknown("name", token, self.names))
        where = f'after "{before}"' if before else "here"
        found = f', not "{token}"' if token else ""
        raise InputError(f"Put a number or a name {where}{found}.")

    def refuse_delay(self, name: str) -> None:
        """As in S(t - tau), S[t-1], S_{t-tau} or delay(S, tau)."""
        if self.peek() not in _BRACKETS or name in self.constants:
            return
        is_shifted = self.peek(1) == TIME.name and self.peek(2) in ("-", "+")
        if (is_shifted and name.rstrip("_") in self.names and name != TIME.name) or (
            name.lower() in _DELAY_FUNCTIONS and name not in self.names
        ):
            raise InputError(f"Delays are not supported. {STAGES_ADVICE}")

    def call(self, name: str) -> Expr:
        if self.take() != "(":
            raise InputError(f'"{name}" is a function. Write it as {name}(…).')
        if name == "if":
            return self.choice()
        arguments = [self.sum()]
        while self.peek() == ",":
            self.take()
            arguments.append(self.sum())
        self.expect(")")
        several = name in ("min", "max")
        if name == "mod":
            if len(arguments) != 2:
                raise InputError("Give mod two values, as in mod(t, 1).")
        elif several != (len(arguments) > 1):
            raise InputError(f"Give {name} {'two or more values' if several else 'one value'}.")
        if name == "sqrt":
            return power(arguments[0], ONE / 2)
        return apply(FUNCTIONS["log" if name == "ln" else name], *arguments)

    def choice(self) -> Expr:
        condition = self.condition()
        self.expect(",")
        then = self.sum()
        self.expect(",")
        otherwise = self.sum()
        self.expect(")")
        return branches(condition, then, otherwise)

    def condition(self, word: Literal["and", "or"] = "or") -> Condition:
        """The tighter word is "and". No name can stand where these words do."""
        parts = []
        while True:
            parts.append(self.condition("and") if word == "or" else self.comparison())
            if self.peek() != word:
                return Joined(word, parts)
            self.take()

    def comparison(self) -> Condition:
        if self.opens_condition():
            with self.deeper():
                closing, inner = _BRACKETS[self.take()], self.condition()
            self.expect(closing)
            return inner
        left, chain = self.sum(), []
        while self.peek() in _COMPARISONS:
            chain.append(Relation(left, self.take(), left := self.sum()))
        if not 1 <= len(chain) <= 2:
            self.refuse_foreign_sign()
            raise InputError(
                'Start if with a comparison: "if(a < b, x, y)", "if(a < t < b, x, y)" '
                'or "if(a < b and c < d, x, y)".'
            )
        return Joined("and", chain)

    def opens_condition(self) -> bool:
        """Brackets around arithmetic are followed by more of it, or by a comparison."""
        level = 0
        for ahead, token in enumerate(self.tokens[self.position :]):
            level += (token in _BRACKETS) - (token in _BRACKETS.values())
            if level <= 0:
                return ahead > 0 and self.peek(ahead + 1) in (*_JOINTS, ",", *_BRACKETS.values())
        return False


def _how_to_join(word: str) -> InputError:
    return InputError(f'Join conditions with "{word}", as in "if(a < b {word} c < d, x, y)".')


def _number(token: str) -> Expr:
    _, _, exponent = token.lower().partition("e")
    if len(token) > 400 or abs(int(exponent or 0)) > 400:
        raise InputError("A number here is outside the limits of 1e-400 to 1e300. Rescale it.")
    return constant(Fraction(token))

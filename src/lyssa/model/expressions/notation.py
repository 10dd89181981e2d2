"""Write expressions down. This base class writes text that Lyssa's parser reads back.

Subclasses change the marks (LaTeX, MathML) and inherit the order of terms and the brackets.
"""

from collections.abc import Collection
from decimal import Decimal

import sympy
from sympy import Expr

from lyssa.model.expressions.trees import FUNCTION_NAMES, ONE, IfLess, IndexedSum, measure, names_in


class Notation:
    def __init__(self, compartments: Collection[str] = (), starred: bool = False) -> None:
        """Compartments are written after the parameters that multiply them."""
        self.compartments = frozenset(compartments)
        self.starred = self.compartments if starred else frozenset()

    def write(self, expression: Expr, powers_of: Expr | None = None) -> str:
        return self.sum(self.terms(expression, powers_of))

    def left_side(self, side: str | Expr, grouped: bool = False) -> str:
        if isinstance(side, str):
            return self.symbol(side)
        return self._factor(side) if grouped else self.write(side)

    def terms(self, expression: Expr, powers_of: Expr | None = None) -> list[tuple[bool, str]]:
        """Each term with whether it is subtracted, those added first."""
        signed = [(bool(t.as_coeff_mul()[0] < 0), t) for t in sympy.Add.make_args(expression)]
        signed.sort(key=lambda pair: (pair[0], measure(pair[1])[0] > 3, self._order(pair[1])))
        if powers_of is not None:
            signed.sort(key=lambda pair: -pair[1].as_powers_dict()[powers_of])
        return [(minus, self.unsigned(term)) for minus, term in signed]

    def unsigned(self, term: Expr) -> str:
        coefficient, factors = term.as_coeff_mul()
        above: list[Expr | str] = []
        below: list[Expr | str] = []
        decimal = self.decimal(abs(coefficient))
        if decimal is None or (factors and coefficient.q == 2):
            above += [self.number(str(abs(coefficient.p)))] * (abs(coefficient.p) != 1)
            below.append(self.number(str(coefficient.q)))
        elif decimal != "1":
            above.append(self.number(decimal))
        inverse = [f for f in factors if f.is_Pow and f.exp.is_Number and f.exp < 0]
        above += sorted((f for f in factors if f not in inverse), key=self._order)
        below += sorted((sympy.Pow(f.base, -f.exp) for f in inverse), key=self._order)
        if not below:
            return self.product([self._factor(part) for part in above or [ONE]])
        return self.fraction(self._side(above or [ONE]), self._side(below))

    def _order(self, part: Expr) -> tuple[bool, bool, bool, bool, list[tuple[int, str]]]:
        names = names_in(part)
        ranked = sorted(
            (name[0] != "S" if name in self.compartments else 2, name) for name in names
        )
        # A sum over groups comes last, or it would seem to reach over the factors after it.
        is_sum = isinstance(part, IndexedSum)
        return is_sum, bool(names), bool(names & self.compartments), not part.is_Symbol, ranked

    def _side(self, parts: list[Expr | str]) -> tuple[str, bool]:
        """One side of a fraction, and whether it is a single factor."""
        only = parts[0]
        if len(parts) == 1 and not isinstance(only, str) and only.is_Add:
            return self.bare_sum(self.write(only)), True
        return self.product([self._factor(part) for part in parts]), len(parts) == 1

    def _factor(self, part: Expr | str) -> str:
        if isinstance(part, str):
            return part
        if part.is_Symbol:
            return self.symbol(part.name)
        if part is sympy.pi:
            return self.symbol("pi")
        if part is sympy.E:
            return self.call("exp", [self.number("1")])
        if part.is_Float and part >= 0:
            return self.number(repr(float(part)))
        if part.is_Rational and part >= 0 and (decimal := self.decimal(part)):
            return self.number(decimal)
        if part.is_Pow and part.exp == ONE / 2:
            return self.root(self.write(part.base))
        if part.is_Pow:
            simple = part.base.is_Symbol or (part.base.is_Integer and 0 < part.base < 10**6)
            base = self._factor(part.base) if simple else self.group(self.write(part.base))
            bare = part.exp.is_Symbol or (part.exp.is_Integer and part.exp > 0)
            return self.power(base, self.write(part.exp), bare)
        if isinstance(part, IfLess):
            left, right, then, otherwise = map(self.write, part.args)
            return self.call("if", [self.less(left, right), then, otherwise])
        if isinstance(part, IndexedSum):
            index, body = part.args
            return self.summation(self.write(index), self.write(body), body.is_Add)
        if part.func in FUNCTION_NAMES:
            return self.call(FUNCTION_NAMES[part.func], [self.write(a) for a in part.args])
        return self.group(self.write(part))

    def decimal(self, number: Expr) -> str | None:
        return _decimal(number)

    def symbol(self, name: str) -> str:
        return name

    def number(self, digits: str) -> str:
        return digits

    def sum(self, terms: list[tuple[bool, str]]) -> str:
        (minus, first), *rest = terms
        return "-" * minus + first + "".join(f" {'-' if m else '+'} {term}" for m, term in rest)

    def product(self, factors: list[str]) -> str:
        return "*".join(factors)

    def fraction(self, above: tuple[str, bool], below: tuple[str, bool]) -> str:
        return f"{above[0]}/{below[0] if below[1] else self.group(below[0])}"

    def bare_sum(self, inner: str) -> str:
        """A sum that is a whole numerator or denominator."""
        return self.group(inner)

    def group(self, inner: str) -> str:
        return f"({inner})"

    def power(self, base: str, exponent: str, bare: bool) -> str:
        return f"{base}**{exponent if bare else self.group(exponent)}"

    def root(self, inner: str) -> str:
        return self.call("sqrt", [inner])

    def summation(self, index: str, body: str, has_terms: bool) -> str:
        return self.call("sum", [index, body])

    def less(self, left: str, right: str) -> str:
        return f"{left} < {right}"

    def call(self, name: str, arguments: list[str]) -> str:
        return f"{name}({', '.join(arguments)})"


def as_text(expression: Expr, compartments: Collection[str] = ()) -> str:
    return Notation(compartments).write(expression)


def _decimal(number: Expr) -> str | None:
    """A rational as a decimal; None for a short fraction, such as 1/3, that has no exact one."""
    top, bottom = int(number.p), int(number.q)
    if bottom == 1 and top < 10**15:
        return str(top)
    shortest = repr(top / bottom)
    is_exact = Decimal(shortest).as_integer_ratio() == (top, bottom)
    return shortest.removesuffix(".0") if is_exact or max(top, bottom) > 10**15 else None

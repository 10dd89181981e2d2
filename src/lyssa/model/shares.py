"""Which parameters are shares, and so cannot pass 1."""

from sympy import Add, Mul

from lyssa.model.expressions.trees import names_in
from lyssa.model.model import Model


def shares(model: Model) -> set[str]:
    """The parameters that appear as in (1 - u) or (1 - efficacy*u), and so cannot pass 1."""
    expressions = (*(f.rate for f in model.flows), *model.derived.values(), *model.initial.values())
    found: set[str] = set()
    for total in {total for expression in expressions for total in expression.atoms(Add)}:
        offset, rest = total.as_coeff_Add()
        number, product = (-offset * rest).as_coeff_Mul()
        factors = Mul.make_args(product)
        plain = all(factor.is_Symbol and factor.name in model.values for factor in factors)
        if abs(offset) == 1 and 0.2 < number <= 1 and plain:
            found |= names_in(product)
    return found

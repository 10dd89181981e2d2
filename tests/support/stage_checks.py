"""Re-check a stage-by-stage certificate of `endemic_global`, with SymPy alone.

The arithmetic is exact where the equilibrium is rational. Otherwise the equilibrium is solved for
to 90 digits, and an identity must hold to 20, as the certificate's enclosures have 30.
"""

from itertools import product

import sympy
from certificate_checks import nonnegative, numbers, total
from sympy import Matrix, Poly, Rational


def check_stages(checker, certificate):
    f, state = checker.f, checker.equilibrium(certificate)
    totals = {}
    for each in certificate["totals"]:
        N, level, rate = total(each["weights"]), Rational(each["level"]), Rational(each["rate"])
        assert min(numbers(each["weights"]).values()) > 0 and level > 0
        assert not any(N.free_symbols & other.free_symbols for other in totals)
        assert is_zero(checker.change(N) - rate * (level - N))
        assert rate > 0 or (rate == 0 and N.xreplace(checker.initial) == level)
        assert abs(N.xreplace(state) - level) < 1e-60
        totals[N] = level
    checker.boundedness(certificate)
    regions = certificate["regions"]
    for region in certificate["regions"]:
        attracts = Rational(region["growth"]) < 0 or Rational(region["crowding"]) > 0
        if not attracts and total(region["weights"]) not in totals:
            regions = []
    for rate in f.values():
        for factor, _ in sympy.factor_list(sympy.denom(sympy.together(rate)))[1]:
            check_denominator(checker, factor, totals)
    earlier = {}
    for given in certificate["stages"]:
        Stage(checker, given, state, earlier, totals).check(regions)
        earlier |= {x: state[x] for x in sympy.symbols(given["compartments"])}
    assert earlier.keys() == f.keys()


def check_denominator(checker, factor, totals):
    """It cannot tend to zero."""
    empty = dict.fromkeys(factor.free_symbols, 0)
    assert nonnegative(factor)
    if factor.xreplace(empty) == 0 and not any(sympy.cancel(factor / N).is_number for N in totals):
        change = sympy.cancel(checker.change(factor))
        assert Poly(factor).is_linear and change.is_polynomial()
        inflow = change.subs(empty)
        assert nonnegative(inflow) and inflow.subs(dict.fromkeys(checker.f, 0)) > 0


def fraction(expression, variables=()):
    variables = variables or [*expression.free_symbols, sympy.Dummy()]
    value = sympy.QQ.frac_field(*variables).from_sympy(expression)
    return Poly(value.numer.as_expr(), *variables), Poly(value.denom.as_expr(), *variables)


def is_zero(expression):
    return fraction(sympy.S(expression))[0].is_zero


def number(recorded):
    return Rational(recorded if isinstance(recorded, str) else recorded[0])


def solved_for(totals, members):
    pairs = zip(totals.items(), members, strict=True)
    return {x: x + (level - N) / N.coeff(x) for (N, level), x in pairs}


def first_members(totals, avoiding=()):
    return [min(N.free_symbols - set(avoiding), key=str) for N in totals]


def is_nonnegative_in(regions, linear):
    """At every corner of one region."""
    assert linear.is_linear
    value = linear.as_expr()
    origin = dict.fromkeys(value.free_symbols, 0)
    for region in regions:
        weights, limit = numbers(region["weights"]), Rational(region["limit"])
        corners = [origin, *(origin | {x: limit / weight} for x, weight in weights.items())]
        if origin.keys() <= weights.keys() and all(value.subs(c) >= 0 for c in corners):
            return True
    return min(linear.coeffs()) >= 0


def is_hurwitz(matrix):
    assert not matrix.free_symbols
    a, size = matrix.charpoly().all_coeffs(), matrix.rows
    hurwitz = Matrix(size, size, lambda i, j: a[2 * j - i + 1] if 0 <= 2 * j - i + 1 <= size else 0)
    return all(hurwitz[:k, :k].det() > 0 for k in range(1, size + 1))


def jacobian(rates):
    rows = [[rate.diff(x) for x in rates] for rate in rates.values()]
    return Matrix(len(rates), len(rates), lambda i, j: rows[i][j])


class Stage:
    def __init__(self, checker, given, state, earlier, totals):
        self.checker, self.given, self.state = checker, given, state
        self.x = sympy.symbols(given["compartments"])
        self.limit = {x: self.read(given["equations"][x.name]) for x in self.x}
        levels = solved_for(totals, first_members(totals))
        assert all(is_zero((checker.f[x] - self.limit[x]).xreplace(levels)) for x in self.x)
        self.f = {x: rate.xreplace(earlier) for x, rate in self.limit.items()}
        assert all(rate.free_symbols <= set(self.x) for rate in self.f.values())
        self.totals = {N: level for N, level in totals.items() if N.free_symbols <= set(self.x)}
        self.is_exact = all(sympy.S(rate.xreplace(state)) == 0 for rate in self.f.values())

    def read(self, text):
        return sympy.sympify(text, self.checker.symbols, rational=True)

    def reduced(self, known):
        return {x: rate.xreplace(known) for x, rate in self.f.items() if x not in known}

    def check(self, regions):
        route = self.given["route"]
        if route == "linear":
            known = solved_for(self.totals, first_members(self.totals))
            assert is_hurwitz(jacobian(self.reduced(known)))
            return
        assert all(self.state[x] > 0 for x in self.x)
        self.persistence(self.given["invasion"])
        if route == "volterra":
            assert numbers(self.given["weights"]).keys() == set(self.x)
            self.checker.volterra(self.given, self.f, self.state)
        elif route == "mixed":
            self.mixed(regions, self.to_shares(self.given["shares"]))
        else:
            self.plane()

    def fills(self, seeds):
        filled = set(seeds)
        for _, (x, rate) in product(self.x, self.f.items()):
            inflow = fraction(rate.subs(x, 0), self.x)[0].as_expr()
            if inflow.subs({other: int(other in filled) for other in self.x}) != 0:
                filled.add(x)
        return filled == set(self.x)

    def persistence(self, invasion):
        assert all(nonnegative(rate.subs(x, 0)) for x, rate in self.f.items())
        if invasion is None:
            assert self.fills([])
            return
        weights, free = numbers(invasion["weights"]), numbers(invasion["state"])
        none = dict.fromkeys(weights, 0)
        for y, weight in weights.items():
            assert weight > 0 == free[y] and self.fills([y])
            assert is_zero(self.checker.f[y].subs(none)) and is_zero(self.limit[y].subs(none))
        known = solved_for(self.totals, first_members(self.totals, weights))
        known = {x: value.subs(none) for x, value in known.items()} | none
        assert is_hurwitz(jacobian(self.reduced(known)).applyfunc(sympy.cancel))
        assert all(rate.subs(free) == 0 for rate in self.f.values())
        assert all(N.subs(free) == level for N, level in self.totals.items())
        change = sum(weight * self.f[y] for y, weight in weights.items())
        assert all(
            change.diff(y).subs(free) == Rational(invasion["growth"][y.name]) > 0 for y in none
        )

    def sign(self, expression):
        """Where every compartment is positive, with the members of each total as its shares."""
        shares = {x: x * level / N for N, level in self.totals.items() for x in N.free_symbols}
        parts = fraction(expression.xreplace(shares), self.x)
        above, below = ({sympy.sign(c) for c in part.coeffs()} for part in parts)
        return above.pop() * below.pop() if len(above) == len(below) == 1 else 0

    def plane(self):
        given = self.given
        known = {sympy.Symbol(n): self.read(text) for n, text in given["eliminated"].items()}
        assert len(known) == len(self.totals)
        assert all(is_zero(N.xreplace(known) - level) for N, level in self.totals.items())
        f = self.reduced(known)
        assert all(value.free_symbols <= f.keys() for value in known.values())
        assert all(is_zero(rate - self.read(given["reduced"][x.name])) for x, rate in f.items())
        assert len(f) == (2 if given["dulac"] else 1)
        assert is_hurwitz(jacobian(f).xreplace(self.state))
        if dulac := given["dulac"]:
            B = self.read(dulac["multiplier"])
            divergence = sum((B * rate).diff(x) for x, rate in f.items())
            assert B.free_symbols <= f.keys() and self.sign(B) == 1 and self.sign(divergence) == -1
            assert is_zero(divergence - self.read(dulac["divergence"]))
        # Each eliminant vanishes at every equilibrium that has no coordinate of zero.
        numerators = [fraction(rate, list(f))[0].as_expr() for rate in f.values()]
        inverse = sympy.Dummy()
        ideal = sympy.groebner([*numerators, inverse * sympy.Mul(*f) - 1], inverse, *f, domain="QQ")
        roots = []
        for x in f:
            eliminant = Poly(self.read(given["eliminants"][x.name]), x)
            assert not eliminant.is_zero and ideal.contains(eliminant.as_expr())
            roots.append({root for root in eliminant.real_roots() if root > 0})
        points = [
            {
                x: root if root.is_Rational else root.evalf(80)
                for x, root in zip(f, each, strict=True)
            }
            for each in product(*roots)
        ]
        possible = [
            point
            for point in points
            if all(abs(numerator.xreplace(point)) < 1e-40 for numerator in numerators)
            and all(value.xreplace(point) > 0 for value in known.values())
        ]
        assert len(possible) == 1

    def to_shares(self, shares):
        """Change coordinates, if the certificate does. Gives the new ones in terms of the old."""
        if shares is None:
            return {}
        x = sympy.symbols(list(shares["coordinates"]))
        assert not self.totals and not set(x) & self.checker.f.keys()
        new, f = (
            {p: self.read(shares[key][p.name]) for p in x} for key in ("coordinates", "equations")
        )
        for p, value in new.items():
            assert self.sign(value) == 1
            check_denominator(self.checker, sympy.denom(value), {})
            assert is_zero(self.checker.change(value, self.f) - f[p].xreplace(new))
        for old in self.x:
            inverse = self.read(shares["inverse"][old.name])
            assert inverse.free_symbols <= set(x) and is_zero(inverse.xreplace(new) - old)
        self.x, self.f = x, f
        self.state = {p: value.xreplace(self.state) for p, value in new.items()}
        return new

    def mixed(self, regions, coordinates):
        given, state = self.given, self.state
        z = {x.name: x - state[x] for x in self.x}
        factors = list(self.x)
        for each in given["denominators"]:
            terms = [number(w) * sympy.Symbol(name) for name, w in each["weights"].items()]
            factors.append(number(each["constant"]) + sum(terms))
            assert self.sign(factors[-1]) == 1
        u = [factor / factor.xreplace(state) for factor in factors]

        def ratio(powers):
            return sympy.Mul(*(each**power for each, power in zip(u, powers, strict=True)))

        def positive(kind):
            assert all(number(term["coefficient"]) > 0 for term in given[kind])
            return [(number(term["coefficient"]), term) for term in given[kind]]

        L = sympy.S.Zero
        for c, term in positive("volterra"):
            x = sympy.Symbol(term["compartment"])
            L += c * (x - state[x] * sympy.log(x))
        for term in given["quadratic"]:
            first, second = term["compartments"]
            L += number(term["coefficient"]) * z[first] * z[second]
        H, gaps = Matrix([list(map(number, row)) for row in given["form"]]), Matrix([*z.values()])
        assert H == H.T and all((-H)[:k, :k].det() > 0 for k in range(1, H.rows + 1))
        rest = self.checker.change(L, self.f) - (gaps.T * H * gaps)[0]
        logarithms = sympy.zeros(len(u), 1)
        for c, term in positive("logarithmic"):
            rest += c * (ratio(term["powers"]) - 1)
            logarithms += c * Matrix(term["powers"])
        for c, term in positive("means"):
            group = term["powers"]
            mean = [Rational(sum(column), len(group)) for column in zip(*group, strict=True)]
            assert all(power.is_Integer for power in mean)
            rest += c * (sum(map(ratio, group)) - len(group) * ratio(mean))
        for c, term in positive("limits"):
            x = sympy.Symbol(term["compartment"])
            room = Rational(term["room"]["constant"]) + total(term["room"]["weights"])
            above, below = fraction(room.xreplace(coordinates), list(self.limit))
            assert min(below.coeffs()) > 0 and is_nonnegative_in(regions, above)
            rest += c * room * z[x.name] ** 2 / (x if term["divided"] else 1)
        rest = rest.xreplace(solved_for(self.totals, first_members(self.totals)))
        above, below = fraction(rest.xreplace({x: state[x] * x for x in self.x}), self.x)
        size = min(-H[i, i] * state[x] ** 2 for i, x in enumerate(self.x))
        slack = 0 if self.is_exact else size / 10**20
        assert max(map(abs, logarithms)) <= slack
        assert above.max_norm() <= slack * below.max_norm()

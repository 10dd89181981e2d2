"""Re-check the JSON of `prove` with SymPy and mpmath. None of Lyssa's proof code is used.

Every check raises AssertionError on a certificate that does not show its claim.
"""

import mpmath
import sympy
from sympy import Rational

from lyssa.model.expressions.notation import as_text

PRECISE = mpmath.MPContext()
PRECISE.dps = 90


def numbers(mapping):
    return {sympy.Symbol(name): Rational(value) for name, value in mapping.items()}


def total(weights):
    return sum(symbol * weight for symbol, weight in numbers(weights).items())


def nonnegative(expression, caps=None):
    """For x ≥ 0, and below the caps: by the signs of the coefficients."""
    expression = sympy.together(expression)
    boxed = {
        x: cap * x / (1 + x) for x, cap in (caps or {}).items() if sympy.numer(expression).has(x)
    }
    above, below = sympy.fraction(sympy.cancel(expression.xreplace(boxed)))
    signs = [
        {sympy.sign(c) for c in sympy.expand(part).as_coefficients_dict().values()}
        for part in (above, below)
    ]
    return above == 0 or (len(signs[0]) == 1 and signs[0] == signs[1])


def agrees(recorded, value):
    """An exact number is text, and an enclosure a pair."""
    low, high = map(Rational, [recorded] * 2 if isinstance(recorded, str) else recorded)
    slack = (abs(low) + 1) / 10**50
    return (
        low - slack <= Rational(str(value)) <= high + slack
        and high - low <= abs(low) / 10**20 + slack
    )


class Checker:
    def __init__(self, model):
        self.symbols = {name: sympy.Symbol(name) for name in model.compartments}
        known = self.symbols | {name: Rational(str(value)) for name, value in model.values.items()}
        self.f = {
            self.symbols[name]: sympy.sympify(as_text(equation), known, rational=True)
            for name, equation in model.equations.items()
        }
        self.infected = [self.symbols[name] for name in model.infected]
        self.initial = numbers({name: str(value) for name, value in model.initial_values.items()})

    def check(self, name, claim):
        verdict, certificate = claim["verdict"], claim["certificate"]
        if name.endswith("local"):
            stable = [
                self.linearization(each) for each in certificate.get("equilibria", [certificate])
            ]
            assert any(stable) == (verdict == "proved")
        elif verdict == "proved":
            getattr(self, name)(certificate)
        elif name == "positivity":
            state = numbers(certificate["witness"]["state"])
            empty = self.symbols[certificate["witness"]["compartment"]]
            assert min(state.values()) >= 0 == state[empty] and self.f[empty].subs(state) < 0
        elif name == "boundedness":
            witness = certificate["witness"]
            N, growth, inflow = (
                total(dict.fromkeys(witness["compartments"], 1)),
                Rational(witness["growth"]),
                Rational(witness["inflow"]),
            )
            assert min(growth, inflow) >= 0 < growth + inflow
            assert nonnegative(self.change(N) - inflow - growth * N)
        elif "unstable" in certificate:
            assert not any(self.linearization(each) for each in certificate["unstable"])
        else:
            rival = self.equilibrium(certificate["witness"])
            if "instead_of" in certificate:
                own = self.equilibrium(certificate["instead_of"])
                assert own != rival
                assert all(rival[x] for x in own if own[x]) or self.linearization(
                    certificate["witness"]
                )
            else:
                assert any(rival[y] > 0 for y in self.infected)

    def change(self, expression, f=None):
        return sum(expression.diff(x) * rate for x, rate in (f or self.f).items())

    def positivity(self, certificate):
        for name, x in self.symbols.items():
            stated = sympy.sympify(certificate["at_empty"][name], self.symbols, rational=True)
            assert sympy.cancel(stated - self.f[x].subs(x, 0)) == 0 and nonnegative(stated)

    def boundedness(self, certificate):
        caps = {}
        for region in certificate["regions"]:
            weights, N = numbers(region["weights"]), total(region["weights"])
            inflow, growth, crowding, limit = (
                Rational(region[k]) for k in ("inflow", "growth", "crowding", "limit")
            )
            outside = {x: cap for x, cap in caps.items() if x not in weights}
            assert min(weights.values()) > 0 and min(inflow, crowding) >= 0
            assert nonnegative(inflow + growth * N - crowding * N**2 - self.change(N), outside)
            assert inflow + growth * limit - crowding * limit**2 <= 0 < limit
            assert growth < 0 or crowding > 0 or limit == N.subs(self.initial)
            caps = {x: limit / weight for x, weight in weights.items()} | caps
        assert caps.keys() == self.f.keys()
        return caps

    def equilibrium(self, certificate):
        """The state to 80 digits, solved for afresh where it is not exact."""
        given = {self.symbols[name]: value for name, value in certificate["state"].items()}
        state = {x: Rational(value) for x, value in given.items() if isinstance(value, str)}
        unknowns = [x for x in given if x not in state]
        equations = dict(self.f)
        for law in certificate["laws"]:
            equations[self.symbols[law["leader"]]] = total(law["weights"]) - Rational(law["total"])
        if unknowns:
            start = [Rational(given[x][0]) for x in unknowns]
            solved = sympy.nsolve(
                [equations[x].subs(state) for x in unknowns], unknowns, start, prec=90
            )
            state |= {x: Rational(str(value)) for x, value in zip(unknowns, solved, strict=True)}
        assert all(agrees(given[x], state[x]) and state[x] >= 0 for x in given)
        assert all(
            abs(e.xreplace(state).evalf(90)) <= 1e-60
            for e in (*self.f.values(), *equations.values())
        )
        return state

    def linearization(self, certificate):
        state = self.equilibrium(certificate)
        leaders = {self.symbols[law["leader"]]: law for law in certificate["laws"]}
        eliminated = {
            x: x + Rational(law["total"]) - total(law["weights"]) for x, law in leaders.items()
        }
        free = [x for x in self.f if x not in leaders]
        reduced = sympy.Matrix([self.f[x].xreplace(eliminated) for x in free])
        jacobian = reduced.jacobian(free).xreplace(state).evalf(90)
        seen = []
        for block in certificate["blocks"]:
            rows = [free.index(self.symbols[name]) for name in block["compartments"]]
            seen += rows
            assert all(
                jacobian[row, column] == 0
                for row in rows
                for column in range(len(free))
                if column not in seen
            )
            polynomial = (
                jacobian.extract(rows, rows)
                .applyfunc(lambda e: Rational(str(e)))
                .charpoly()
                .all_coeffs()
            )
            assert all(agrees(*pair) for pair in zip(block["polynomial"], polynomial, strict=True))
            size = len(rows)
            hurwitz = sympy.Matrix(
                size,
                size,
                lambda i, j, a=polynomial: a[2 * j - i + 1] if 0 <= 2 * j - i + 1 < len(a) else 0,
            )
            minors = [1, *(hurwitz[:k, :k].det() for k in range(1, size + 1))]
            assert all(
                agrees(row[0], minors[k + 1] / minors[k])
                for k, row in enumerate(block["routh"][1:])
            )
        assert sorted(seen) == list(range(len(free)))
        growth = max(z.real for z in PRECISE.eig(PRECISE.matrix(jacobian.tolist()))[0])
        assert certificate["stable"] == (growth < 0)
        return growth < 0

    def pinned(self):
        """With each population's total at its initial value, where that total is conserved."""
        sums = {
            s
            for rate in self.f.values()
            for s in rate.atoms(sympy.Add)
            if all(a in self.f for a in s.args)
        }
        fixed = {s: s.subs(self.initial) for s in sums if sympy.cancel(self.change(s)) == 0}
        return {x: rate.xreplace(fixed) for x, rate in self.f.items()}

    def disease_free_global(self, certificate):
        f = self.pinned() if certificate["pinned"] else self.f
        reached = self.boundedness(certificate)
        for ceiling in certificate["ceilings"]:
            rows, levels = ceiling["inequalities"], ceiling["levels"]
            u = {key: total(dict.fromkeys(row["members"], 1)) for key, row in rows.items()}
            for key, row in rows.items():
                region, slopes = (
                    certificate["regions"][row["region"]],
                    {k: Rational(m) for k, m in row["slopes"].items()},
                )
                constant, multiplier = Rational(row["constant"]), Rational(row["multiplier"])
                room = multiplier * (Rational(region["limit"]) - total(region["weights"]))
                assert (
                    multiplier >= 0
                    and all(m >= 0 for k, m in slopes.items() if k != key)
                    and key in row["members"]
                )
                assert nonnegative(
                    constant
                    + sum(m * u[k] for k, m in slopes.items())
                    - room
                    - self.change(u[key], f)
                )
                assert constant + sum(m * Rational(levels[k]) for k, m in slopes.items()) <= 0
                if decay := ceiling["decay"]:
                    assert (
                        sum(m * Rational(decay[k]) for k, m in slopes.items())
                        < 0
                        < Rational(decay[key])
                    )
            x = self.symbols[ceiling["compartment"]]
            reached[x] = min(reached[x], Rational(levels[x.name]))
        caps = numbers(certificate["caps"])
        assert all(caps[x] > reached[x] for x in self.f)
        M, y = sympy.Matrix(certificate["matrix"]).applyfunc(Rational), sympy.Matrix(self.infected)
        assert all(M[i, j] >= 0 for i in range(len(y)) for j in range(len(y)) if i != j)
        uninfected = {x: cap for x, cap in caps.items() if x not in self.infected}
        for bound, x in zip(M * y, y, strict=True):
            assert nonnegative(bound - f[x], uninfected) or nonnegative(bound - f[x], caps)
        w, v = (
            y.xreplace(numbers(certificate[key]))
            for key in ("lyapunov_weights", "comparison_vector")
        )
        assert min(*w, *v) > 0 > max(*(w.T * M), *(M * v))
        limit, none = certificate["limit_system"], dict.fromkeys(self.infected, 0)
        assert {*limit["linear"], *limit["logistic"]} == {x.name for x in uninfected}
        if linear := [self.symbols[name] for name in limit["linear"]]:
            A = (
                sympy.Matrix([f[x].subs(none) for x in linear])
                .jacobian(linear)
                .applyfunc(sympy.cancel)
            )
            real_parts = [z.real for z in PRECISE.eig(PRECISE.matrix(A.tolist()))[0]]
            assert (
                sum(part < -1e-40 for part in real_parts)
                == A.rank()
                == len(linear) - limit["zero_eigenvalues"]
            )

    def endemic_global(self, certificate):
        if "stages" in certificate:
            from stage_checks import check_stages

            check_stages(self, certificate)
            return
        f = self.pinned() if certificate["pinned"] else self.f
        state, earlier = self.equilibrium(certificate), {}
        for block in certificate["blocks"]:
            self.volterra(block, {x: rate.xreplace(earlier) for x, rate in f.items()}, state)
            earlier |= {x: state[x] for x in numbers(block["weights"])}
        assert earlier.keys() == self.f.keys()

    def volterra(self, block, f, state):
        weights = numbers(block["weights"])
        assert min(weights.values()) > 0
        change = sympy.expand(sum(w * (1 - state[x] / x) * f[x] for x, w in weights.items()))
        assert change.free_symbols <= weights.keys()
        found = {
            m: c for m, c in change.as_coefficients_dict().items() if m != 1 and abs(c) > 1e-60
        }
        stated = {
            sympy.Mul(
                *(self.symbols[name] ** power for name, power in term["powers"].items())
            ): term["coefficient"]
            for term in block["terms"]
        }
        assert found.keys() == stated.keys()
        assert all(c < 0 and agrees(stated[m], c) for m, c in found.items())

"""Seeded random models, each with its equations in plain Python as an independent check."""

import random
from dataclasses import dataclass

import numpy as np


@dataclass
class RandomModel:
    initial: dict
    parameters: dict
    flows: list
    infected: list

    def text(self, as_equations=False):
        lines = ["format = 1", 'time_unit = "year"', f"infected = {self.infected}"]
        for table in ("initial", "parameters"):
            lines += [f"[{table}]", *(f"{k} = {v!r}" for k, v in getattr(self, table).items())]
        if as_equations:
            return "\n".join(
                [*lines, "[equations]", *(f'{k} = "{v}"' for k, v in self.equations.items())]
            )
        rows = (f'f{i} = "{a} -> {b} : {rate}"' for i, (a, b, rate) in enumerate(self.flows))
        return "\n".join([*lines, "[flows]", *rows])

    @property
    def equations(self):
        return {
            name: " ".join(
                f"{'-' if a == name else '+'} {rate}" for a, b, rate in self.flows if name in (a, b)
            )
            for name in self.initial
        }

    def change(self):
        code = compile(f"[{', '.join(self.equations.values())}]", "equations", "eval")
        return lambda state: np.array(
            eval(code, self.parameters | dict(zip(self.initial, state, strict=True)))
        )

    def jacobian(self, state):
        change = self.change()
        return np.array([change(state + 1e-30j * e).imag * 1e30 for e in np.eye(len(state))]).T


def random_model(seed, most_groups=3):
    """Groups with or without incubation, recovery, waning and leaky vaccines, linked at random."""
    generator = random.Random(seed)
    model = RandomModel({}, {}, [], [])

    def rate(name, low, high):
        model.parameters[name] = float(f"{low * (high / low) ** generator.random():.3g}")
        return name

    def chance(probability):
        return generator.random() < probability

    groups = range(generator.randint(1, most_groups))
    for g in groups:
        S, E, I, V = (f"{letter}{g}" for letter in "SEIV")
        members = [S, *[E] * chance(0.6), I, *[V] * chance(0.7)]
        entry = members[1]
        model.initial |= {name: generator.randint(1, 400) for name in members}
        model.infected += [name for name in members if name in (E, I)]
        total = f"({' + '.join(members)})"
        sources = [
            h for h in groups if (h == g and (g == 0 or chance(0.7))) or (h != g and chance(0.4))
        ] or [0]
        force = "(" + " + ".join(f"{rate(f'beta{g}{h}', 1, 30)}*I{h}" for h in sources) + ")"
        force += generator.choice(["/1000", f"/{total}", f"/(1000 + {rate(f'k{g}', 0.1, 10)}*{I})"])
        mu = rate(f"mu{g}", 0.1, 1)
        model.flows += [("", S, rate(f"A{g}", 100, 1000)), (S, entry, f"{force}*{S}")]
        model.flows += [(name, "", f"{mu}*{name}") for name in members]
        model.flows.append(
            (
                I,
                generator.choice(["", S, members[-1] * (V in members)]),
                f"{rate(f'delta{g}', 1, 10)}*{I}",
            )
        )
        if E in members:
            model.flows.append((E, I, f"{rate(f'rho{g}', 1, 20)}*{E}"))
        if V in members:
            model.flows.append((S, V, f"{rate(f'theta{g}', 0.05, 3)}*{S}"))
            if chance(0.6):
                model.flows.append((V, S, f"{rate(f'omega{g}', 0.05, 1)}*{V}"))
            if chance(0.4):
                model.flows.append((V, entry, f"{rate(f'leak{g}', 0.02, 0.5)}*{force}*{V}"))
    return model

"""How often `endemic_global` is proved, and that no proof is false: python benchmarks/proofs.py

Every proof's certificate is re-checked, and its claim tested by runs from scattered starts.
"""

import sys
import tempfile
from pathlib import Path

import measuring
import numpy as np

import lyssa

sys.path.append(str(Path(__file__).parent.parent / "tests" / "support"))
from certificate_checks import Checker
from textbook_models import BIRTHS, TEXTBOOK, farthest_end, random_values, textbook

DRAWS, STARTS = 10, 4
RISING = "beta * S * I * (1 + a * I) / 1000"
"""Incidence that gives cycles and rival equilibria at some values."""


class Trial:
    def __init__(self, folder: str) -> None:
        self.path, self.generator = Path(folder, "model.toml"), np.random.default_rng(0)
        self.proofs = self.contradicted = 0

    def is_proved(self, model: lyssa.Model) -> bool:
        claim = lyssa.prove(model).claims["endemic_global"].to_dict()
        if claim["verdict"] != "proved":
            return False
        Checker(model).check("endemic_global", claim)
        distance = farthest_end(model, claim["certificate"], self.generator, STARTS)
        self.proofs += 1
        self.contradicted += not distance < 1e-5
        return True

    def of_text(self, text: str) -> bool:
        self.path.write_text(text)
        return self.is_proved(lyssa.load(self.path))

    def at_random(self, *case: object) -> int:
        draws = (random_values(self.generator) for _ in range(DRAWS))
        return sum(self.of_text(textbook(*case, **values)) for values in draws)

    def nearby(self, name: str) -> int:
        """With each parameter between half and twice its value."""
        model, count = lyssa.load(name), 0
        for _ in range(DRAWS):
            values = {
                key: float(f"{float(p.value) * 2 ** self.generator.uniform(-1, 1):.3g}")
                for key, p in model.parameters.items()
            }
            count += self.is_proved(model.with_parameters(values))
        return count


def main() -> None:
    board = measuring.Scoreboard()
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(folder)
        for births in BIRTHS:
            count = sum(trial.of_text(textbook(*case, births)) for case in TEXTBOOK)
            board.at_least(f"Of 30 with {births} births, proved", count, 20, "models")
            for case in TEXTBOOK:
                print(f"  {case}: {trial.at_random(*case, births)} of {DRAWS}", flush=True)
        for course in ("SIS", "SIR", "SIRS", "SEIR"):
            for deadly in (False, True):
                count = trial.at_random(course, RISING, deadly)
                print(f"{course, 'rising', deadly}: {count} of {DRAWS}", flush=True)
        for name in ("china", "domestic-dogs", "dog-human"):
            print(f"{name}: {trial.nearby(name)} of {DRAWS}", flush=True)
        board.at_most(f"Of {trial.proofs} proofs, contradicted", trial.contradicted, 0, "proofs")
    board.finish()


if __name__ == "__main__":
    main()

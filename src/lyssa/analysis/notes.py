"""What an analysis assumed or left out, in words."""

from collections.abc import Iterator

import numpy as np

from lyssa.analysis.equilibria.disease_free import DiseaseFree
from lyssa.analysis.equilibria.search import MOST_EQUILIBRIA, Coverage
from lyssa.analysis.reproduction.next_generation import NextGeneration
from lyssa.errors import listed
from lyssa.model.model import Model
from lyssa.model.reading.reading import reading_of
from lyssa.model.strategy import Strategy
from lyssa.model.structure import population_of


def assumptions(
    model: Model, disease_free: DiseaseFree, importation: tuple[str, ...]
) -> Iterator[str]:
    steady = disease_free.model
    if importation:
        yield (
            f"Infection is imported through {listed(importation)}. The disease-free state and the "
            "reproduction numbers are computed with importation switched off, and the equilibria "
            "with it on."
        )
    if dropped := [name for name in model.compartments if name not in steady.compartments]:
        yield f"Steady states leave out {listed(dropped)}, which only fills and affects nothing."
    if disease_free.balance.laws and not disease_free.growths:
        yield (
            "Births and deaths do not fix the size of every population, so the disease-free state "
            "is not unique. Lyssa keeps the initial totals, with the infected put back among the "
            "susceptible, and the formulas and indices hold those totals fixed. Each fixed total "
            "adds an eigenvalue of zero, which does not count against stability."
        )
    if empty := disease_free.empty_populations:
        yield f"Even without the disease, nobody is left of {listed(empty)} in the long run."
    reading = reading_of(steady)
    uncounted = reading.flow_names(reading.transmission.uncounted)
    if uncounted and steady.new_infections is None:
        yield (
            f"R does not count {listed(uncounted)} as new infections, since no uninfected "
            'compartment loses them. To count them, list every infecting flow in "new_infections".'
        )


def setting_notes(model: Model, plan: Strategy) -> Iterator[str]:
    for used, names in plan.setting_inputs.items():
        if used in model.controls:
            yield (
                f"The strategy sets {listed(names)} from {used}, which the threshold of {used} "
                "leaves out. To include that, write the formula in the flows."
            )


def coverage_notes(coverage: Coverage) -> Iterator[str]:
    if coverage.searched_numerically:
        yield (
            "The equilibria come from a numerical search, since exact algebra does not apply or "
            "would take too long. Each one listed is checked, but there may be others."
        )
    if coverage.truncated:
        yield f"There are more than {MOST_EQUILIBRIA} equilibria. The most infected are listed."
    if coverage.continuum:
        yield "Some endemic equilibria form a continuous family, and those are not listed."
    if coverage.empty_state:
        yield "The state with nobody in it is an equilibrium too, and is not listed."


def growth_notes(generation: NextGeneration) -> Iterator[str]:
    disease_free, model = generation.disease_free, generation.disease_free.model
    dilution = np.zeros(len(model.infected))
    changes = []
    for growth in disease_free.growths:
        rate = disease_free.growth_rate(growth)
        dilution[[name in growth.members for name in model.infected]] = rate
        changes.append(
            f"{population_of(model, growth.members[0])} {'grows' if rate > 0 else 'shrinks'} at a "
            f"rate of {abs(rate):.3g} a {model.time_unit}"
        )
    if not changes:
        return
    F, V = generation.matrices
    diluted = V + np.diag(dilution)
    share = ""
    if np.linalg.eigvals(diluted).real.min() > 0:
        value = np.abs(np.linalg.eigvals(np.linalg.solve(diluted, F))).max()
        share = f" For their share of the population, the number is {value:.4g}."
    yield (
        f"Without the disease {listed(changes)}, so there is no disease-free equilibrium. R is for "
        f"the makeup that it settles to, and says whether the number of cases grows.{share}"
    )

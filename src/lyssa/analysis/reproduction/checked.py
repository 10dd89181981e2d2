"""The way from a model to its reproduction number, with a check against the eigenvalues."""

import numpy as np

from lyssa.analysis.equilibria.balance import TRACE, NotDefined
from lyssa.analysis.equilibria.disease_free import disease_free_state
from lyssa.analysis.reproduction.next_generation import NextGeneration
from lyssa.engine.tape.dynamics import dynamics_of
from lyssa.errors import listed
from lyssa.model.model import Model


def generation_of(steady: Model) -> NextGeneration:
    """`steady` has constant rates. Raises NotDefined where there is no trustworthy R."""
    generation = NextGeneration.of(disease_free_state(steady, growing=True))
    require_agreement(steady, generation)
    return generation


def require_agreement(steady: Model, generation: NextGeneration) -> None:
    """R is below 1 just when a trace of infection fades in the equations as they are written.

    This takes nothing from the reading of the model, so it catches one that is wrong.
    """
    disease_free, infected = generation.disease_free, generation.positions
    dynamics, parameters = dynamics_of(steady), disease_free.balance.parameters
    state, value = generation.seeded(), generation.value()
    if dynamics.change(0, disease_free.state, parameters)[infected].any() or abs(value - 1) < 1e-6:
        return  # with importation, this is not a steady state of the written equations
    slopes = dynamics.jacobian(0, state, parameters)
    if not np.isfinite(slopes[infected]).all():
        return
    slopes[np.abs(slopes) < TRACE**0.45] = 0
    feeding = [
        column
        for column in disease_free.balance.positions
        if slopes[infected, column].any() and not disease_free.state[column]
    ]
    rows = [*infected, *feeding]
    block = np.nan_to_num(slopes[np.ix_(rows, rows)])
    growth = np.linalg.eigvals(block).real.max()
    if abs(growth) > 1e-11 * np.abs(block).max() and (growth > 0) != (value > 1):
        names = listed(steady.compartments[column] for column in feeding)
        raise NotDefined(
            f"The next-generation matrices say that infection {'spreads' if value > 1 else 'fades'}"
            ", and the eigenvalues say the opposite, so R is withheld. Add "
            f'{names or "every compartment that carries infection"} to "infected".'
        )

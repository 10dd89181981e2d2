"""The model that a fit saves."""

from collections.abc import Mapping
from dataclasses import replace

from lyssa.fitting.maximum import Optimum
from lyssa.fitting.problem import Problem
from lyssa.fitting.results import Estimate
from lyssa.fitting.sampling import Chains
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model

_SAVED_DRAWS = 500


def fitted_model(
    problem: Problem, estimates: Mapping[str, Estimate], best: Optimum, draws: Chains, source: str
) -> Model:
    """At the best fit, which unlike the separate medians is sure to be one that fits."""
    values = {
        name: float(f"{column[0]:.10g}") for name, column in problem.table(best.point[None]).items()
    }
    model = problem.model.with_parameters(values)
    parameters = dict(model.parameters)
    for name in values.keys() & parameters.keys():
        ends = (values[name], estimates[name].low or 0, estimates[name].high or 0)
        parameters[name] = replace(
            parameters[name],
            range=(min(ends), max(ends)),
            source=f"Fitted to {source}",
            illustrative=False,
            distribution="uniform",
        )
    columns = problem.table(draws.points[:_SAVED_DRAWS]).items()
    observations = problem.observations
    return replace(
        model,
        parameters=FrozenMap(parameters),
        draws=FrozenMap(
            (name, tuple(float(f"{v:.8g}") for v in column)) for name, column in columns
        ),
        start=model.start or observations.start,
        horizon=observations.edges[-1],
    )

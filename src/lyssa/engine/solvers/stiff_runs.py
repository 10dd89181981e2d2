"""Redo one run of an ensemble with SciPy's stiff solvers."""

from collections.abc import Mapping

import numpy as np

from lyssa.engine.outputs import Output
from lyssa.engine.solvers.schedule import nearby_stop, segments, snapped
from lyssa.errors import LyssaError
from lyssa.model.model import Model
from lyssa.vector import Vector


def redo(
    model: Model,
    values: Mapping[str, float],
    strategy: str | None,
    times: Vector,
    outputs: Mapping[str, Output],
) -> Vector | str:
    """The outputs by time, or why the run has none."""
    from lyssa.engine.solvers.integration import Integration

    try:
        plan = model.strategy(strategy)
        model = model.with_parameters(values).with_settings(plan.settings)
        schedule = segments(model, plan, nearby_stop(model, plan, times[-1]))
        counters = [output.flows for output in outputs.values()]
        table = Integration(model, schedule, counters).table(snapped(times.copy(), schedule))
    except LyssaError as error:
        return str(error).replace("\n", ": ")
    size = len(model.compartments)
    return np.column_stack(
        [
            table[:, size + index]
            if output.flows
            else table[:, [model.compartments.index(n) for n in output.compartments]].sum(axis=1)
            for index, output in enumerate(outputs.values())
        ]
    )

"""One run on the compiled engine, for a caller that will ask again at other values."""

from dataclasses import dataclass

from lyssa.engine.ensembles.ensemble import Ensemble
from lyssa.engine.ensembles.executors import executor
from lyssa.engine.outputs import columns
from lyssa.engine.solvers.run import output_times
from lyssa.errors import ComputationError
from lyssa.model.expressions import quantities
from lyssa.model.model import Model
from lyssa.vector import Vector


@dataclass(frozen=True, eq=False)
class QuickRun:
    model: Model
    times: Vector
    compartments: dict[str, Vector]


def quick_run(model: Model, until: quantities.Value | None, strategy: str | None) -> QuickRun:
    """At the times that `simulate` gives. Only a model's first run pays for compiling it."""
    recorded = columns(model, model.compartments)
    _, times = output_times(model, until, None, len(recorded))
    ensemble = Ensemble(model, {}, 1, times, recorded, strategy=strategy, rtol=1e-8)
    result = ensemble.empty_result()
    with executor(1, None) as pool:
        for chunk in ensemble.chunks(pool, result):
            if chunk.failures:
                raise ComputationError(chunk.failures[0])
    return QuickRun(model, times, {name: result[:, row, 0] for row, name in enumerate(recorded)})

import numpy as np
import pytest

from lyssa.engine.ensembles.chunks import RunningChunk, run_chunk
from lyssa.engine.ensembles.ensemble import Ensemble
from lyssa.engine.outputs import columns

MODEL = """format = 1
time_unit = "year"
initial = { X = 500, Y = 0 }
parameters = { rate = 1 }
flows = { move = "X -> Y : rate * X" }
[strategies.busy]
windows = [{ from = 0.3, until = 1, set = { rate = 2 } }]
pulses = [{ at = 0, every = 0.5, move = "Y -> X", share = 0.5 }]
"""


@pytest.mark.parametrize("method", ["equations", "hybrid"])
def test_stopping_at_each_time_changes_nothing(build, method):
    model, times = build(MODEL), np.arange(1, 17) / 8
    ensemble = Ensemble(model, {}, 8, times, columns(model), strategy="busy", method=method, seed=1)
    whole = run_chunk(ensemble.job, ensemble.inputs(0, 8)).values
    chunk = RunningChunk(ensemble.job, ensemble.inputs(0, 8), np.full_like(whole, -1))
    for row in range(len(times)):
        chunk.advance(row)
        assert (chunk.values[row] == whole[row]).all() and (chunk.values[row + 1 :] == -1).all()

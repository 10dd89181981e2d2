"""`simulate_many`: one deterministic run for each row of a table."""

import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lyssa.engine.ensembles.ensemble import Ensemble
from lyssa.engine.ensembles.executors import executor
from lyssa.engine.ensembles.memory import require_memory
from lyssa.engine.outputs import columns
from lyssa.errors import InputError, located
from lyssa.model.expressions import quantities
from lyssa.model.expressions.tokens import plain
from lyssa.model.model import Model, require_model, require_parameter
from lyssa.vector import Vector

if TYPE_CHECKING:
    import xarray as xr


def simulate_many(
    model: Model,
    table: Any,
    times: Iterable[quantities.Value],
    *,
    strategy: str | None = None,
    outputs: Iterable[str] | None = None,
    rtol: float = 1e-6,
    workers: int | None = None,
    cluster: str | None = None,
) -> "xr.Dataset":
    """Solve once for each row of `table`, whose columns are parameters or initial values.

    Each compartment and `total_<flow>` (or only `outputs`) is a variable over (run, time). A run
    that the fast solver cannot finish is redone with the stiff one, and listed in
    `attrs["redone"]`. One that still fails is NaN, with a warning, and is in `attrs["failures"]`.
    """
    import xarray as xr

    varied, runs = read_table(require_model(model), table)
    moments, recorded = _read_times(model, times), columns(model, outputs)
    if not 1e-13 <= rtol <= 1e-2:
        raise InputError(f"Give an rtol from 1e-13 to 0.01, not {rtol}.")
    require_memory(runs * len(moments) * len(recorded), "Ask for fewer runs, times or outputs.")
    ensemble = Ensemble(model, varied, runs, moments, recorded, strategy=strategy, rtol=rtol)
    result, redone, failures = ensemble.empty_result(), list[int](), dict[int, str]()
    with executor(workers, cluster) as pool:
        for chunk in ensemble.chunks(pool, result):
            redone += chunk.redone
            failures |= chunk.failures or {}
    if failures:
        warnings.warn(describe_failures(failures, runs), RuntimeWarning, stacklevel=2)
    return xr.Dataset(
        {name: (("run", "time"), result[:, row, :runs].T) for row, name in enumerate(recorded)},
        {"run": np.arange(runs), "time": moments},
        {"time_unit": model.time_unit, "redone": redone, "failures": failures},
    )


def describe_failures(failures: Mapping[int, str], runs: int) -> str:
    run, reason = next(iter(failures.items()))
    return (
        f"{len(failures):,} of {runs:,} runs failed, and have no values. The first "
        f"is run {run}: {reason}"
    )


def read_table(model: Model, table: Any) -> tuple[dict[str, Vector], int]:
    """From a DataFrame, a dictionary of columns or a list of rows."""
    import pandas as pd

    try:
        frame = pd.DataFrame(table)
    except (ValueError, TypeError):
        raise InputError(
            "Give the table as a DataFrame, equally long columns, or a list of rows."
        ) from None
    if not len(frame) or frame.columns.has_duplicates:
        raise InputError("Give the table at least one row, and each column only once.")
    result = {}
    for label, column in frame.items():
        name = plain(str(label)).strip()
        with located(f'The table\'s column "{label}"'):
            if name not in model.initial:
                require_parameter(name, model.parameters, model.derived)
            if column.dtype.kind in "iuf":
                result[name] = column.to_numpy(dtype=float, na_value=np.nan)
            else:
                result[name] = np.array(
                    [float(quantities.number(v, model.time_unit)) for v in column]
                )
            bad = ~np.isfinite(result[name]) | ((result[name] < 0) & (name in model.initial))
            if bad.any():
                need = "a count of 0 or more" if name in model.initial else "a finite number"
                raise InputError(
                    f"Row {bad.argmax()} has {result[name][bad.argmax()]}. Give it {need}."
                )
    return result, len(frame)


def _read_times(model: Model, times: Iterable[quantities.Value]) -> Vector:
    given = [times] if isinstance(times, str) or not isinstance(times, Iterable) else list(times)
    with located("times"):
        moments = np.array(
            [float(quantities.time(t, model.time_unit) if isinstance(t, str) else t) for t in given]
        )
        if not (
            len(moments)
            and np.isfinite(moments).all()
            and moments[0] >= 0
            and (np.diff(moments) > 0).all()
        ):
            raise InputError("Give one or more times, in rising order, from 0 or later.")
    return moments

"""`simulate`, either once by differential equations or many times by chance events."""

from collections.abc import Sequence

from lyssa.analysis.simulation.stochastic_runs import StochasticRequest, StochasticRuns
from lyssa.engine import outputs
from lyssa.engine.ensembles.seeds import resolve_seed
from lyssa.engine.solvers.run import Run, output_times, solve
from lyssa.errors import InputError, listed
from lyssa.model.expressions.quantities import Value
from lyssa.model.model import Model, require_model

_DEFAULT_RUNS = 100


def simulate(
    model: Model,
    until: Value | None = None,
    step: Value | None = None,
    *,
    strategy: str | None = None,
    allow_negative: bool = False,
    stochastic: bool = False,
    exact: bool = False,
    runs: int | None = None,
    seed: int | None = None,
    summary: bool = False,
    workers: int | None = None,
    cluster: str | None = None,
    also: str | Sequence[str] | None = None,
) -> Run | StochasticRuns:
    """Run the model from time 0 to `until` (its horizon by default), with a row every `step`.

    With `stochastic`, individuals move one by one in each of `runs` runs: by Gillespie's method if
    `exact`, and otherwise with the busy flows leaped. `summary` keeps only bands, in little memory.
    `also` adds columns to a run without chance: derived values, parameters, "R(t)", or a total
    over groups, such as "I" for I[i].
    """
    if stochastic:
        if allow_negative:
            raise InputError("Stochastic counts never go negative. Leave out --allow-negative.")
        if also:
            raise InputError("Stochastic runs give only counts. Leave out --also or --stochastic.")
        count = _DEFAULT_RUNS if runs is None else runs
        request = StochasticRequest(
            require_model(model), strategy, count, resolve_seed(seed), exact
        )
        return request.run(until, step, summary, workers, cluster)
    given = {"exact": exact, "runs": runs, "summary": summary, "cluster": cluster}
    if stray := [f"--{name}" for name, value in given.items() if value not in (None, False)]:
        raise InputError(f"Add --stochastic, or leave out {listed(stray)}.")
    if not also:
        return solve(model, until, step, strategy=strategy, allow_negative=allow_negative)
    from lyssa.analysis.simulation.added_columns import AddedColumns

    added = AddedColumns(require_model(model), also)
    width = 1 + len(outputs.columns(model)) + len(added.names)
    output_times(model, until, step, width)  # refuses a table that would be too large
    return added.added_to(
        solve(model, until, step, strategy=strategy, allow_negative=allow_negative)
    )

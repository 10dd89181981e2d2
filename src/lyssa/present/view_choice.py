"""Which view shows each kind of result.

A result names its view in `_view`, and the type checker sees that the two fit. Testing its class
would mean importing every analysis in order to show one.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias, TypeVar, assert_never

from lyssa.present.render.document import Block

if TYPE_CHECKING:
    from lyssa.analysis.bifurcation.bifurcate import Bifurcation
    from lyssa.analysis.control.compare import Comparison
    from lyssa.analysis.optimal_control.results import OptimalControl
    from lyssa.analysis.proofs.prove import Proof
    from lyssa.analysis.results import Analysis
    from lyssa.analysis.series.series import Series
    from lyssa.analysis.simulation.stochastic_runs import StochasticRuns
    from lyssa.analysis.uncertainty.uncertainty import Uncertainty
    from lyssa.engine.solvers.run import Run
    from lyssa.fitting.results import Fit
    from lyssa.forecasting.results import Forecast
    from lyssa.formats.tables.surveillance import Surveillance
    from lyssa.model.model import Model
    from lyssa.papers.reproduce import Reproduction
    from lyssa.planning.results import Appraisal

Result: TypeAlias = """(
    Model | Appraisal | Run | Surveillance | StochasticRuns | Proof | Bifurcation
    | Comparison | Analysis | Uncertainty | Series | Reproduction | Fit | Forecast | OptimalControl
)"""
Shown = TypeVar("Shown", contravariant=True)


class _Describes(Protocol[Shown]):
    def describe(self, result: Shown, /) -> list[Block]: ...


class _Draws(_Describes[Shown], Protocol[Shown]):
    def draw_axes(self, result: Shown, axes: Any, /) -> None: ...

    def draw_figure(self, result: Shown, figure: Any, /) -> None: ...


class View(NamedTuple):
    describe: Callable[[], list[Block]]
    draw_axes: Callable[[Any], None] | None = None
    draw_figure: Callable[[Any], None] | None = None


def _described(result: Shown, view: _Describes[Shown]) -> View:
    return View(partial(view.describe, result))


def _drawn(result: Shown, view: _Draws[Shown]) -> View:
    return View(
        partial(view.describe, result),
        partial(view.draw_axes, result),
        partial(view.draw_figure, result),
    )


def view_of(result: Result) -> View:
    if result._view == "model":
        from lyssa.present.views import model

        return _described(result, model)
    if result._view == "appraisal":
        from lyssa.present.views import appraisal

        return _drawn(result, appraisal)
    if result._view == "run":
        from lyssa.present.views.runs import run

        return _drawn(result, run)
    if result._view == "surveillance":
        from lyssa.present.views.records import surveillance

        return _described(result, surveillance)
    if result._view == "stochastic_runs":
        from lyssa.present.views.runs import stochastic_runs

        return _drawn(result, stochastic_runs)
    if result._view == "proof":
        from lyssa.present.views.proofs import proof

        return _described(result, proof)
    if result._view == "bifurcation":
        from lyssa.present.views import bifurcation

        return _drawn(result, bifurcation)
    if result._view == "comparison":
        from lyssa.present.views.runs import comparison

        return _drawn(result, comparison)
    if result._view == "analysis":
        from lyssa.present.views import analysis

        return _drawn(result, analysis)
    if result._view == "uncertainty":
        from lyssa.present.views.runs import uncertainty

        return _drawn(result, uncertainty)
    if result._view == "series":
        from lyssa.present.views.runs import series

        return _drawn(result, series)
    if result._view == "reproduction":
        from lyssa.present.views import reproduction

        return _described(result, reproduction)
    if result._view == "fit":
        from lyssa.present.views.records import fit

        return _drawn(result, fit)
    if result._view == "forecast":
        from lyssa.present.views.records import forecast

        return _drawn(result, forecast)
    if result._view == "optimal_control":
        from lyssa.present.views import optimal_control

        return _drawn(result, optimal_control)
    assert_never(result)

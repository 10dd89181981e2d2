"""Lyssa: model and control dog rabies.

>>> import lyssa
>>> model = lyssa.load("arusha").with_parameters(sigma_s=0.6)
>>> lyssa.analyze(model).reproduction_number.value < 1
True
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lyssa.errors import ComputationError, InputError, LyssaError

if TYPE_CHECKING:
    from lyssa.analysis.analyze import analyze
    from lyssa.analysis.bifurcation.bifurcate import bifurcate
    from lyssa.analysis.control.compare import compare
    from lyssa.analysis.optimal_control.optimize import optimize
    from lyssa.analysis.proofs.prove import prove
    from lyssa.analysis.series.series import series
    from lyssa.analysis.simulation.simulate import simulate
    from lyssa.analysis.uncertainty.uncertainty import uncertainty
    from lyssa.engine.ensembles.simulate_many import simulate_many
    from lyssa.fitting.fit import fit
    from lyssa.forecasting.forecast import forecast
    from lyssa.formats.convert import convert
    from lyssa.formats.models.catalog import models
    from lyssa.formats.models.load import load
    from lyssa.formats.tables.data import data
    from lyssa.model.model import Model
    from lyssa.papers.reproduce import reproduce
    from lyssa.planning.plan import plan
    from lyssa.present.report import report
    from lyssa.web.serve import serve

__version__ = "0.1.0"

__all__ = [
    "ComputationError",
    "InputError",
    "LyssaError",
    "Model",
    "analyze",
    "bifurcate",
    "compare",
    "convert",
    "data",
    "fit",
    "forecast",
    "load",
    "models",
    "optimize",
    "plan",
    "prove",
    "report",
    "reproduce",
    "series",
    "serve",
    "simulate",
    "simulate_many",
    "uncertainty",
]

# Imported on first use, so that `lyssa --help` does not wait for SymPy and SciPy.
_HOMES = {
    "Model": "model.model",
    "analyze": "analysis.analyze",
    "bifurcate": "analysis.bifurcation.bifurcate",
    "compare": "analysis.control.compare",
    "convert": "formats.convert",
    "data": "formats.tables.data",
    "fit": "fitting.fit",
    "forecast": "forecasting.forecast",
    "load": "formats.models.load",
    "models": "formats.models.catalog",
    "optimize": "analysis.optimal_control.optimize",
    "plan": "planning.plan",
    "prove": "analysis.proofs.prove",
    "report": "present.report",
    "reproduce": "papers.reproduce",
    "series": "analysis.series.series",
    "serve": "web.serve",
    "simulate": "analysis.simulation.simulate",
    "simulate_many": "engine.ensembles.simulate_many",
    "uncertainty": "analysis.uncertainty.uncertainty",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lyssa' has no attribute {name!r}")
    return getattr(import_module(f"lyssa.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)

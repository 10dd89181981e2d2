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
    from lyssa.analysis.bifurcation import bifurcate
    from lyssa.analysis.comparison import compare
    from lyssa.analysis.homotopy import series
    from lyssa.analysis.proofs.theorems import prove
    from lyssa.analysis.stochastic import simulate
    from lyssa.analysis.summary import analyze
    from lyssa.analysis.uncertain import uncertainty
    from lyssa.catalog import load, models
    from lyssa.catalog.conversion import convert
    from lyssa.engine.many import simulate_many
    from lyssa.fitting.estimation import fit
    from lyssa.formats.tables import data
    from lyssa.model.model import Model
    from lyssa.papers.reproduction import reproduce
    from lyssa.planning.appraisal import plan
    from lyssa.present.report import report
    from lyssa.web.server import serve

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
    "load",
    "models",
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
    "analyze": "analysis.summary",
    "bifurcate": "analysis.bifurcation",
    "compare": "analysis.comparison",
    "convert": "catalog.conversion",
    "data": "formats.tables",
    "fit": "fitting.estimation",
    "load": "catalog",
    "models": "catalog",
    "plan": "planning.appraisal",
    "prove": "analysis.proofs.theorems",
    "report": "present.report",
    "reproduce": "papers.reproduction",
    "series": "analysis.homotopy",
    "serve": "web.server",
    "simulate": "analysis.stochastic",
    "simulate_many": "engine.many",
    "uncertainty": "analysis.uncertain",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lyssa' has no attribute {name!r}")
    return getattr(import_module(f"lyssa.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)

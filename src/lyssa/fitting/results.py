"""What a fit gives."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal

from lyssa.fitting.forecasts import Scores
from lyssa.fitting.observations import Observations
from lyssa.formats.models.writer import model_text
from lyssa.formats.output import replacing
from lyssa.model.model import Model
from lyssa.results import Plottable, Tabular, as_json
from lyssa.vector import Vector


@dataclass(frozen=True)
class Estimate:
    """With its 95% interval. All None where the quantity is not defined."""

    value: float | None = None
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class IntervalCaution:
    """Why the intervals of a fit cannot be taken as they stand."""

    label: str
    """What stands beside each interval, such as "too narrow"."""
    reason: str


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Plottable, Tabular):
    _view: ClassVar[Literal["fit"]] = "fit"

    model: Model
    """At the estimates, with joint draws of them. Any function of Lyssa takes it."""
    method: str
    likelihood: str
    seed: int
    estimates: Mapping[str, Estimate]
    reproduction_number: Estimate
    reproduction_number_without_controls: Estimate
    dispersion: Mapping[str, float]
    log_likelihood: float
    observations: Observations
    fitted_periods: int
    """The later ones were held out."""
    expected: Vector
    residuals: Vector
    """Both by series and period."""
    bands: Vector
    """The 2.5%, 25%, 75% and 97.5% points of the predicted counts, each by series and period."""
    holdout: Scores | None
    backtest: Scores | None
    convergence: Mapping[str, Any] | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    interval_caution: IntervalCaution | None = None
    periodic_reproduction_number: float | None = None
    """Over a whole cycle of seasons or rounds, at the best fit."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model as a model file."""
        text = model_text(self.model)
        with replacing(Path(os.path.expanduser(path))) as file:
            file.write(text)

    def _series(self, row: int) -> dict[str, list[float | None]]:
        parts = {
            "observed": self.observations.counts[row],
            "expected": self.expected[row],
            "low": self.bands[0, row],
            "high": self.bands[-1, row],
            "residual": self.residuals[row],
        }
        return {
            name: [v if v == v else None for v in values.tolist()] for name, values in parts.items()
        }

    def to_rows(self) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
        starts = [float(edge) for edge in self.observations.edges[:-1]]
        rows = (
            (column, *values)
            for row, column in enumerate(self.observations.columns)
            for values in zip(starts, *self._series(row).values(), strict=True)
        )
        return ("series", "time", *self._series(0)), rows

    def is_fixed(self, number: Estimate) -> bool:
        """Whether no estimate moves this reproduction number.

        Its interval then has no width, but so has every interval when the chains are stuck.
        """
        own, *others = (
            math.isclose(each.low or 0, each.high or 0, rel_tol=1e-7)
            for each in (number, *self.estimates.values())
        )
        return number.value is None or (own and not all(others))

    def _interval(self, estimate: Estimate, is_fixed: bool = False) -> dict[str, Any]:
        caution = None if is_fixed else self.interval_caution
        return as_json(estimate) | ({"caution": as_json(caution)} if caution else {})

    def to_dict(self) -> dict[str, Any]:
        numbers = {
            "reproduction_number": self.reproduction_number,
            "reproduction_number_without_controls": self.reproduction_number_without_controls,
        }
        rest = (
            "dispersion log_likelihood fitted_periods holdout backtest convergence notes warnings"
        )
        return {
            "model": self.model.name,
            **{key: getattr(self, key) for key in ("method", "likelihood", "seed")},
            "estimates": {name: self._interval(each) for name, each in self.estimates.items()},
            **{key: self._interval(each, self.is_fixed(each)) for key, each in numbers.items()},
            "periodic_reproduction_number": self.periodic_reproduction_number,
            **{key: as_json(getattr(self, key)) for key in rest.split()},
            "times": [float(edge) for edge in self.observations.edges[:-1]],
            "series": {
                column: self._series(row) for row, column in enumerate(self.observations.columns)
            },
        }

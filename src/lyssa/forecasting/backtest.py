"""Score forecasts from past origins, beside two that need no model."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple

import numpy as np

from lyssa.errors import listed
from lyssa.fitting.scores import crps
from lyssa.forecasting.results import Backtest, Errors, PastForecast, Start
from lyssa.vector import Vector

_RESAMPLES, _FEW_ORIGINS = 200, 3


def quantiles(sample: Vector, levels: Sequence[float]) -> Vector:
    """Whole numbers, along the first axis."""
    return np.quantile(sample, levels, axis=0, method="inverted_cdf")


def score(
    start: Start,
    futures: tuple[Vector, Iterator[Vector]],
    seen: Vector,
    last_year: Vector,
    generator: np.random.Generator,
) -> PastForecast | None:
    """Counts are by period and area. One is scored only where last year's is known too."""
    totals, by_area = futures
    same = last_year[np.arange(len(seen)) % len(last_year)]
    scored = ~np.isnan(seen + same)
    if not scored.any():
        return None
    seen, same, periods = np.where(scored, seen, 0), np.where(scored, same, 0), scored.any(axis=1)
    sums, partial = np.zeros(()), []
    for counts, own in zip(by_area if seen.shape[1] > 1 else (), scored, strict=False):
        sums = sums + counts * own
        partial.append(counts @ own)
    paths = (totals if scored[periods].all() else np.array(partial))[periods].T
    recent = _filled(last_year)
    observed, (low, high) = seen.sum(axis=1)[periods], quantiles(paths, [0.05, 0.95])
    errors = _errors(paths, same.sum(axis=1)[periods], recent @ scored[periods].T, observed)
    area_errors = None
    if seen.shape[1] > 1:
        picks = generator.integers(len(recent), size=(len(seen), _RESAMPLES))
        resampled = sum(recent[own] * mask for own, mask in zip(picks, scored, strict=True))
        parts = sums, same.sum(axis=0), np.asarray(resampled), seen.sum(axis=0)
        area_errors = _errors(*(part[..., scored.any(axis=0)] for part in parts))
    whole = paths.sum(axis=1)
    lowest, highest = quantiles(whole, [0.05, 0.95]).tolist()
    held = float(((low <= observed) & (observed <= high)).mean())
    return PastForecast(
        start, len(observed), errors, held, float(observed.sum()), float(whole.mean()), lowest,
        highest, area_errors,
    )  # fmt: skip


def _filled(counts: Vector) -> Vector:
    """The periods that any area reported, with each area's mean in its gaps."""
    known = ~np.isnan(counts)
    means = np.nansum(counts, axis=0) / known.sum(axis=0).clip(1)
    return np.where(known, counts, means)[known.any(axis=1)]


def _errors(model: Vector, same: Vector, recent: Vector, observed: Vector) -> Errors:
    return Errors(*(float(crps(own, observed).mean()) for own in (model, same[None], recent)))


def summarize(origins: Sequence[PastForecast]) -> Backtest:
    weights = [origin.periods for origin in origins]
    errors = Errors(*np.average([astuple(o.crps) for o in origins], 0, weights).tolist())
    by_area = [astuple(o.area_crps) for o in origins if o.area_crps]
    return Backtest(
        errors,
        float(np.average([o.coverage_90 for o in origins], weights=weights)),
        sum(weights),
        sum(o.low <= o.observed <= o.high for o in origins),
        Errors(*np.mean(by_area, axis=0).tolist()) if by_area else None,
        tuple(origins),
        _verdict(errors, len(origins)),
    )


def unbeaten(errors: Errors) -> str:
    """The simple forecasts that did as well, in words."""
    rivals = {
        '"same as last year"': errors.same_as_last_year,
        "the spread of the last year's counts": errors.recent_spread,
    }
    return listed((name for name, error in rivals.items() if error <= errors.model), "or")


def _verdict(errors: Errors, origins: int) -> str:
    tried = f"Tried from {origins} past {'date' if origins == 1 else 'dates'}, this forecast"
    doubt = " That is too few tries to be sure." * (origins < _FEW_ORIGINS)
    if rivals := unbeaten(errors):
        return f"{tried} did no better than {rivals}.{doubt}"
    gain = 1 - errors.model / min(errors.same_as_last_year, errors.recent_spread)
    if gain < 0.05:
        return f"{tried} did about as well as the better of two that need no model.{doubt}"
    return f"{tried} had {gain:.0%} less error than the better of two that need no model.{doubt}"

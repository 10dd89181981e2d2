"""Invented tables of counts, and their forecasts."""

import numpy as np
import pandas as pd

import lyssa


def monthly_table(counts, first="2010-01"):
    """One series, or a column for each of the places A, B, ..."""
    counts = np.array(counts, float)
    months = pd.period_range(first, periods=len(counts), freq="M").astype(str)
    if counts.ndim == 1:
        return pd.DataFrame({"month": months, "cases": counts})
    places = [chr(ord("A") + index) for index in range(counts.shape[1])]
    return pd.DataFrame(
        {
            "month": np.repeat(months, len(places)),
            "village": np.tile(places, len(counts)),
            "cases": counts.ravel(),
        }
    )


def forecast_of(counts, **options):
    by = {"by": "village"} if np.ndim(counts) == 2 else {}
    return lyssa.forecast(monthly_table(counts), **{"seed": 1, "backtest": 0} | by | options)


def poisson(means, seed=0):
    return np.random.default_rng(seed).poisson(means).astype(float)


def means(result):
    return np.array([period.mean for period in result.total])

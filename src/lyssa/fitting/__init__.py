"""Likelihoods, estimation and forecasts."""

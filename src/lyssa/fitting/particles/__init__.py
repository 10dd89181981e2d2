"""Fit the stochastic model itself, by a particle filter inside MCMC."""

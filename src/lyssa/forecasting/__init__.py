"""Forecasts of counts that need no model file, and their backtests."""

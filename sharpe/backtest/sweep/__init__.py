"""Backtests over a grid of settings."""

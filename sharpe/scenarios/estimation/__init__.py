"""Means and covariances from past returns alone."""

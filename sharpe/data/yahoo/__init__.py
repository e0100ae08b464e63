"""Prices from Yahoo, through a cache."""

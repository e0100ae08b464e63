"""Cells to series: which layout a table has, and what its numbers are."""

"""Calendars, gaps and quality: the same checks for files, Yahoo and DataFrames."""

"""Bytes to cells: sources, encodings, delimiters, numbers, dates and the words of headers."""

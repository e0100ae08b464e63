"""The walk through the rows: the rules that decide, and the books that they keep."""

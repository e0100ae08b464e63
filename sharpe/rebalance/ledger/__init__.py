"""The state folder and its record of runs."""

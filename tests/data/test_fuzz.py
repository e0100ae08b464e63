"""A short run of scripts/fuzz.py, whose long runs are made by hand."""

import runpy
from pathlib import Path

import pytest

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "fuzz.py"))


@pytest.mark.parametrize("target", SCRIPT["TARGETS"])
def test_mutated_input_is_read_or_refused(target):
    outcomes = [SCRIPT["attempt"](target, str(seed)) for seed in range(40)]
    assert [(content, error) for content, error in outcomes if error] == []


def test_a_crash_is_noticed(monkeypatch):
    monkeypatch.setitem(SCRIPT["TARGETS"], "broken", (lambda content, _: content[10**6], ["a"]))
    assert isinstance(SCRIPT["attempt"]("broken", "0")[1], IndexError)

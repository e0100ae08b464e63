import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "reproduce_paper.py"))


def run(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["reproduce_paper.py", *map(str, arguments)])
    SCRIPT["main"]()


def test_a_short_run_writes_the_tables_and_the_figures(monkeypatch, tmp_path, capsys):
    run(monkeypatch, "--trials", 2, "--rho", 100, "--out", tmp_path)
    trials = pd.read_csv(tmp_path / "trials.csv")
    ours = trials[trials.method == "e-PSG"]
    assert len(ours) == 4
    assert ours.converged.all()
    assert ours.error[ours.recovered].max() < 1e-9
    report = (tmp_path / "tables.md").read_text(encoding="utf-8")
    assert report.strip() == capsys.readouterr().out.strip()
    for _, runs in ours.groupby("support"):
        assert f"| e-PSG | {runs.recovered.sum()}/2 |" in report
    page = (tmp_path / "figures.html").read_text(encoding="utf-8")
    assert all(f"Figure {number}." in page for number in (1, 2, 3))


@pytest.mark.parametrize("trial", range(5))
def test_separated_signals_are_as_described(trial):
    polyhedron, signal = SCRIPT["sensing_problem"](0, trial, 20)
    support = signal.nonzero()[0]
    assert (len(support), abs(signal).max(), polyhedron.rows.shape) == (12, 1, (64, 1024))
    assert np.diff(support).min() >= 20
    assert polyhedron.contains(signal)


def test_the_speed_table_compares_the_same_trials():
    trials = pd.DataFrame(
        {
            "support": "random",
            "trial": [0, 1, 0, 1],
            "method": ["e-PSG", "e-PSG", "ADMM", "ADMM"],
            "ms": [1.0, 4.0, 10.0, 90.0],
            "converged": [True, True, True, False],
            "start_recovered": [True, False, True, False],
            "start_ms": 7.0,
        }
    )
    last = SCRIPT["speed_table"](trials).splitlines()[-1]
    assert last == "| ADMM | 20.0× (2) | 10.0× (1) | 22.5× (1) |  | 6.0× |"


def test_a_bad_flag_is_refused(monkeypatch, capsys):
    with pytest.raises(SystemExit, match="2"):
        run(monkeypatch, "--trials", 0)
    assert "must be positive" in capsys.readouterr().err

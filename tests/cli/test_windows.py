"""What Windows' shells and code pages leave to the command itself."""

import io
import sys

import pytest

from sharpe.cli import main
from tests.cli.running import run


def test_redirected_output_is_utf_8(monkeypatch):
    streams = [io.TextIOWrapper(io.BytesIO(), "cp1252") for _ in range(2)]
    monkeypatch.setattr(sys, "stdout", streams[0])
    monkeypatch.setattr(sys, "stderr", streams[1])
    with pytest.raises(SystemExit):
        main(["data", "--csv", "--rename", "Hlth=医薬 é"])
    for stream in streams:
        stream.flush()
        assert "医薬 é" in stream.buffer.getvalue().decode()


def test_the_home_folder_is_expanded_in_every_path(tmp_path, monkeypatch):
    home, here = tmp_path / "home", tmp_path / "here"
    here.mkdir()
    monkeypatch.chdir(here)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    assert run("optimize", "--out", "~/result").code == 0
    assert run("verify", "~/result").code == 0
    quick = ("--start", "2005", "--strategies", "equal-weight")
    assert run("backtest", *quick, "--out=~/test").code == 0
    assert {path.name for path in home.iterdir()} == {"result", "test"}
    again = run("optimize", "--current", "~/result/weights.csv", "--out", "~/result")
    assert "would replace the input" in again.err
    assert not list(here.iterdir())

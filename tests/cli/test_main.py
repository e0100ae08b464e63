import os
import re
import shlex
import subprocess
import sys

import pytest

import sharpe
from sharpe.cli import COMMANDS, output
from sharpe.text import TextTable
from tests.cli.running import run


def test_no_arguments_list_the_commands():
    shown = run()
    assert shown.code == 0
    assert all(name in shown.out for name in COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help_with_examples_and_no_python_types(name):
    shown = run(name, "--help")
    assert (shown.code, shown.err) == (0, "")
    assert not re.search(r"<\w+>|\b(INTEGER|TEXT|FLOAT|PATH|None|str|bool)\b", shown.out)
    examples = re.findall(rf"^  sharpe {name}\b(.*)", shown.out, re.MULTILINE)
    flags = {word for line in examples for word in shlex.split(line) if word.startswith("--")}
    assert examples
    assert flags <= set(re.findall(r"^  (--[\w-]+)", shown.out, re.MULTILINE))


def test_version():
    assert run("--version").out == f"robust-sharpe {sharpe.__version__}\n"


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "sharpe", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}


def test_help_waits_for_no_heavy_library():
    assert imported_by("--help") & {"typer", "numpy", "pandas", "pydantic"} == {"typer"}


def test_optimize_loads_only_what_it_uses():
    heavy = {"daqp", "cvxpy", "plotly", "streamlit", "yfinance"}
    assert imported_by("optimize") & heavy == {"daqp"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["optimise"], "optimize"),
        (["optimize", "--max-wieght", "0.1"], "--max-weight"),
        (["optimize", "--window"], "sharpe optimize --help"),
        (["verify"], "DIR"),
    ],
)
def test_a_usage_error_points_the_way(arguments, message):
    failed = run(*arguments)
    assert (failed.code, failed.out) == (2, "")
    assert message in failed.err


def test_an_error_under_json_is_the_one_document():
    failed = run("optimize", "absent.csv", "--json")
    error = failed.json["error"]
    assert failed.code == error["exit_code"] == 2
    assert "absent.csv" in error["message"]
    assert error["message"] in failed.err
    (notice,) = failed.json["notices"]
    assert (notice["code"], notice["severity"]) == ("input-error", "grave")
    assert failed.json["warnings"] == [notice["message"]] == [error["message"]]


def test_init_and_verify_carry_notices_too(tmp_path):
    run("optimize", "--out", tmp_path)
    for document in (run("init", "--json").json, run("verify", tmp_path, "--json").json):
        assert document["notices"] == document["warnings"] == []


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        (KeyError("x"), 1, "SHARPE_DEBUG=1"),
        (MemoryError(), 1, "Out of memory"),
        (KeyboardInterrupt(), 130, ""),
        (sharpe.DataUnavailableError("stale"), 5, "Error: stale"),
        (sharpe.StateLockedError("busy"), 6, "Error: busy"),
    ],
)
def test_a_failure_is_a_message_and_an_exit_code(monkeypatch, error, code, message):
    def fail(*arguments, **keywords):
        raise error

    monkeypatch.setattr("sharpe.strategy.load_settings", fail)
    failed = run("init")
    assert failed.code == code
    assert message in failed.err
    assert "Traceback" not in failed.err


def test_a_reader_that_leaves_early_causes_no_complaint():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "sharpe", "init", "--out", "-"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


def test_tables_line_up_wide_characters_and_spell_out_controls(capsys):
    output.table(TextTable("", ("Asset", "Weight"), (("トヨタ", "1%"), ("a\x1b[2J", "10%"))))
    assert capsys.readouterr().out.splitlines()[1:] == [
        "Asset     Weight",
        "--------  ------",
        "トヨタ        1%",
        "a\\x1b[2J     10%",
    ]


def test_a_switch_shows_no_value_in_the_help():
    text = run("optimize", "--help").out
    assert "--explain" in text
    assert "<bool>" not in text

"""Runs the commands in the scheduler examples, with a home folder set up as they describe."""

import configparser
import os
import re
import runpy
import subprocess
import sys
import textwrap
from pathlib import Path

import pandas as pd
import pytest

from tests.rebalance.desk import Desk

ROOT = Path(__file__).parent.parent.parent
EXAMPLES = ROOT / "scripts" / "scheduler"

needs_a_shell = pytest.mark.skipif(sys.platform == "win32", reason="the examples are for Unix")


@pytest.fixture
def portfolio(tmp_path):
    command = tmp_path / "portfolio" / ".venv" / "bin" / "sharpe"
    command.parent.mkdir(parents=True)
    command.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m sharpe "$@"\n')
    command.chmod(0o755)
    desk = Desk(tmp_path / "portfolio")
    days = pd.bdate_range(end=pd.Timestamp.today().normalize(), periods=len(desk.prices))
    desk.quote(desk.prices.set_axis(days.rename("date")))
    return desk


def shell(script, desk, folder, **variables):
    path = f"{desk.folder}/.venv/bin:{os.defpath}"
    environment = {"HOME": str(desk.folder.parent), "PATH": path, **variables}
    done = subprocess.run(
        ["sh", "-ec", script], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@needs_a_shell
def test_cron_and_systemd_share_one_ledger(portfolio, tmp_path):
    command = (EXAMPLES / "crontab").read_text().splitlines()[-1].split(maxsplit=5)[5]
    assert "Run 1." in shell(command, portfolio, tmp_path)
    unit = configparser.ConfigParser(interpolation=None)
    unit.read(EXAMPLES / "sharpe-rebalance.service")
    command = unit["Service"]["ExecStart"].replace("%h", '"$HOME"')
    assert "Already done" in shell(command, portfolio, "/")

    mail = portfolio.folder / ".venv" / "bin" / "mail"
    mail.write_text("#!/bin/sh\ncat\n")
    mail.chmod(0o755)
    (unsent := portfolio.folder / "unsent.txt").write_text("orders")
    assert shell(unit["Service"]["ExecStopPost"].removeprefix("-"), portfolio, "/") == "orders"
    assert not unsent.exists()


def test_the_script_hands_each_order_over_once(desk):
    script = runpy.run_path(str(EXAMPLES / "place_orders.py"))
    outbox = desk.folder / "outbox"
    assert script["main"]([str(desk.config), str(outbox), "--as-of", "2023-03-01"]) == 0
    orders = desk.runs()[0].plan.orders
    assert {path.name for path in outbox.iterdir()} == {f"1-{o.symbol}.json" for o in orders}

    # As if it had been killed before the first order: only that one is placed the next day.
    placed, broker = [], script["Outbox"](outbox)
    (outbox / f"1-{orders[0].symbol}.json").unlink()
    broker.place = lambda run, order: placed.append((run, order["symbol"]))
    script["act_on"](desk.run("--json", day="2023-03-02").json, broker)
    script["act_on"](desk.run("--json", day="2023-03-20").json, broker)  # too old by then
    assert placed == [(1, orders[0].symbol)]


@needs_a_shell
def test_the_workflow_pushes_the_state_and_shows_the_orders(portfolio, tmp_path):
    setup = """git init -q --bare ../origin; git init -q; git add *.csv *.toml
    git -c user.name=a -c user.email=a@example.com commit -qm Start
    git remote add origin ../origin; git push -qu origin HEAD"""
    shell(setup, portfolio, portfolio.folder)
    workflow = (EXAMPLES / "github-actions.yml").read_text()
    steps = re.findall(r"run: \|\n((?: {10}.*\n)+)", workflow)
    summary = tmp_path / "step-summary"
    variables = {"RUNNER_TEMP": str(tmp_path), "GITHUB_STEP_SUMMARY": str(summary)}
    for step in steps:
        shell(textwrap.dedent(step), portfolio, portfolio.folder, **variables)
    assert summary.read_text().startswith("    Run 1.")
    assert (tmp_path / "issue.md").read_text() == summary.read_text()
    pushed = shell("git ls-tree -r --name-only HEAD", portfolio, tmp_path / "origin")
    assert "sharpe-state/ledger.sqlite" in pushed


def test_the_simulation_is_labelled_and_its_prices_are_the_seeds(tmp_path, capsys):
    script = runpy.run_path(str(ROOT / "scripts" / "simulate_rebalancing.py"))
    stored = pd.read_csv(ROOT / "data" / "simulated-prices.csv", index_col=0)
    assert stored.to_numpy() == pytest.approx(script["simulated_prices"]().to_numpy())
    script["simulate"](tmp_path, "2024-01-30", "2024-02-02")
    printed = capsys.readouterr().out
    assert printed.startswith("SIMULATED")
    assert printed.endswith("2 orders, 2 within-band\n2 of 2 stored decisions verified.\n")

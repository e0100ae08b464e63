import ast
import json
import pickle
import re
from pathlib import Path

import pandas as pd
import pytest

import sharpe
from sharpe import Notice
from sharpe.cli.options import as_flag
from sharpe.notices import notice_fields, ranked
from sharpe.strategy.settings.root import DESCRIBED
from sharpe.ui.labels import as_control
from sharpe.wording import option, worded
from tests.cli.running import run
from tests.data.reading import random_prices

SOURCES = sorted(Path(sharpe.__file__).parent.rglob("*.py"))


def test_the_gravest_comes_first_and_a_thousand_alike_become_one():
    stale = [Notice(f"A{n} is stale.", "stale", assets=[f"A{n}"]) for n in range(1000)]
    grave = Notice("6 of your 7 assets were left out.", "left-out", "grave")
    first, second, third, last = ranked(
        [Notice("FYI.", "x", "info"), *stale, "Plain.", grave, grave]
    )
    assert (first, third, last) == (grave, "Plain.", "FYI.")
    assert second.startswith("A0 is stale. There are 999 more like this, for A1, A2")
    assert (second.code, len(second.assets)) == ("stale", 1000)


def test_notices_that_name_no_asset_are_never_merged():
    notices = [Notice(f"Reading {n}.", "reading") for n in range(9)]
    assert list(ranked(notices)) == notices


def test_a_notice_survives_json_and_pickle():
    notice = Notice("Cash.", "cash", "info", assets=["BIL"], setting="data.risk_free", value="BIL")
    document = json.loads(json.dumps(notice_fields([notice])))
    assert document["warnings"] == ["Cash."]
    for copy in (Notice(**document["notices"][0]), pickle.loads(pickle.dumps(notice))):
        assert (copy, vars(copy)) == (notice, vars(notice))


def test_each_surface_words_a_remedy_in_its_own_terms():
    assert option("data.resample", "weekly", "monthly") == "resample='weekly' or 'monthly'"
    with worded(as_flag):
        assert option("data.resample", "weekly", "monthly") == "--resample weekly or monthly"
        assert option("costs.in_objective", False) == "--set costs.in_objective=false"
        assert option("constraints.linear.beta.column") == "constraints.linear.beta.column"
    with worded(as_control):
        assert option("data.resample", "weekly") == "“Resample” set to weekly"
    assert option("data.resample") == "`resample`"


def test_the_library_names_no_flag_and_only_settings_that_exist():
    faults = []
    for path in SOURCES:
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        exempt = {id(node.value) for node in nodes if isinstance(node, ast.Expr | ast.keyword)}
        for node in nodes:
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "option":
                key = getattr(node.args[0], "value", "")
                if isinstance(key, str) and "." in key and key not in DESCRIBED:
                    faults.append((path.name, key))
            elif isinstance(node, ast.Constant) and id(node) not in exempt:
                text = re.sub(r"\bsharpe \w+ [^`\n]*", "", str(node.value))  # a whole command
                if "cli" not in path.parts[-3:] and re.search(r"(?<![\w(;{-])--[a-z]{2}", text):
                    faults.append((path.name, node.value))
    assert faults == []


@pytest.mark.parametrize("key", [key for key, each in DESCRIBED.items() if each.flag])
def test_a_setting_with_a_flag_is_described(key):
    assert DESCRIBED[key].description.endswith(".")
    assert DESCRIBED[key].field.title


@pytest.fixture
def awkward(tmp_path, monkeypatch):
    """Prices with a late listing, a split, stale quotes, a twin, cash and an end, unsorted."""
    monkeypatch.chdir(tmp_path)
    prices = random_prices(pd.bdate_range("2021", periods=160), ["A", "B", "C", "D", "E"])
    prices.iloc[:60, 1] = prices.iloc[140:, 4] = None
    prices.iloc[20:, 2] /= 10
    prices.iloc[30:50, 3] = prices.iloc[30, 3]
    prices.assign(Twin=prices["A"], Bill=100.0, Note="x").sample(frac=1, random_state=0).to_csv(
        "p.csv"
    )
    Path("held.csv").write_text("symbol,shares\na,10\nOTHER,5\nSPAXX,7\nCASH,900\n")
    Path("weights.csv").write_text("symbol,weight\nA,0.5\nE,0.2\n")
    scenarios = {"assets": ["A", "B"], "means": [8, 5], "risk_free": 2, "warnings": ["Mine."]}
    Path("s.json").write_text(json.dumps(scenarios | {"covariances": [[0.04, 0], [0, 0.09]]}))
    return f"{prices.index[-1]:%Y-%m-%d}"


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("data p.csv --currency EUR --periods-per-year 52", "other-frequency"),
        ("optimize p.csv --window 5y --current weights.csv --mix M=A:50%", "short-window"),
        ("optimize p.csv --risk-free 49% --view A=-9% --cost-bps 0.01 --explain", "cost-unit"),
        ("optimize p.csv --risk downside --target-volatility 90% --window 10", "few-returns"),
        ("optimize --scenarios s.json --haircut 0 --window 5y", "scenario-file"),
        ("optimize p.csv --max-weight 1%", "infeasible-error"),
        ("backtest p.csv --window 80 --lock A --contribution -9000 --mix M=E:1", "mix-asset-ended"),
        ("backtest p.csv --window 80 --max-weight 1%", "failed-rebalances"),
        ("sweep p.csv --grid window=80,100,900 --jobs 1", "failed-cells"),
        ("rebalance p.csv --holdings held.csv --window 80 --as-of {}", "outside-universe"),
    ],
)
def test_every_notice_of_a_command_has_a_code_of_its_own(awkward, command, expected):
    document = run(*command.format(awkward).split(), "--json").json
    codes = {notice["code"]: notice for notice in document["notices"]}
    assert expected in codes
    assert "other" not in codes, codes["other"]
    assert {notice["setting"] for notice in document["notices"]} <= {None, *DESCRIBED}

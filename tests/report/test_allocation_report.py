import html
import json
import re
from pathlib import Path

import pytest

import sharpe
from sharpe.cli import output
from sharpe.report import allocation_html
from tests.cli.running import run
from tests.strategy.markets import market, returns

ONE = {"assets": ["A"], "means": [[0.06]], "risk_free": 0.01, "covariances": [[[0.01]]]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("plotly.offline.get_plotlyjs", lambda: "")
    (100 * (1 + returns()).cumprod()).to_csv("prices.csv")
    Path("now.csv").write_text("symbol,weight\nA,0.6\nB,0.3\nCASH,0.1\n")
    return tmp_path


def words(page):
    text = re.sub(r"<(script|style).*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL)
    return " ".join(html.unescape(text).split())


def test_the_page_and_the_terminal_say_what_the_document_holds(folder):
    given = [folder / "prices.csv", "--current", folder / "now.csv", "--max-weight", "30%"]
    given += ["--mix", "60/40=C:60%,D:40%", "--shock", "A=-30%"]
    document = run("optimize", *given, "--json", "--report", "a.html").json
    assert document["warnings"] == []  # cash that is listed is no guess
    page = Path("a.html").read_text("utf-8")
    assert folder.name not in page
    assert "Max weight 30%" in words(page)
    for text in (words(page), " ".join(run("optimize", *given).out.split())):
        assert all(f"{asset} {reason}" in text for asset, reason in document["reasons"].items())
        assert list(document["losses"]) == ["robust", "current", "60/40"]
        for event in ("2008 financial crisis", "Worst year", "If A falls 30%"):
            cells = (f"{each[event]['change']:.1%}" for each in document["losses"].values())
            assert f"{event} {' '.join(cells)}" in text
        assert "Cash 0.00% 10.00% -10.00%" in text
        assert document["certificate"]["sentence"] in text
        assert "Hindsight" in text
        assert "not your worst year" in text


def test_names_stay_text():
    names = ["<b>x</b>", "</script>", "{{ 7*7 }}", "Cash", "0700", "a&b"]
    settings = sharpe.Settings(mixes={"<i>m</i>": {"<b>x</b>": 1}}, shocks=[{"</script>": -0.1}])
    page = allocation_html(sharpe.assess(settings, market(returns().set_axis(names, axis=1))))
    assert all(name in words(page) for name in [*names, "<i>m</i>"])
    assert not re.search("<b>x|<i>m", page)
    for chart in re.findall(r'<script type="application/json">(.*?)</script>', page):
        assert not re.search("<b>x|<i>m", json.dumps(json.loads(chart)))


def test_a_grave_notice_comes_before_the_answer_and_last_on_the_screen(monkeypatch):
    notices = (sharpe.Notice("A has split.", "jump", "grave"), sharpe.Notice("B is odd."))
    monkeypatch.setattr("sharpe.strategy.allocation.summarise", lambda findings: notices)
    done = run("optimize", "prices.csv", "--report", "a.html")
    assert done.out.startswith(f"{output.GRAVE} A has split.\n")
    assert done.err.endswith(f"Warning: B is odd.\n\n{output.GRAVE}\nWarning: A has split.\n")
    text = words(Path("a.html").read_text("utf-8"))
    assert text.index("A has split.") < text.index("Hold ") < text.index("B is odd.")


@pytest.mark.parametrize(
    ("name", "message"),
    [("prices.csv", "replace the input"), (".", "is a folder"), ("a.pdf", "name it a.html")],
)
def test_a_report_never_replaces_data(name, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    refused = run("optimize", "prices.csv", "--report", name)
    assert (refused.code, message in refused.err) == (2, True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_all_cash_and_a_scenario_file_still_make_a_page():
    returns(drift=-0.03).to_csv("losses.csv")
    Path("one.json").write_text(json.dumps(ONE))
    assert run("optimize", "losses.csv", "--no-edge", "cash", "--report", "a.html").code == 0
    assert "The fallback is 100% cash." in Path("a.html").read_text("utf-8")
    given = ["--scenarios", "one.json", "--report", "a.html"]
    assert run("optimize", *given).code == 0
    assert "Hold 100% A." in Path("a.html").read_text("utf-8")

import io
import zipfile

import pytest

from tests.cli.running import run
from tests.ui.visitor import EXAMPLES, Visitor, prices


def test_the_downloads_give_the_same_weights_everywhere(visitor, tmp_path):
    visitor.use(prices()).open("Allocation").set({"constraints.max_weight": 27.0})
    shown = pytest.approx(visitor.edit("bounds", "AAA", Max=20).weights, abs=1e-12)
    bundle = visitor.open("Downloads").download("strategy.zip")
    zipfile.ZipFile(io.BytesIO(bundle)).extractall(tmp_path)
    assert (tmp_path / "strategy.toml").read_bytes() == visitor.download("strategy.toml")

    command = run("optimize", "--config", tmp_path / "strategy.toml", "--out", tmp_path, "--json")
    assert command.json["weights"] == shown
    assert (tmp_path / "weights.csv").read_bytes() == visitor.download("weights.csv")
    (tmp_path / "result.zip").write_bytes(visitor.download("result.zip"))
    assert run("verify", tmp_path / "result.zip").code == 0
    assert Visitor().load(bundle, "strategy.zip").open("Allocation").weights == shown


@pytest.mark.parametrize("name", ["long-short.toml", "index-tracking.toml"])
def test_a_loaded_strategy_asks_for_its_files_and_is_not_changed_by_the_pages(visitor, name):
    visitor.load((EXAMPLES / name).read_bytes())
    needed = visitor.workspace.missing_files()
    assert ", ".join(needed) in visitor.said("warning")
    assert "names no file other.csv" in visitor.upload("missing", {"other.csv": b"1"}).said("error")
    visitor.upload("missing", {file: (EXAMPLES / file).read_bytes() for file in needed})
    loaded = visitor.settings
    for page in ("Data", "Scenarios", "Certificate", "Backtest", "Rebalance", "Allocation"):
        assert not visitor.open(page).app.error
    assert visitor.settings == loaded
    expected = run("optimize", "--config", EXAMPLES / name, "--json").json["weights"]
    assert visitor.weights == pytest.approx(expected, abs=1e-12)


def test_a_mistake_in_the_edited_strategy_loses_nothing(visitor):
    visitor.use(prices()).open("Downloads")
    text = visitor.widget("strategy text").value
    visitor.set({"strategy text": text + "[constraints]\nmax_wieght = 0.3"})
    assert "Did you mean 'max_weight'?" in visitor.said("error")
    assert "max_wieght" in visitor.run().widget("strategy text").value
    assert "not in force" in visitor.said("warning")
    visitor.set({"strategy text": text.replace("prices", "prizes")})
    visitor.set({"strategy text": text + "[constraints]\nmax_weight = 0.3"})
    assert not visitor.app.warning
    assert visitor.open("Allocation").widget("constraints.max_weight").value == 30
    assert "AAA" in visitor.weights
    assert "bundled sample" in visitor.open("Downloads").click("reset").said()


@pytest.mark.parametrize("content", [b"PK\x03\x04 cut short", b"", prices()], ids=len)
def test_a_file_that_is_no_strategy_is_refused(visitor, content):
    before = visitor.set({"constraints.max_weight": 20.0}).settings
    assert "wrong.toml" in visitor.load(content, "wrong.toml").said("error")
    assert visitor.settings == before

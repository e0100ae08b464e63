import io
import os
import shutil
import time
import zipfile

import pytest

from sharpe.ui import exports, hosting, shelf
from tests.cli.running import run
from tests.ui.visitor import EXAMPLES, ROOT, Visitor, prices

EXPORT = b"Account Number,Symbol,Quantity,Last Price\nZ9X8,AAA,30,100\nZ9X8,CASH,1000,\n"


def restarted(visitor):
    visitor.workspace.keep()
    hosting.SERVER = hosting.Server()
    return Visitor(visitor.token)


def kept_files(visitor):
    return [path for path in visitor.workspace.shelf.folder.iterdir() if len(path.name) == 64]


def test_work_survives_a_restart(visitor):
    visitor.open().type(AAA="60").click("pin").set({"constraints.max_weight": "27"})
    hosting.SERVER = hosting.Server()
    again = Visitor(visitor.token).open()
    assert again.workspace is not visitor.workspace
    assert again.rows == visitor.rows
    assert again.widget("constraints.max_weight").value == "27"


def test_named_strategies_are_saved_reopened_and_deleted(visitor):
    name, first = "../<b>Mine</b> *1*", visitor.given({"constraints.max_weight": 0.3}).settings
    visitor.open("Saved").click("add strategy name", {"strategy name name": name})
    assert "is taken" in visitor.click("add strategy name", {"strategy name name": name}).said(
        "error"
    )
    again = restarted(visitor.use(prices(seed=1))).open("Saved")
    assert len(kept_files(again)) == 2
    assert again.click(f"open {name}").settings == first
    assert again.workspace.work.files["prices.csv"].content == prices()
    again.click("reset").click(f"delete {name}")
    assert (again.workspace.shelf.strategies(), kept_files(again)) == ({}, [])
    assert not again.click("forget").workspace.shelf.folder.exists()


def test_work_kept_by_this_format_always_opens():
    shutil.copytree(ROOT / "tests/fixtures/format2/app", hosting.data_folder() / "owner")
    owner = Visitor(None).open()
    assert owner.rows["AAA"]["mine"] == "60"
    assert owner.rows["AAA"]["pinned"] not in ("", owner.rows["AAA"]["suggested"])
    assert max(owner.weights.values()) == pytest.approx(0.4)
    assert owner.open("Saved").click("open First").settings.constraints.max_weight is None


@pytest.mark.parametrize(
    "damage",
    [lambda text: text[:40], lambda text: text.replace('"format": 1', '"format": 9')],
    ids=["cut", "newer"],
)
def test_work_that_cannot_be_read_is_set_aside_and_not_overwritten(visitor, damage):
    visitor.workspace.keep()
    path = visitor.workspace.shelf.folder / "work.json"
    path.write_text(damaged := damage(path.read_text()))
    again = restarted(visitor)
    assert "could not be opened" in again.workspace.told[0]
    again.given({"constraints.max_weight": 0.2}).workspace.keep()
    assert [each.read_text() for each in path.parent.glob("*.unread")] == [damaged]


def test_a_kept_file_that_was_damaged_is_asked_for_again(visitor):
    visitor.workspace.keep()
    kept_files(visitor)[0].write_bytes(prices(seed=5))
    again = restarted(visitor).open()
    assert "needs these files: prices.csv" in again.said("warning")
    assert "AAA" in again.upload("data", {"prices.csv": prices()}).weights
    assert kept_files(again)[0].read_bytes() == prices()


@pytest.mark.parametrize(
    ("limit", "words"), [("VISITOR_MB", "MB for each visitor"), ("SERVER_MB", "no room left")]
)
def test_a_shared_server_keeps_no_more_than_it_says(visitor, monkeypatch, limit, words):
    monkeypatch.setattr(shelf, limit, 0.01)
    assert words in visitor.given({"constraints.max_weight": 0.3}).open().said("warning")
    assert not kept_files(visitor)
    with pytest.raises(ValueError, match=words):
        visitor.workspace.shelf.save("large", visitor.workspace.work)
    assert restarted(visitor).settings == visitor.settings


def test_a_shared_server_forgets_a_visitor_after_a_week_and_a_local_one_never(visitor):
    recent, owner = Visitor().use(prices()), Visitor(None).use(prices())
    for each, days in ((visitor, 7.1), (recent, 6.9), (owner, 900)):
        each.workspace.keep()
        os.utime(each.workspace.shelf.folder, (time.time() - days * 86_400,) * 2)
    assert not restarted(visitor).settings.data.files
    assert not visitor.workspace.shelf.folder.exists()
    assert restarted(recent).settings.data.files
    assert restarted(owner).settings.data.files


def test_a_disk_that_cannot_be_written_is_told_without_its_path(monkeypatch, file):
    monkeypatch.setenv(hosting.FOLDER_VARIABLE, str(file / "below a file"))
    visitor = Visitor().use(prices()).open()
    assert "Your work is not being kept" in visitor.said("warning")
    assert str(file.parent) not in visitor.said()
    assert visitor.badge == "Proved optimal"


def test_the_downloads_give_the_same_weights_everywhere_without_the_brokers_file(visitor, tmp_path):
    visitor.workspace.attach("constraints.current", "positions.csv", EXPORT, {})
    visitor.given({"rebalance.holdings": "positions.csv", "rebalance.account": "Z9X8"})
    shown = pytest.approx(
        visitor.given({"constraints.max_turnover": 0.6}).open().weights, abs=1e-12
    )
    bundle = exports.bundle(visitor.analysis)
    zipfile.ZipFile(io.BytesIO(bundle)).extractall(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"prices.csv", "strategy.toml"}
    assert "Z9X8" not in (tmp_path / "strategy.toml").read_text()
    whole = zipfile.ZipFile(io.BytesIO(exports.bundle(visitor.analysis, with_account=True)))
    assert whole.read("positions.csv") == EXPORT
    assert not visitor.open("Saved").widget("with account").value

    command = run(
        "optimize", "--config", tmp_path / "strategy.toml", "--out", tmp_path / "out", "--json"
    )
    assert command.json["weights"] == shown
    assert (tmp_path / "out/weights.csv").read_bytes() == exports.weights(visitor.analysis)
    (tmp_path / "result.zip").write_bytes(exports.result(visitor.analysis))
    assert run("verify", tmp_path / "result.zip").code == 0
    assert Visitor().load(bundle, "strategy.zip").open().weights == shown


def test_a_loaded_strategy_asks_for_its_files_and_is_not_changed_by_the_pages(visitor):
    visitor.load((EXAMPLES / "long-short.toml").read_bytes())
    needed = visitor.workspace.work.missing_files
    assert ", ".join(needed) in visitor.said("warning")
    assert "names no file other.csv" in visitor.upload("missing", {"other.csv": b"1"}).said("error")
    loaded = visitor.upload(
        "missing", {name: (EXAMPLES / name).read_bytes() for name in needed}
    ).settings
    for page in ("Data", "Settings", "Assumptions", "Backtest", "Portfolio"):
        assert not visitor.open(page).app.error
    assert visitor.settings == loaded
    expected = run("optimize", "--config", EXAMPLES / "long-short.toml", "--json").json["weights"]
    assert visitor.weights == pytest.approx({a: abs(w) for a, w in expected.items()}, abs=1e-12)


def test_a_strategy_of_the_first_release_keeps_its_weights_until_it_is_upgraded(visitor, file):
    (path := file.with_name("old.toml")).write_text("format = 1\ndata.files = ['prices.csv']")
    old, new = (
        run("optimize", *given, "--json").json["weights"] for given in (("--config", path), (file,))
    )
    assert restarted(visitor.load(path.read_bytes())).open().weights == pytest.approx(
        old, abs=1e-12
    )
    assert visitor.open().press("Use the current defaults").weights == pytest.approx(new, abs=1e-12)
    assert old != pytest.approx(new, abs=1e-3)


def test_a_mistake_in_the_edited_strategy_loses_nothing(visitor):
    text = visitor.open("Saved").widget("strategy text").value
    visitor.set({"strategy text": text + "[constraints]\nmax_wieght = 0.3"})
    assert "Did you mean" in visitor.said("error")
    assert "max_wieght" in visitor.run().widget("strategy text").value
    assert "not in force" in visitor.said("warning")
    visitor.set({"strategy text": text.replace("prices", "prizes")})
    visitor.set({"strategy text": text + "[constraints]\nmax_weight = 0.26"})
    assert not visitor.app.warning
    assert max(visitor.open().weights.values()) == pytest.approx(0.26)


@pytest.mark.parametrize("content", [b"PK\x03\x04 cut short", b"", prices()], ids=len)
def test_a_file_that_is_no_strategy_is_refused(visitor, content):
    before = visitor.workspace.work
    with pytest.raises(ValueError, match=r"wrong\.toml"):
        visitor.workspace.load_strategy(content, "wrong.toml")
    assert visitor.workspace.work is before

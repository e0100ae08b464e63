"""What a visitor cannot reach: the server's files, other visitors, and a traceback."""

import io
import tomllib
import zipfile

import pytest

from sharpe.ui import analysis, exports, hosting
from tests.ui.visitor import Visitor, prices


@pytest.mark.parametrize(
    "line",
    [
        "data.files = [{}]",
        "data.risk_free = {}",
        "scenarios.file = {}",
        "constraints.current = {}",
        "constraints.group_table = {}",
        "constraints.linear.beta = {{ coefficients = {}, max = 1 }}",
        "constraints.tracking = {{ benchmark = {}, max = 0.1 }}",
        "costs.per_asset = {}",
        "backtest.benchmark = {}",
        "rebalance.holdings = {}",
    ],
)
def test_a_strategy_cannot_name_a_file_on_the_server(visitor, tmp_path, monkeypatch, line):
    (private := tmp_path / "private.csv").write_bytes(prices(["SECRET", "OTHER"]))
    monkeypatch.chdir(tmp_path)
    visitor.workspace.load_strategy(line.format(f"'{private}'").encode(), "strategy.toml")
    assert visitor.workspace.work.missing_files == ["private.csv"]
    assert str(tmp_path) not in visitor.settings.model_dump_json()
    assert "SECRET" not in visitor.analysis.assets()


def test_a_typed_path_is_not_read_either(visitor, tmp_path, monkeypatch):
    (tmp_path / "private.csv").write_bytes(prices(["SECRET"]))
    monkeypatch.chdir(tmp_path)
    visitor.open().set({"data.risk_free": str(tmp_path / "private.csv")})
    assert "needs these files: private.csv." in visitor.said("warning")
    with pytest.raises(ValueError, match="not among the uploaded files"):
        visitor.analysis.market()
    assert visitor.click("without missing").badge == "Proved optimal"


def test_a_strategy_cannot_choose_a_cache_a_ledger_or_a_cluster(visitor, tmp_path):
    visitor.load(
        f"data = {{ files = ['p.csv'], cache = '{tmp_path}/cache', offline = true }}\n"
        f"rebalance = {{ holdings = 'h.csv', state = '{tmp_path}/state' }}"
    )
    assert "does not use “Cache folder”, “Offline”, “State folder”" in visitor.said("info")
    visitor.upload("missing", {"p.csv": prices(), "h.csv": b"symbol,shares\nCASH,9000"})
    assert tomllib.loads(exports.strategy(visitor.analysis).decode()) == {
        "format": 2,
        "data": {"files": ["p.csv"]},
        "rebalance": {"holdings": "h.csv"},
    }
    assert len(visitor.open("Orders").table("Order", "Shares")) == 4
    assert not list(tmp_path.iterdir())
    assert "unknown key" in visitor.load("backtest.cluster = 'somewhere'").said("error")


def test_visitors_share_nothing_and_the_disk_has_no_token(visitor):
    visitor.use(prices(["SECRET", "OTHER"])).open()
    visitor.workspace.shelf.save("Private", visitor.workspace.work)
    second = Visitor().open()
    assert "Utilities" in second.weights
    assert "needs these files" in second.load("data.files = ['prices.csv']").said("warning")
    assert "Private" not in second.said()
    for path in hosting.data_folder().rglob("*"):
        assert visitor.token not in str(path) + (path.read_text() if path.is_file() else "")


@pytest.mark.parametrize(
    ("headers", "direct"),
    [
        ({"Host": "localhost:8501", "Origin": "http://localhost:8501"}, True),
        ({"Host": "[::1]:8501", "Origin": "http://[::1]:8501"}, True),
        ({"Host": "localhost:8501", "Origin": "https://app.example.test"}, False),
        ({"Host": "app.example.test"}, False),
        ({"Host": "localhost:8501", "X-Forwarded-For": "192.0.2.1"}, False),
    ],
)
def test_one_who_comes_through_a_proxy_is_not_the_owner(headers, direct):
    assert hosting.is_direct(headers) == direct


def test_uploads_have_a_size_limit_singly_together_and_packed(visitor, monkeypatch):
    large, packed = b"0" * 2**20, io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("strategy.toml", large + b"0")
    monkeypatch.setattr("streamlit.get_option", {"server.maxUploadSize": 1}.get)
    assert "over the limit of 1 MB" in visitor.open().upload("data", {"a.csv": large + b"0"}).said(
        "error"
    )
    visitor.upload("data", {f"{number}.csv": large for number in range(4)})
    assert "over 3 MB in all" in visitor.said("error")
    assert "over the limit of 1 MB" in visitor.load(packed.getvalue(), "s.zip").said("error")
    assert list(visitor.workspace.work.files) == ["prices.csv"]


def test_a_fault_is_a_message_without_the_servers_details_and_leaves_a_way_out(
    visitor, monkeypatch
):
    def fail(*arguments, **options):
        raise OSError("/srv/private")

    visitor.open()
    monkeypatch.setattr(analysis, "load_market", fail)
    visitor.workspace.memo.clear()
    for page, way_out in (("portfolio", "example"), ("saved", "reset")):
        visitor.app.switch_page(f"sharpe/ui/pages/{page}.py").run()
        assert not visitor.app.exception
        assert "Unexpected OSError" in visitor.said("error")
        assert "/srv" not in visitor.said()
        assert way_out in visitor.widgets()

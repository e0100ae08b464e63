"""Install the project into a new environment outside the checkout, and use it there.

    python scripts/check_install.py [--git]

It installs a freshly built wheel, or with --git the last commit by its git URL.
"""

import argparse
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
# The server alone never runs the page, so this does.
FIRST_PAGE = """
import pathlib, sharpe
from streamlit.testing.v1 import AppTest
script = pathlib.Path(sharpe.__file__).parent / "ui" / "start" / "app.py"
page = AppTest.from_file(str(script), default_timeout=120).run()
assert not page.exception and not page.error, (page.exception, page.error)
(table,) = page.get("bidi_component")
assert "Utilities" in table.proto.json, "the first page has no weights"
assert any("<style>" in part.proto.body for part in page._tree if part.type == "html"), "no style"
"""


def install(folder: Path, from_git: bool) -> Path:
    def uv(*arguments: object) -> None:
        subprocess.run([sys.executable, "-m", "uv", "-q", *map(str, arguments)], check=True)

    uv("venv", "--python", sys.executable, folder / "env")
    source = f"git+{ROOT.as_uri()}"
    if not from_git:
        uv("build", "--wheel", "--out-dir", folder, ROOT)
        source = str(next(folder.glob("*.whl")))
    uv("pip", "install", "--python", folder / "env", "-c", ROOT / "constraints.txt", source)
    return folder / "env" / ("Scripts" if os.name == "nt" else "bin")


def expect(what: str, holds: object) -> None:
    if not holds:
        sys.exit(f"FAILED: {what}")
    print(f"ok: {what}")


def check_commands(sharpe: Path) -> None:
    def run(*arguments: str) -> Any:
        done = subprocess.run([sharpe, *arguments, "--json"], capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"sharpe {' '.join(arguments)} failed:\n{done.stderr}")
        return json.loads(done.stdout)

    result = run("optimize", "--cross-check", "--out", "result")
    expect("optimize is certified", result["certificate"]["level"] == "global")
    expect("the cross-check agrees", abs(result["cross_check"]["difference"]) < 1e-6)
    expect("verify passes", run("verify", "result")["verified"])
    backtest = run("backtest", "--start", "2000", "--window", "5y", "--out", "backtest")
    expect("backtest scores four strategies", len(backtest["strategies"]) == 4)
    expect("its report is written", Path("backtest/report.html").stat().st_size)
    orders = run("rebalance", "--config", "data/rebalance.toml", "--as-of", "2024-06-03")
    expect("rebalance gives orders", orders["status"] == "orders" and orders["orders"])


def check_app(sharpe: Path) -> None:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    os.environ["SHARPE_APP_DATA"] = str(Path("kept").absolute())
    command = [sharpe, "app", "--no-browser", "--host", "127.0.0.1", "--port", str(port)]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    status = None
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            for _ in range(120):
                try:
                    with direct.open(f"http://127.0.0.1:{port}/", timeout=5) as reply:
                        status = reply.status
                    break
                except OSError:
                    time.sleep(0.5)
        finally:
            server.terminate()
    expect("the app is served", status == 200)
    page = subprocess.run([sharpe.with_name("python"), "-c", FIRST_PAGE])
    expect("its first page draws", page.returncode == 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--git", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sharpe = install(folder, options.git) / "sharpe"
        shutil.copytree(ROOT / "data", folder / "data", ignore=shutil.ignore_patterns("*-state"))
        os.chdir(folder)
        check_commands(sharpe)
        check_app(sharpe)


if __name__ == "__main__":
    main()

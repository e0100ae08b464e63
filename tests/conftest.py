import os
import socket

import pytest
from hypothesis import settings

# Test workers already fill the cores, and the matrices are small.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--all-seeds", action="store_true", help="run every seeded solver problem")


def pytest_generate_tests(metafunc):
    if marker := metafunc.definition.get_closest_marker("seeds"):
        quick, full = marker.args
        metafunc.parametrize("seed", range(full if metafunc.config.option.all_seeds else quick))


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    connect = socket.socket.connect

    def guarded(self, address):
        if isinstance(address, tuple) and address[0] not in ("127.0.0.1", "::1", "localhost"):
            raise OSError(f"tests may not reach {address[0]}")
        return connect(self, address)

    monkeypatch.setattr(socket.socket, "connect", guarded)


@pytest.fixture(autouse=True)
def no_curl(monkeypatch):
    """yfinance's client connects from C, past any guard on Python's sockets."""
    try:
        import curl_cffi as curl
    except ImportError:
        # Then nothing can use it. A skip here would skip every test, and exit with 0.
        return

    def refuse(*args, **kwargs):
        raise OSError("tests may not use curl")

    monkeypatch.setattr(curl.Curl, "perform", refuse)
    monkeypatch.setattr(curl.AsyncCurl, "add_handle", refuse)


@pytest.fixture(autouse=True)
def one_terminal_width(monkeypatch):
    """Prose is wrapped to the terminal, whose width must not decide a test."""
    monkeypatch.setenv("COLUMNS", "100")

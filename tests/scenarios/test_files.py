import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

from sharpe.errors import InputError
from sharpe.scenarios import (
    FactorCovariances,
    ScenarioSettings,
    archives,
    build_scenarios,
    files,
    load_scenarios,
    save_scenarios,
    scenarios_from_arrays,
    scenarios_from_file,
    scenarios_to_arrays,
)
from sharpe.strategy import parse_settings
from tests.scenarios.panels import EVERYTHING, assert_close, assert_same_set, panel

FOUR_KEYS = {
    "assets": ["NA", "0700"],
    "means": [[0.08, 0.05], [0.04, 0.07]],
    "risk_free": 0.01,
    "covariances": [[[0.04, 0.01], [0.01, 0.09]]],
}


def load(content):
    return load_scenarios("set.json", {"set.json": content})


def edited(**changes):
    return json.dumps(FOUR_KEYS | changes).encode()


@pytest.mark.parametrize(
    "content",
    [
        *(json.dumps(FOUR_KEYS).encode(name) for name in ("utf-8", "utf-8-sig", "utf-16")),
        archives.npz_bytes(FOUR_KEYS),
        archives.npz_bytes(FOUR_KEYS | {"assets": np.array([b"NA", b"0700"])}),
    ],
    ids=["json", "byte-order mark", "utf-16", "npz", "npz with bytes"],
)
def test_four_keys_are_enough(content):
    scenarios = load(content)
    assert scenarios.assets == ("NA", "0700")
    assert scenarios.means.tolist() == FOUR_KEYS["means"]
    assert scenarios.risk_free.tolist() == [0.01, 0.01]
    assert scenarios.covariances.tolist() == FOUR_KEYS["covariances"]
    assert not scenarios.warnings


@pytest.mark.parametrize("name", ["set.json", "set.npz"])
@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("settings", [{}, {"robustness": 0}, EVERYTHING])
def test_a_saved_set_reads_back(tmp_path, monkeypatch, name, large, settings):
    if large:
        monkeypatch.setattr(files, "_MOST_DENSE_CELLS", 0)
    scenarios = build_scenarios(panel().assign(cash=0.0), **settings)
    save_scenarios(scenarios, tmp_path / name)
    loaded = load_scenarios(tmp_path / name)
    assert_same_set(loaded, scenarios)
    assert loaded.warnings == scenarios.warnings
    assert isinstance(loaded.risk, FactorCovariances) == large


def test_arrays_are_exact_and_hold_shared_factors_once():
    scenarios = build_scenarios(panel())
    arrays = scenarios_to_arrays(scenarios)
    assert sum(key.endswith("factors") for key in arrays) == 1
    loaded = scenarios_from_arrays(arrays | {"weights": np.ones(6)}, "problem.npz")
    assert (loaded.covariances == scenarios.covariances).all()
    assert (loaded.nominal.covariances == scenarios.nominal.covariances).all()


def test_a_stored_file_of_format_1_opens():
    scenarios = load_scenarios(Path(__file__).parents[1] / "fixtures/format1/scenarios.json")
    assert scenarios.mean_labels == ("boom", "bust")
    assert_close(scenarios.covariances[1], [[0.09, 0.04], [0.04, 0.04]])
    assert_close(scenarios.nominal.covariances[0], [[0.05, 0.02], [0.02, 0.03]])
    assert_close(scenarios.nominal.means, [[0.06, 0.05]])
    assert_close(scenarios.mean_box, [0.01, 0.02])
    assert_close(scenarios.mean_ellipsoid.variances, [[0.0004, 0.0001]])


BAD = {
    "not valid JSON at line 1": b"a,b\n1,2",
    "one JSON object": b"[1]",
    "Save it as UTF-8": '{"assets": ["é"]}'.encode("cp1252"),
    "gives 'means' twice": b'{"means": 1, "means": 2}',
    "nested too deeply": b"[" * 200_000,
    "has format 2": edited(format=2, anything="new"),
    "'risk_free' is missing": edited(risk_free=None),
    "'nominal_risk_free' is missing": edited(nominal_means=[0.1, 0.1]),
    "Did you mean 'mean_box'": edited(means_box=0.01),
    "list of names": edited(assets="AB"),
    "assets is empty": edited(assets=[]),
    "means has shape": edited(means=[0.1]),
    "must be real numbers": edited(means=[[0.1], [0.1, 0.2]]),
    "equal length, not 'N/A'": edited(means=[0.1, "N/A"]),
    "risk_free must be real numbers": edited(risk_free=10**400),
    "'crash' is not positive": edited(covariances=[[1, 2], [2, 1]], covariance_labels=["crash"]),
    "'covariance 1' holds nan": edited(covariances=[[1, None], [None, 1]]),
    "both in full and in factor form": edited(covariances_factors=[[1, 1]]),
    "factor form needs": edited(mean_ellipsoid_diagonals=[[1, 1]]),
    "damaged": archives.npz_bytes(FOUR_KEYS)[:-40],
    "pickled": archives.npz_bytes(FOUR_KEYS | {"assets": np.array(["A", "B"], dtype=object)}),
}


@pytest.mark.parametrize("message", BAD)
def test_a_bad_file_is_named_with_its_fault(message):
    with pytest.raises(InputError, match=f"set.json.*{message}"):
        load(BAD[message])


def test_an_archive_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(archives, "_MOST_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="more than the limit"):
        load(archives.npz_bytes(FOUR_KEYS))


def test_foreign_keys_and_percentages_are_reported():
    assert "unknown keys author" in load(edited(author="x")).warnings[0]
    assert "Write 5% as 0.05" in load(edited(means=[8, 5])).warnings[0]


def test_a_file_follows_the_dial_and_names_settings_that_cannot_apply():
    settings = ScenarioSettings(file="set.json", robustness=0.5, blocks=3)
    scenarios = scenarios_from_file(settings, {"set.json": edited()})
    assert_close(scenarios.means, [[0.07, 0.055], [0.05, 0.065]])
    assert "`blocks` had no effect" in scenarios.warnings[0]


def test_only_json_and_npz_are_written(tmp_path):
    with pytest.raises(InputError, match=r"ends in \.json or \.npz"):
        save_scenarios(load(edited()), tmp_path / "set.csv")


@pytest.mark.parametrize("suffix", ["json", "npz"])
def test_historical_returns_and_the_gravity_of_warnings_survive_a_file(tmp_path, suffix):
    built = build_scenarios(panel().assign(A1=0.0, A2=0.0, A3=0.0, A4=0.0), views=["A0=5%"])
    save_scenarios(built, path := tmp_path / f"set.{suffix}")
    loaded = load_scenarios(path)
    assert_close(loaded.asset_returns, built.asset_returns)
    assert_close(loaded.nominal.asset_returns["historical"], 12 * panel()[["A0", "A5"]].mean())
    assert [(n.code, n.severity) for n in loaded.notices] == [("most-left-out", "grave")]


def test_a_stored_set_with_historical_returns_opens():
    scenarios = load_scenarios(Path(__file__).parents[1] / "fixtures/format2/scenarios.json")
    assert_close(scenarios.asset_returns.loc["Stocks"], [0.1, 0.1, 0.06, 0.1])
    assert [(n.code, n.severity) for n in scenarios.notices] == [("cash-like", "warning")]


def test_a_stored_strategy_of_format_2_keeps_its_values():
    stored = Path(__file__).parents[1] / "fixtures/format2/scenario-keys.toml"
    settings = parse_settings(stored.read_text())
    assert settings.model_dump(mode="json", exclude_unset=True) == tomllib.loads(stored.read_text())

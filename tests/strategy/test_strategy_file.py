import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sharpe import InputError
from sharpe.strategy import Settings, dump_settings, load_settings, parse_settings
from sharpe.strategy.settings.template import commented_strategy

WITH_PATHS = """
[data]
files = ["prices.csv", "../more.csv"]
risk_free = "rates/fred.csv"
[scenarios]
file = "scenarios.json"
[constraints]
current = "now.csv"
linear.beta = {coefficients = "betas.csv", max = 1}
tracking = {benchmark = "index.csv", max = 0.03}
[rebalance]
holdings = "~/holdings.csv"
"""


def test_paths_are_relative_to_the_file(tmp_path):
    (tmp_path / "plan.toml").write_text(WITH_PATHS)
    settings = load_settings(tmp_path / "plan.toml")
    assert settings.data.files == (tmp_path / "prices.csv", tmp_path / "../more.csv")
    assert settings.data.risk_free == tmp_path / "rates/fred.csv"
    assert settings.scenarios.file == tmp_path / "scenarios.json"
    assert settings.constraints.linear["beta"].coefficients == tmp_path / "betas.csv"
    assert settings.constraints.tracking.benchmark == tmp_path / "index.csv"
    assert settings.rebalance.holdings == Path.home() / "holdings.csv"


def test_words_that_stand_in_for_a_file_are_not_paths(tmp_path):
    text = "data.risk_free = '^IRX'\nconstraints.tracking = {benchmark = 'equal-weight', max = 0.1}"
    settings = parse_settings(text, folder=tmp_path)
    assert settings.data.risk_free == "^IRX"
    assert settings.constraints.tracking.benchmark == "equal-weight"


def test_a_dump_for_another_folder_points_to_the_same_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = parse_settings(WITH_PATHS, folder="a")
    document = tomllib.loads(dump_settings(settings, "b"))
    assert document["constraints"]["current"] == "../a/now.csv"
    assert document["rebalance"]["holdings"] == str(Path.home().resolve() / "holdings.csv")
    assert parse_settings(dump_settings(settings)) == settings


def test_a_dump_keeps_a_link_that_follows_the_newest_file(tmp_path):
    (tmp_path / "latest.csv").symlink_to("2024.csv")
    settings = Settings().replace({"data.files": [tmp_path / "latest.csv"]})
    assert tomllib.loads(dump_settings(settings, tmp_path))["data"]["files"] == ["latest.csv"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_as_windows_editors_save_them(tmp_path, encoding):
    path = tmp_path / "plan.toml"
    path.write_bytes('[constraints]\r\nlocked = ["Nestlé"]\r\n'.encode(encoding))
    assert load_settings(path).constraints.locked == ("Nestlé",)


def test_an_unmarked_code_page_and_a_huge_file_are_refused():
    with pytest.raises(InputError, match="UTF-8"):
        parse_settings('constraints.locked = ["Nestlé"]'.encode("cp1252"))
    with pytest.raises(InputError, match="over 4 MB"):
        parse_settings("#" * 4_000_001)


names = st.text(st.characters(codec="utf-8"), min_size=1, max_size=6)
fractions = st.floats(0.001, 0.9)
changes = st.fixed_dictionaries(
    {},
    optional={
        "window": st.sampled_from(["5y", "18m", 260]),
        "expanding": st.booleans(),
        "data.start": st.dates().filter(lambda day: day.year > 1000),
        "data.risk_free": st.sampled_from([0.0, 0.03, "^IRX", "fred.csv"]),
        "data.exclude": st.lists(names, max_size=2),
        "scenarios.recipes": st.sampled_from([[], ["rolling", "bootstrap"]]),
        "scenarios.periods": st.just([{"name": "x", "start": "2008-01-01", "end": "2009-01-01"}]),
        "constraints.max_weight": fractions,
        "constraints.current": st.dictionaries(names, fractions, max_size=3),
        "constraints.bounds": st.dictionaries(names, st.just({"min": 0.0}), max_size=2),
        "constraints.tracking": st.just({"benchmark": "equal-weight", "max": "2%"}),
        "costs.in_objective": st.booleans(),
        "schedule.rebalance": st.sampled_from(["weekly", 21]),
        "backtest.lag": st.integers(0, 3),
        "rebalance.accept_jumps": st.just({"A": ["2000-09-29"]}),
    },
)


@given(changes)
def test_both_kinds_of_dump_load_back_equal(changes):
    settings = Settings().replace(changes)
    assert parse_settings(dump_settings(settings)) == settings
    assert parse_settings(commented_strategy(settings, Path())) == settings


def commented_keys():
    section = ""
    for line in commented_strategy(Settings(), Path()).splitlines():
        if line.startswith("["):
            section = line
        elif re.match(r"# \w+ = ", line):
            yield section, line[2:]


def test_the_commented_file_shows_every_key():
    shown = {(section.strip("[]"), line.split()[0]) for section, line in commented_keys()}
    expected = set()
    for name, value in Settings():
        keys = getattr(type(value), "model_fields", None)
        expected |= {(name, key) for key in keys} if keys else {("", name)}
    assert shown == expected - {("", "format")}


def test_each_commented_line_is_a_default_or_a_valid_example():
    for section, line in commented_keys():
        companions = {
            "group_(min|max|column)": "group_table = 'g.csv'",
            "mean_shrinkage": "mean_estimator = 'shrunk'",
        }
        needs = next((text for key, text in companions.items() if re.match(key, line)), "")
        settings = parse_settings(f"{section}\n{needs}\n{line}")
        assert (settings == Settings()) != line.endswith("# example"), line

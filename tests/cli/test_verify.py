import json
import shutil
from pathlib import Path

import pytest

from tests.cli.running import run


@pytest.fixture(autouse=True)
def saved(scratch_folder):
    assert run("optimize", "--max-weight", "20%", "--out", "saved").code == 0
    return json.loads(Path("saved/result.json").read_text())


@pytest.mark.parametrize("name", ["moved", "moved/result.json"])
def test_an_untouched_result_verifies_wherever_it_is(saved, name):
    Path("saved").rename("moved")
    assert run("verify", name).out.startswith("Verified")
    document = run("verify", name, "--json").json
    assert document["verified"] is True
    assert document["certificate"]["value"] == pytest.approx(saved["robust_sharpe"], abs=1e-12)


def test_a_zipped_result_verifies_unless_it_is_damaged_or_one_of_several():
    shutil.make_archive("one", "zip", ".", "saved")
    assert run("verify", "one.zip").code == 0
    Path("cut.zip").write_bytes(Path("one.zip").read_bytes()[:-40])
    assert "Cannot unpack cut.zip" in run("verify", "cut.zip").err
    shutil.copytree("saved", "saved/earlier")
    shutil.make_archive("two", "zip", ".", "saved")
    assert "several results" in run("verify", "two.zip").err


def shift_weight(document):
    weights = document["weights"]
    weights[max(weights, key=weights.get)] -= 0.01
    weights[min(weights, key=weights.get)] += 0.01


@pytest.mark.parametrize(
    "edit",
    [
        shift_weight,
        lambda document: document.update(robust_sharpe=2.0),
        lambda document: document["certificate"].update(upper_bound=0.1),
        lambda document: document.update(settings="format = 1"),
        lambda document: document.pop("weights"),
    ],
)
def test_an_edited_result_exits_with_4(saved, edit):
    edit(saved)
    Path("saved/result.json").write_text(json.dumps(saved))
    failed = run("verify", "saved", "--json")
    assert failed.code == 4
    assert failed.json["verified"] is False
    assert "does not verify" in failed.err


def test_a_folder_without_a_result_exits_with_2():
    failed = run("verify", "absent")
    assert failed.code == 2
    assert "absent has no result.json" in failed.err

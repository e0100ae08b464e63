import json
import os
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from sharpe import InputError
from sharpe.storage import check_format, to_json, write_atomic, write_together


def test_a_failed_write_leaves_every_old_file_and_no_litter(tmp_path, monkeypatch):
    first, second = tmp_path / "first", tmp_path / "second"
    write_together({first: "old", second: b"old"})
    calls = iter([None, OSError(28, "No space left on device")])

    def fsync(descriptor):
        if error := next(calls):
            raise error

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(InputError, match="second: No space left"):
        write_together({first: "new", second: "new"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "first": "old",
        "second": "old",
    }


def test_a_file_in_place_of_the_folder_is_named(tmp_path):
    write_atomic(tmp_path / "taken", "")
    with pytest.raises(InputError, match="Cannot write"):
        write_atomic(tmp_path / "taken" / "file", "")


def test_json_is_strict():
    document = {"array": np.array([1.0, np.nan]), "day": date(2020, 1, 2), "big": np.inf}
    assert json.loads(to_json(document)) == {
        "format": 1,
        "array": [1.0, None],
        "day": "2020-01-02",
        "big": None,
    }


@pytest.mark.parametrize("version", [2, "1", True, None])
def test_an_unknown_format_is_refused(version):
    with pytest.raises(InputError, match="upgrade"):
        check_format(version, "the file")


@pytest.mark.parametrize("locked", ["a", "b", "d"])
def test_a_file_that_is_open_in_excel_leaves_the_whole_folder_as_it_was(
    tmp_path, monkeypatch, locked
):
    write_together({tmp_path / name: "old" for name in "abd"})
    replace = os.replace

    def refuse(source, target):
        if tmp_path / locked in (Path(source), Path(target)):
            raise PermissionError(13, "The file is being used by another process")
        replace(source, target)

    with monkeypatch.context() as windows:
        windows.setattr(os, "replace", refuse)
        with pytest.raises(InputError, match=rf"{locked}: .*No file was changed.*open in Excel"):
            write_together({tmp_path / name: "new" for name in "abcd"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(
        "abd", "old"
    )
    write_together({tmp_path / name: "new" for name in "abcd"})
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"] * 4

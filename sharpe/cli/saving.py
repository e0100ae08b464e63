"""The folder of `--out`."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from sharpe.cli import output
from sharpe.errors import InputError
from sharpe.storage import at_home, write_together

if TYPE_CHECKING:
    from sharpe.strategy import Settings


def check_folder(folder: Path, names: Iterable[str], settings: "Settings") -> None:
    """Refuse to write `names` over an input, such as last month's weights.csv."""
    from sharpe.strategy import named_files

    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder} is a file. Give a folder.")
    inputs = {at_home(path).resolve() for path in named_files(settings)}
    if folder.resolve() in inputs:
        raise InputError(f"--out {folder} is read as data. Use another folder.")
    for name in names:
        if (folder / name).resolve() in inputs:
            raise InputError(f"--out would replace the input {folder / name}. Use another folder.")


def save(files: Mapping[str, bytes], folder: Path) -> None:
    write_together({folder / name: content for name, content in files.items()})
    output.note(f"Wrote {', '.join(files)} to {folder}.")

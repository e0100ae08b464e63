"""The files and folders that settings name."""

import os
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import Any

from sharpe.errors import InputError
from sharpe.storage import at_home
from sharpe.strategy.settings.root import Settings

# The only paths that are written to. Every other one is an input file.
_FOLDERS = {"data.cache": None, "rebalance.state": None}


def named_files(settings: Settings) -> tuple[Path, ...]:
    """Every input file that `settings` name, once each.

    Args:
        settings: The strategy.
    """
    found: dict[Path, Path] = {}
    _change_paths(settings.replace(_FOLDERS), lambda path: found.setdefault(path, path))
    return tuple(found)


def for_uploads(settings: Settings) -> Settings:
    """A stranger's settings, made safe: files go by their bare names, and no folder is named.

    The disk is not touched. Use the result with `uploads`, which then must hold `named_files`.

    Args:
        settings: The strategy as it was sent.
    """
    origins: dict[str, Path] = {}

    def bare(path: Path) -> Path:
        name = PureWindowsPath(path).name  # splits at / and \ alike
        if name in ("", ".."):
            raise InputError(f"The strategy names the folder {path} where a file belongs.")
        if origins.setdefault(name, path) != path:
            raise InputError(
                f"The strategy names both {origins[name]} and {path}. Uploads go by their file "
                "names alone, so rename one."
            )
        return Path(name)

    return _change_paths(settings.replace(_FOLDERS), bare)


def without_folders(settings: Settings) -> Settings:
    """For showing to others: each file by its bare name, and no folder of the machine."""
    return _change_paths(settings.replace(_FOLDERS), lambda path: Path(PureWindowsPath(path).name))


def under(settings: Settings, folder: Path) -> Settings:
    """With relative paths taken to start at `folder`."""
    return _change_paths(settings, lambda path: folder / at_home(path))


def relative_to(settings: Settings, folder: Path) -> Settings:
    """With paths as a file in `folder` must write them. Absolute ones outside it stay."""
    home = folder.resolve()

    def relative(path: Path) -> Path:
        if path.parts[:1] == ("~",):
            return path
        # The file itself may be a link that is pointed at newer data.
        whole = path.parent.resolve() / path.name
        if (path.is_absolute() and not whole.is_relative_to(home)) or whole.drive != home.drive:
            return whole
        return Path(os.path.relpath(whole, home))

    return _change_paths(settings, relative)


def _change_paths(settings: Settings, change: Callable[[Path], Path]) -> Settings:
    def visit(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: visit(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [visit(item) for item in value]
        return change(value) if isinstance(value, Path) else value

    return Settings.from_document(visit(settings.model_dump(exclude_unset=True)))

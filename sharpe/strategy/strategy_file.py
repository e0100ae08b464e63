"""Reads and writes strategy files."""

import codecs
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from sharpe.data import read_source
from sharpe.errors import InputError
from sharpe.storage import FORMAT, check_format
from sharpe.strategy.paths import relative_to, under
from sharpe.strategy.settings import Settings

MAX_BYTES = 4_000_000


def load_settings(
    path: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    labels: Mapping[str, str] | None = None,
) -> Settings:
    """The settings of a strategy file, or the defaults, with dotted keys overridden.

    Paths in the file are relative to it; paths in `overrides` are left as they are.
    `labels` is as in `Settings.replace`.
    """
    if path is None:
        settings = Settings()
    else:
        path = Path(path).expanduser()
        settings = parse_settings(read_source(path), str(path), path.parent)
    return settings.replace(overrides, labels=labels) if overrides else settings


def parse_settings(
    text: str | bytes, source: str = "the strategy", folder: str | Path | None = None
) -> Settings:
    """The settings in TOML text. Relative paths are put under `folder`, if one is given."""
    if len(text) > MAX_BYTES:
        raise InputError(f"{source} is over {MAX_BYTES // 10**6} MB. Is it a strategy file?")
    try:
        document = tomllib.loads(_decode(text, source))
    except (ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{source} is not valid TOML: {error}. {_hint(str(error))}") from None
    check_format(document.get("format", FORMAT), source)
    settings = Settings.from_document(document, source)
    return settings if folder is None else under(settings, Path(folder))


def dump_settings(settings: Settings, folder: str | Path | None = None) -> str:
    """TOML that loads back to `settings`, without the keys at their default.

    Give the `folder` that the text will be saved in to have its paths relative to that.
    """
    return tomli_w.dumps(changed_keys(settings, folder))


def changed_keys(settings: Settings, folder: str | Path | None) -> dict[str, Any]:
    if folder is not None:
        settings = relative_to(settings, Path(folder))
    document = settings.model_dump(mode="json", exclude_defaults=True, exclude_none=True)
    return {"format": FORMAT, **{key: value for key, value in document.items() if value != {}}}


def _decode(text: str | bytes, source: str) -> str:
    if isinstance(text, str):
        return text.removeprefix("\ufeff")
    wide = text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return text.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{source} is not UTF-8 text. Save the strategy as UTF-8.") from None


def _hint(problem: str) -> str:
    if "\\" in problem or "hex value" in problem:
        return "Put Windows paths in single quotes, or write them with /."
    if "overwrite" in problem or "twice" in problem:
        return "Each key and each [section] may appear once."
    return 'Text needs straight quotes, as in window = "5y" and max_weight = "10%".'

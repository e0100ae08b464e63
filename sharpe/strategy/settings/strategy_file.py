"""Reads and writes strategy files."""

import codecs
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from sharpe.data import read_source
from sharpe.errors import InputError
from sharpe.strategy.settings.paths import relative_to, under
from sharpe.strategy.settings.root import Settings, known_format

MAX_BYTES = 4_000_000  # room for limits on every asset of the largest universe


def load_settings(
    path: str | Path | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    labels: Mapping[str, str] | None = None,
) -> Settings:
    """The settings of a strategy file, or the defaults, with dotted keys overridden.

    Args:
        path: The strategy file. Paths in it are relative to it. Default: no file.
        overrides: Values by dotted key, whose paths are left as they are. Default: none.
        labels: Other names for keys in errors, such as the flags that set them. Default: none.

    Example:
        >>> from sharpe import load_settings
        >>> load_settings(overrides={"constraints.max_weight": "25%"}).constraints.max_weight
        0.25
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
    """The settings in TOML text.

    Args:
        text: The content of a strategy file, at most 4 MB.
        source: What errors call it. Default: `the strategy`.
        folder: The folder that its relative paths start from. Default: they stay as they are.
    """
    if len(text) > MAX_BYTES:
        raise InputError(f"{source} is over {MAX_BYTES // 10**6} MB. Is it a strategy file?")
    text = re.sub("\r\n?", "\n", _decode(text, source))
    if not text.strip():  # a failed copy must not pass for a strategy without limits
        raise InputError(f"{source} is empty. Restore it, or start one with `sharpe init`.")
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = _hint(str(error), text)
        raise InputError(f"{source} is not valid TOML: {error}. {hint}") from None
    if "format" in document:
        known_format(document["format"], source)
    settings = Settings.from_document(document, source)
    return settings if folder is None else under(settings, Path(folder))


def dump_settings(settings: Settings, folder: str | Path | None = None) -> str:
    """TOML that loads back to `settings`, without the keys at their default.

    Args:
        settings: Any settings. Their format is kept.
        folder: Where the text will be saved, to have its paths relative to that. Default: they
            stay as they are.
    """
    return tomli_w.dumps(changed_keys(settings, folder))


def changed_keys(settings: Settings, folder: str | Path | None) -> dict[str, Any]:
    if folder is not None:
        settings = relative_to(settings, Path(folder))
    document = settings.changed(as_json=True)
    return {"format": settings.format, **{k: v for k, v in document.items() if v != {}}}


def _decode(text: str | bytes, source: str) -> str:
    if isinstance(text, str):
        return text.removeprefix("\ufeff")
    wide = text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return text.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = text.count(b"\n", 0, error.start) + 1
        raise InputError(f"{source}, line {line}: this is not UTF-8. Save it as UTF-8.") from None


def _hint(problem: str, text: str) -> str:
    place = re.search(r"at line (\d+)", problem)
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    if "\xa0" in line:
        return "That line has a no-break space, as in text copied from a page. Type it again."
    if "\\" in line:
        return "Put Windows paths in single quotes, or write them with /."
    if "overwrite" in problem or "twice" in problem:
        return "Each key and each [section] may appear once."
    return (
        f"The line is {line.strip()!r:.80}. "
        'Lines look like bps = 2.5, window = "5y" and max_weight = "10%", with straight quotes.'
    )

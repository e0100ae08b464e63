"""The reference of the strategy file's keys, from each setting's own description."""

from collections.abc import Iterator

from pydantic_core import to_jsonable_python

from sharpe.fields.keys import sections_in
from sharpe.fields.section import Described, Section, described
from sharpe.strategy.settings.root import DESCRIBED, Settings
from sharpe.strategy.settings.template import as_toml

from . import markdown

_INTRODUCTION = """\
These are all the keys of a [strategy file](../strategy.md). Beside each key stands its flag, if it
has one. Any key can also be set with `--set KEY=VALUE`, and from Python with
`settings.replace({"KEY": value})`, where `KEY` includes the section, as in `costs.bps`.

Write a fraction as `0.1` or `"10%"`, and a length of time as `"5y"`, `"18m"`, `"52w"` or a count of
returns. The defaults are those of format 2; a file of format 1 has
[five others](../upgrading.md)."""


def page() -> str:
    return markdown.page(["# Settings", _INTRODUCTION, *_sections()])


def keywords_table(section: type[Section]) -> str:
    """The fields of a settings class, for the API reference."""
    rows = [
        (f"`{each.key}`", _default(each), each.description or _section_link(each.key))
        for each in described(section)
        if "." not in each.key
    ]
    return markdown.table(("Keyword", "Default", "Meaning"), rows)


def _section_link(name: str) -> str:
    return f"The keys of [`[{name}]`](settings.md#{name}), as a dict or as their own class."


def _sections() -> Iterator[str]:
    fields = Settings.model_fields
    tables = [name for name, field in fields.items() if field.default_factory is not None]
    yield "## At the top of the file"
    yield _keys([DESCRIBED[name] for name in fields if name not in tables])
    for name in tables:
        own = _children(name)
        yield f"## `[{name}]`"
        yield _keys(own)
        for each in own:
            if any(sections_in(each.field.annotation)):
                yield f"### Inside `{each.key}`"
                yield _keys(_children(each.key))


def _children(parent: str) -> list[Described]:
    return [each for key, each in DESCRIBED.items() if key.rpartition(".")[0] == parent]


def _keys(settings: list[Described]) -> str:
    rows = []
    for each in settings:
        name, examples = each.key.rpartition(".")[2], each.field.examples
        example = f" Example: `{as_toml(examples[0])}`." if examples else ""
        flag = f"`{each.flag}`" if each.flag else ""
        rows.append((f"`{name}`", flag, _default(each), each.description + example))
    if any(each.flag for each in settings):
        return markdown.table(("Key", "Flag", "Default", "Meaning"), rows)
    return markdown.table(("Key", "Default", "Meaning"), [(row[0], *row[2:]) for row in rows])


def _default(each: Described) -> str:
    if each.field.is_required():
        return "required"
    return shown_default(each) or "not set"


def shown_default(each: Described) -> str:
    """The default as a strategy file would have it, or nothing if the key is simply unset."""
    if each.field.default_factory is not None:
        return ""
    value = to_jsonable_python(each.field.default)
    return "" if value in (None, [], {}) else f"`{as_toml(value)}`"

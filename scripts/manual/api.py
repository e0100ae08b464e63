"""The reference of the Python library: an index, and a page for each package."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from importlib import import_module

from . import markdown
from .public import LISTS, Public, exports
from .settings import keywords_table

_COLUMNS = {"Args": "Parameter", "Attributes": "Attribute", "Raises": "Raises"}
_INTRODUCTION = """\
Every name on these pages is public: a later version may add to it, but will not take it away.
Returns, rates, risks and weights are fractions, so 0.25 means 25%. Returns, rates and risks are
annual unless they are said to be per row or per period. Prices, fees and other money are in the
account's currency. For a guided start, read [Use it from Python](../python.md)."""


def pages() -> dict[str, str]:
    packages = exports()
    rows = [
        (f"[`{package}`]({_file(package)})", _summary(import_module(package).__doc__))
        for package in packages
    ]
    index = ["# Python API", _INTRODUCTION, markdown.table(("Package", "Holds"), rows)]
    return {"api.md": markdown.page(index)} | {
        _file(package): markdown.page(_package(package, things))
        for package, things in packages.items()
    }


def _file(package: str) -> str:
    return f"api-{package.rpartition('.')[2]}.md"


def _summary(docstring: str) -> str:
    return re.split(r"(?<=\.) (?=[A-Z`])", " ".join(docstring.split()))[0]


def _package(package: str, things: list[Public]) -> Iterator[str]:
    module = import_module(package)
    yield f"# `{package}`"
    yield markdown.paragraph(module.__doc__.partition("\n\n")[0])
    # Names that differ only by case get other anchors on GitHub than in MkDocs.
    anchors = [each.name.lower() for each in things]
    rows = [
        (f"[`{e.name}`](#{a})" if anchors.index(a) == n else f"`{e.name}`", _summary(e.docstring))
        for n, (e, a) in enumerate(zip(things, anchors, strict=True))
    ]
    yield markdown.table(("Name", "What it is"), rows)
    if elsewhere := sorted(set(module.__all__) - {each.name for each in things}):
        names = ", ".join(f"`{name}`" for name in elsewhere)
        yield markdown.paragraph(
            f"These are described [with the main names](api-sharpe.md): {names}."
        )
    for each in things:
        yield f"## `{each.name}`"
        yield from _entry(each)
        shown = [member for member in each.members if member.name not in each.described]
        short = [m for m in shown if not m.parameters and set(m.sections) == {""}]
        rows = [(f"`{m.name}{'' if m.is_property else '()'}`", m.docstring) for m in short]
        yield markdown.table(("Member", "Meaning"), rows)
        for member in shown:
            if member not in short:
                yield f"### `{each.name}.{member.name}`"
                yield from _entry(member)


def _entry(each: Public) -> Iterator[str]:
    if inspect.isfunction(each.thing) or "Args" in each.sections:
        yield markdown.code("py", _signature(each))
    for heading, text in each.sections.items():
        if heading in LISTS:
            entries = each.entries(heading).items()
            rows = [(", ".join(f"`{n}`" for n in names.split(", ")), say) for names, say in entries]
            yield markdown.table((_COLUMNS[heading], "Meaning"), rows)
        elif heading == "Example":
            yield markdown.code("pycon", textwrap.dedent(text).strip())
        elif heading:
            yield markdown.paragraph(f"{heading}: {text}")
        else:
            for block in text.strip().split("\n\n"):
                formula = block.startswith("    ")
                yield block if formula else markdown.paragraph(block)
    if each.is_settings:
        yield keywords_table(each.thing)


def _signature(each: Public) -> str:
    """Without types, whose printed form depends on the versions of Python and of the libraries."""
    words, starred = [], False
    for parameter in each.parameters:
        if parameter.kind == parameter.KEYWORD_ONLY and not starred:
            words.append("*")
        starred |= parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_POSITIONAL)
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        words.append(stars + parameter.name + _default(parameter.default))
    name = each.path if _is_export(each) else each.name
    if each.is_property:
        return name + _returned(each)
    line = f"{name}({', '.join(words)}){_returned(each)}"
    if len(line) <= markdown.WIDTH - 12:
        return line
    inside = textwrap.fill(", ".join(words), 84, initial_indent="    ", subsequent_indent="    ")
    return f"{name}(\n{inside}\n){_returned(each)}"


def _is_export(each: Public) -> bool:
    return each.path.rpartition(".")[0].islower()


def _default(value: object) -> str:
    if value is inspect.Parameter.empty:
        return ""
    plain = value is None or type(value) in (bool, int, float, str, tuple)
    return f"={value!r}" if plain else "=..."


def _returned(each: Public) -> str:
    if not inspect.isfunction(each.thing):
        return ""
    source = textwrap.dedent(inspect.getsource(each.thing))
    written = ast.get_source_segment(source, ast.parse(source).body[0].returns)
    return f" -> {' '.join(written.replace(chr(34), '').split())}"

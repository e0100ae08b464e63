"""The public functions and classes, with their parameters and their parsed docstrings."""

import dataclasses
import enum
import inspect
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any

from sharpe.fields.section import Section

# A name that several of these export belongs to the first.
PACKAGES = (
    "sharpe",
    "sharpe.data",
    "sharpe.scenarios",
    "sharpe.portfolio",
    "sharpe.strategy",
    "sharpe.backtest",
    "sharpe.rebalance",
    "sharpe.report",
    "sharpe.fractional",
)
LISTS = ("Args", "Attributes", "Raises")
_HEADING = re.compile(rf"^({'|'.join(LISTS)}|Returns|Yields|Example):\n", re.MULTILINE)
_ENTRY = re.compile(r"^    ([\w*]+(?:, [\w*]+)*): (.*(?:\n        .*)*)", re.MULTILINE)


@dataclass(frozen=True)
class Public:
    """A function, a class, or a method or property of one."""

    path: str
    thing: Any
    is_property: bool = False

    @property
    def name(self) -> str:
        return self.path.rpartition(".")[2]

    @property
    def is_settings(self) -> bool:
        return inspect.isclass(self.thing) and issubclass(self.thing, Section)

    @cached_property
    def docstring(self) -> str:
        return inspect.cleandoc(self.thing.__doc__ or "")

    @cached_property
    def sections(self) -> dict[str, str]:
        """The text under each heading of the docstring. What precedes them all is under ""."""
        parts = ["", *_HEADING.split(self.docstring)]
        return dict(zip(parts[::2], parts[1::2], strict=True))

    def entries(self, heading: str) -> dict[str, str]:
        """The text of each `name: text`. One entry may have several names, with commas."""
        found = _ENTRY.findall(self.sections.get(heading, ""))
        return {names: " ".join(text.split()) for names, text in found}

    @cached_property
    def described(self) -> dict[str, str]:
        entries = self.entries("Attributes") | self.entries("Args")
        return {n.lstrip("*"): text for names, text in entries.items() for n in names.split(", ")}

    @cached_property
    def parameters(self) -> list[inspect.Parameter]:
        """Those in the source, without the settings that a signature lists for editors."""
        thing = self.thing
        if self.is_property or self.is_settings:
            return []
        if inspect.isclass(thing):
            if issubclass(thing, enum.Enum) or getattr(thing, "_is_protocol", False):
                return []
            own = [vars(base) for base in thing.__mro__ if base.__module__.startswith("sharpe")]
            makers = [
                each[name] for each in own for name in ("__init__", "__new__") if name in each
            ]
            if not makers:
                return []
            thing = getattr(makers[0], "__func__", makers[0])
        thing = inspect.unwrap(thing)
        in_source = thing.__code__.co_varnames
        return [
            parameter
            for name, parameter in inspect.signature(thing).parameters.items()
            if name in in_source and name not in ("self", "cls") and not name.startswith("_")
        ]

    @cached_property
    def members(self) -> list["Public"]:
        """The public methods and properties, with inherited ones unless it is an error."""
        if not inspect.isclass(self.thing):
            return []
        found: dict[str, Public] = {}
        bases = [self.thing] if issubclass(self.thing, Exception) else self.thing.__mro__
        for base in bases:
            ours = base.__module__.startswith("sharpe")
            for name in filter(self._is_public, vars(base) if ours else ()):
                value = vars(base)[name]
                getter = value.fget if isinstance(value, property) else getattr(value, "func", None)
                function = getter or getattr(value, "__func__", value)
                if inspect.isfunction(function):
                    found.setdefault(name, Public(f"{self.path}.{name}", function, bool(getter)))
        return list(found.values())

    def _is_public(self, name: str) -> bool:
        fields = dataclasses.fields(self.thing) if dataclasses.is_dataclass(self.thing) else ()
        return not name.startswith(("_", "model_")) and all(name != each.name for each in fields)


def exports() -> dict[str, list[Public]]:
    """Each package's names, the functions first."""
    seen: set[int] = set()
    packages: dict[str, list[Public]] = {}
    for package in PACKAGES:
        module = import_module(package)
        names = sorted(module.__all__, key=lambda name: (name[0].isupper(), name))
        things = [Public(f"{package}.{name}", getattr(module, name)) for name in names]
        packages[package] = [each for each in things if id(each.thing) not in seen]
        seen.update(id(each.thing) for each in things)
    return packages


def everything() -> Iterator[Public]:
    for things in exports().values():
        for each in things:
            yield each
            yield from each.members

"""The assumptions behind a decision in plain words, each with the change that takes it away."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from sharpe.fields.keys import sections_in
from sharpe.fields.values import is_fraction
from sharpe.portfolio.risk import RISKS
from sharpe.scenarios import ScenarioSet, Stress, View
from sharpe.strategy.settings.constraints import LinearSettings
from sharpe.strategy.settings.root import DESCRIBED, Settings
from sharpe.text import count, exact_percent, listing, percent

# The rest of [data] says how files are read, and the rest of [solver] changes no answer.
_CHOICES = ("data.start", "data.end", "data.assets", "data.exclude", "data.resample", "window")
_SECTIONS = ("scenarios", "constraints", "costs")
# These have a line of their own, or are what the user holds and not what they assume.
_APART = ("scenarios.robustness", "costs.bps", "constraints.current")
_LOAN = ("constraints.max_borrowing", "constraints.borrowing_spread")
# Settings that mean nothing, and are refused, without another.
_DEPENDENTS = {
    "constraints.group_table": (
        "constraints.group_column",
        "constraints.group_min",
        "constraints.group_max",
    ),
    "constraints.target_volatility": ("constraints.max_cash", *_LOAN),
    "constraints.max_borrowing": _LOAN,
    "constraints.borrowing_spread": _LOAN,
    "scenarios.mean_estimator": ("scenarios.mean_shrinkage",),
    "data.risk_free": ("data.risk_free_column", "data.risk_free_unit"),
}


@dataclass(frozen=True)
class Assumption:
    """One thing that a decision takes as given.

    Attributes:
        setting: The dotted key of the setting that it comes from.
        label: That setting's name in plain words.
        text: Its value in plain words.
        removal: The changes for `Settings.replace` that take it away. Empty for a default.
    """

    setting: str
    label: str
    text: str
    removal: Mapping[str, Any]


def assumptions(settings: Settings, scenarios: ScenarioSet | None) -> tuple[Assumption, ...]:
    """The few that always matter, and then every setting that is not at its default.

    Without `scenarios`, as when the limits conflict, only what the settings say is told.
    """
    keys = [
        f"{section}.{name}"
        for section in _SECTIONS
        for name in type(getattr(settings, section)).model_fields
    ]
    # A scenario file takes the place of the data.
    keys = [*(() if settings.scenarios.file else _CHOICES), *keys, "solver.no_edge"]
    changed = settings.changed()
    chosen = (key for key in keys if key not in _APART and _is_set(changed, key))
    if scenarios is None:
        told = (key for key in ("data.risk_free", *_APART[:2]) if _is_set(changed, key))
        return tuple(each for key in (*told, *chosen) for each in _entries(settings, key))
    return (
        *_standing(settings, changed, scenarios),
        *(each for key in chosen for each in _entries(settings, key)),
    )


def _standing(
    settings: Settings, changed: Mapping[str, Any], scenarios: ScenarioSet
) -> Iterator[Assumption]:
    def stated(key: str, label: str, text: str) -> Assumption:
        return Assumption(key, label, text, removal(settings, key) if _is_set(changed, key) else {})

    rate, source = float(scenarios.nominal.risk_free[0]), settings.data.risk_free
    named = f", from {_text(source, False)}" if isinstance(source, str | Path) else ""
    unset = " (none was given)" if source is None and not rate else ""
    if settings.scenarios.file:
        yield Assumption("scenarios.file", "Risk-free rate", f"{percent(rate)} a year", {})
    else:
        yield stated("data.risk_free", "Risk-free rate", f"{percent(rate)} a year{named}{unset}")
    if settings.format == 1:
        yield Assumption("format", "Defaults", "those of the first release", {"format": None})
    yield stated(
        "scenarios.robustness",
        "Robustness",
        f"{exact_percent(settings.scenarios.robustness)}, over "
        f"{count(len(scenarios.means), 'estimate')} of return and {len(scenarios.risk):,} of risk",
    )
    costs = settings.costs
    otherwise = "none for other assets" if costs.per_asset else "none"
    yield stated("costs.bps", "Trading cost", f"{costs.bps:g} bp" if costs.bps else otherwise)
    limits = settings.constraints
    floors = [limits.min_weight, *(bound.min for bound in limits.bounds.values())]
    if (limits.max_leverage or 1) == 1 and all((floor or 0) >= 0 for floor in floors):
        yield Assumption("constraints.min_weight", "Short positions", "none allowed", {})


def _is_set(changed: Mapping[str, Any], key: str) -> bool:
    section, _, name = key.rpartition(".")
    return name in (changed.get(section, {}) if section else changed)


def removal(settings: Settings, key: str) -> dict[str, Any]:
    """The changes that restore the default of a setting, and of those that need it."""
    changes: dict[str, Any] = dict.fromkeys((key, *_DEPENDENTS.get(key, ())))
    if key == "constraints.group_table":
        groups = settings.constraints.groups.items()
        changes["constraints.groups"] = {n: g for n, g in groups if g.assets is not None} or None
    return changes


def _entries(settings: Settings, key: str) -> Iterator[Assumption]:
    """One for a plain value, and one for each view, stress, group or the like."""
    described, value = DESCRIBED[key], attrgetter(key)(settings)
    fraction = is_fraction(described.field) or key == "data.risk_free"
    if not isinstance(value, dict | tuple) or not any(sections_in(described.field.annotation)):
        text = _text(value, fraction)
        if key == "constraints.target_volatility" and settings.constraints.risk != "volatility":
            text += f", measured as {RISKS[settings.constraints.risk].risk_name}"
        yield Assumption(key, described.label, text, removal(settings, key))
    elif isinstance(value, dict):
        for name, entry in value.items():
            rest = {other: each for other, each in value.items() if other != name}
            text = f"{name}: {_text(entry, fraction)}"
            yield Assumption(key, described.label, text, {key: rest or None})
    else:
        for place, entry in enumerate(value):
            others = value[:place] + value[place + 1 :]
            yield Assumption(key, described.label, _text(entry, fraction), {key: others or None})


def _text(value: Any, fraction: bool) -> str:
    if isinstance(value, View):
        view, _, confidence = value.text.rpartition("@")
        subject, _, annual = view.rpartition("=")
        apart = f", as the scenario {value.scenario}" if value.scenario else ""
        return f"{subject} returns {annual} a year, with {confidence} confidence{apart}"
    if isinstance(value, BaseModel):
        weights = not isinstance(value, LinearSettings)  # a beta of 0.9 is no percentage
        parts = {
            name: _text(item, weights and is_fraction(field))
            for name, field in type(value).model_fields.items()
            if (item := getattr(value, name)) != field.default
        }
        if isinstance(value, Stress) and "volatility" in parts:
            parts["volatility"] = f"× {parts['volatility']}"
        title = f"{parts.pop('name')}: " if "name" in parts else ""
        return title + "; ".join(f"{name.replace('_', ' ')} {text}" for name, text in parts.items())
    if isinstance(value, dict):
        return listing((f"{name} {_text(item, fraction)}" for name, item in value.items()), 12)
    if isinstance(value, tuple):
        return listing((_text(item, fraction) for item in value), 12)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return exact_percent(value) if fraction else f"{value:g}"
    return value.name if isinstance(value, Path) else str(value)

"""Black–Litterman views, which move every scenario or, under a label, form one of their own."""

import re
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from sharpe.arrays import Array
from sharpe.errors import InputError
from sharpe.notices import Notice
from sharpe.scenarios.entries import View
from sharpe.scenarios.estimation.draft import Draft
from sharpe.scenarios.judgement.own_estimates import equilibrium
from sharpe.scenarios.settings import ScenarioSettings
from sharpe.text import alternatives, listing

# Views by their place in the settings, each with its row of P.
Picked: TypeAlias = dict[int, tuple[View, Array]]


@dataclass(frozen=True, eq=False)
class _Update:
    """Takes a prior π to π + ΣPᵀ(PΣPᵀ + Ω)⁻¹(q − Pπ).

    Ω is diagonal, with (1 − confidence)/confidence times the view's variance, so the usual
    scale τ cancels. A confidence of 0.5 is the choice of He and Litterman.
    """

    picks: Array  # P
    returns: Array  # q
    confidences: Array
    spread: Array  # PΣ
    system: Array  # PΣPᵀ + Ω

    @classmethod
    def of(cls, draft: Draft, picked: Picked) -> Self:
        picks = np.array([pick for _, pick in picked.values()])
        returns = np.array([view.annual_return for view, _ in picked.values()])
        confidences = np.array([view.confidence for view, _ in picked.values()])
        spread = np.array([draft.links.times(pick)[0] for pick in picks])
        system = picks @ spread.T
        np.fill_diagonal(system, system.diagonal() / confidences)
        return cls(picks, returns, confidences, spread, system)

    def __call__(self, prior: Array, which: str = "The views") -> Array:
        surprises = self.returns - self.picks @ prior
        loads = np.linalg.lstsq(self.system, surprises, rcond=1e-12)[0]
        if not np.allclose(self.system @ loads, surprises, rtol=0, atol=1e-8):
            raise InputError(
                f"{which} cannot all hold. Lower a confidence below 1, remove a view, or give it "
                "a scenario label of its own."
            )
        return np.asarray(prior + loads @ self.spread)


def pick_views(draft: Draft, settings: ScenarioSettings) -> dict[str | None, Picked]:
    """The views that can be used, by the label of their scenario."""
    by_label: dict[str | None, Picked] = {}
    for place, view in enumerate(settings.views):
        if (pick := _pick(draft, view, f"View {place + 1}")) is not None:
            by_label.setdefault(settings.scenario_of(view), {})[place] = view, pick
    return by_label


def move_scenarios(draft: Draft, picked: Picked) -> None:
    """Update the nominal mean, and move all the scenarios as one.

    Their prior is the lower end of the haircut's box, which is what a holding is credited, so that
    a view is bullish or bearish against the return that the optimizer used. The box then closes on
    the assets that a view names, by its confidence.

    The scenarios keep their spread. Updating each from its own returns would narrow it, which
    makes an asset look safer, and a bearish view could then buy more of it.
    """
    update = _Update.of(draft, picked)
    sureness = ((update.picks != 0) * update.confidences[:, None]).max(axis=0)
    box = draft.box * (1 - sureness)
    shift = update(draft.centre - draft.box) + box - draft.centre
    draft.nominal_mean = update(draft.nominal_mean)
    draft.centre, draft.box = draft.centre + shift, box
    draft.means = {label: (mean + shift, rate) for label, (mean, rate) in draft.means.items()}


def add_view_scenario(draft: Draft, label: str, picked: Picked, settings: ScenarioSettings) -> None:
    from_market = settings.market_weights and settings.views_as_scenario
    prior = equilibrium(draft, settings) if from_market else draft.nominal_mean
    draft.add_mean(label, _Update.of(draft, picked)(prior, f"The views of scenario {label!r}"))


def _pick(draft: Draft, view: View, where: str) -> Array | None:
    """The view's row of P, or None with a warning if part of its subject is left out."""
    terms = [
        (name, sign * weight, name not in draft.universe and name in draft.groups)
        for subject, weight in view.assets.items()
        for name, sign in zip(_sides(draft, subject, where), (1, -1), strict=False)
    ]
    terms += [(group, weight, True) for group, weight in view.groups.items()]
    pick, absent = np.zeros(len(draft.assets)), []
    for name, weight, is_group in terms:
        found = draft.members(name, where) if is_group else [draft.column(name, where)]
        if columns := [column for column in found if column is not None]:
            pick[columns] += weight / len(columns)
        else:
            absent.append(name)
    if pick.any() and not absent:
        return pick
    reason = f"it needs {listing(absent)}, not in use" if absent else "its weights cancel out"
    message = f"{where} was skipped: {reason}."
    draft.warnings.append(Notice(message, "no-effect", setting="scenarios.views"))
    return None


def _sides(draft: Draft, subject: str, where: str) -> tuple[str, ...]:
    """The one name in `subject`, or the two in `A-B`. A name may itself hold a hyphen."""

    def known(name: str) -> bool:
        return name in draft.universe or name in draft.groups

    if known(subject):
        return (subject,)
    dashes = list(re.finditer(r"\s[-−–]\s", subject)) or re.finditer("[-−–]", subject)
    pairs = [(subject[: dash.start()].strip(), subject[dash.end() :].strip()) for dash in dashes]
    if len(readings := [pair for pair in pairs if all(map(known, pair))]) > 1:
        choices = alternatives(repr(" - ".join(pair)) for pair in readings)
        raise InputError(f"{where} can be read in several ways. Write it as {choices}.")
    # With one side known, the error names the other.
    return next(iter(readings or [pair for pair in pairs if any(map(known, pair))]), (subject,))

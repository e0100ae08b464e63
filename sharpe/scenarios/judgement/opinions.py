"""Puts the user's views and stresses into a set, and keeps track of which of them can count."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from sharpe.arrays import Array, Mask
from sharpe.notices import Notice
from sharpe.scenarios.covariances import FactorCovariances, rescaled
from sharpe.scenarios.entries import Stress
from sharpe.scenarios.estimation.draft import Draft
from sharpe.scenarios.estimation.shrinkage import lost_edge
from sharpe.scenarios.judgement.views import Picked, add_view_scenario, move_scenarios, pick_views
from sharpe.scenarios.scenario_set import ScenarioSet
from sharpe.scenarios.settings import ScenarioSettings
from sharpe.text import SHOWN, listing, percent
from sharpe.wording import option


def add_opinions(draft: Draft, settings: ScenarioSettings) -> dict[str | None, Picked]:
    """Move the scenarios by the views, then add the stresses and the labelled views."""
    # At a robustness of 0 no scenario is added, so a fault in one is of no concern.
    used = settings.views if settings.robustness or not settings.views_as_scenario else ()
    views = pick_views(draft, settings) if used else {}
    if None in views:
        draft.warnings += _bullish_below_history(draft, views[None], settings.robustness)
        move_scenarios(draft, views[None])
    if settings.robustness:
        for stress in settings.stresses:
            add_stress(draft, stress)
        for label, picked in views.items():
            if label is not None:
                add_view_scenario(draft, label, picked, settings)
    draft.warnings += lost_edge(draft, settings)
    draft.warnings += _unused(settings)
    return views


def _bullish_below_history(draft: Draft, picked: Picked, robustness: float) -> Iterator[Notice]:
    """Views that read as one direction against the past, and are the other after the haircut."""
    used = draft.nominal_mean + robustness * (draft.centre - draft.box - draft.nominal_mean)
    for view, pick in picked.values():
        past, before = float(pick @ draft.nominal_mean), float(pick @ used)
        if min(past, before) + SHOWN < view.annual_return < max(past, before) - SHOWN:
            sides = ("below", "above", "up") if past > before else ("above", "below", "down")
            yield Notice(
                f"The view {view.text} is {sides[0]} the {percent(past)} estimated before the"
                f" haircut, but {sides[1]} the {percent(before)} used after it, so it moves that"
                f" return {sides[2]}.",
                "view-within-haircut",
                assets=[draft.assets[column] for column in pick.nonzero()[0]],
                setting="scenarios.views",
            )


def _unused(settings: ScenarioSettings) -> Iterator[Notice]:
    """What cannot count, whatever the weights."""
    if settings.market_weights and settings.views_as_scenario and not settings.views:
        key = "scenarios.views_as_scenario"
        yield Notice(
            "The market weights had no effect, since there is no view. To use the returns that"
            f" they imply, set {option(key, False)}.",
            "no-effect",
            setting=key,
            value=False,
        )
    if settings.robustness:
        return
    names = [
        *(f"the period {period.name!r}" for period in settings.periods),
        *(f"the stress {stress.name!r}" for stress in settings.stresses),
        *(f"the view {view.text}" for view in settings.views if settings.scenario_of(view)),
    ]
    if names:
        key = "scenarios.robustness"
        yield Notice(
            f"A robustness of 0 uses no scenario, so {listing(names)} had no effect. Raise"
            f" {option(key)}.",
            "no-effect",
            setting=key,
            value=1,
        )


def opinions_in(
    scenarios: ScenarioSet, settings: ScenarioSettings, views: Mapping[str | None, Picked]
) -> Iterator[tuple[str, str, str | None, dict[str, Any], Array | None]]:
    """Each entry in the set: its name, key and label, the settings without it, and its subject."""
    labels = {None, *scenarios.mean_labels, *scenarios.covariance_labels}
    used = {place: label for label, picked in views.items() for place in picked}
    listed = [
        *(("views", at, f"the view {settings.views[at].text}", used[at]) for at in sorted(used)),
        *(
            (key, at, f"the {noun} {entry.name!r}", entry.name)
            for key, noun in (("stresses", "stress"), ("periods", "period"))
            for at, entry in enumerate(getattr(settings, key))
        ),
    ]
    for key, place, name, label in listed:
        if label in labels:
            entries = getattr(settings, key)
            subject = views[None][place][1] if label is None else None
            yield name, key, label, {key: entries[:place] + entries[place + 1 :]}, subject


def add_stress(draft: Draft, stress: Stress) -> None:
    """Add a mean scenario if the stress cuts returns, and a covariance if it changes risk."""
    hit = _assets_hit(draft, stress)
    if not hit.any():
        message = f"Stress {stress.name!r} was skipped: none of its assets is in use."
        draft.warnings.append(Notice(message, "no-effect", setting="scenarios.stresses"))
        return
    if stress.return_cut:
        draft.add_mean(stress.name, draft.centre - stress.return_cut * hit)
    if stress.volatility == 1 and not stress.correlation:
        return
    # The assets hit keep a share 1 − ρ of their own variance and take the rest from one shock.
    risk = draft.nominal_risk
    own_scale = stress.volatility * np.sqrt(1 - stress.correlation)
    terms = [rescaled(risk, np.where(hit, own_scale, 1.0))]
    if stress.correlation:
        shock = stress.volatility * np.sqrt(risk.variances) * hit
        weight = np.full((1, 1), stress.correlation)
        terms.append(FactorCovariances(shock, weight, np.zeros_like(shock)))
    else:
        scale = np.where(hit, stress.volatility, 1.0)
        draft.stretches.append(draft.nominal_rows._replace(labels=[stress.name], scale=scale))
    draft.add_covariances([stress.name], *terms)


def _assets_hit(draft: Draft, stress: Stress) -> Mask:
    where = f"Stress {stress.name!r}"
    hit = np.full(len(draft.assets), not (stress.assets or stress.groups))
    for asset in stress.assets:
        if (column := draft.column(asset, where)) is not None:
            hit[column] = True
    for group in stress.groups:
        hit[draft.members(group, where)] = True
    return hit

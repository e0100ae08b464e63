"""How one result differs from another: what an assumption changed, and a pinned result."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import pandas as pd

from sharpe.portfolio import Result
from sharpe.report import allocation_tables as tables
from sharpe.strategy import Assessment
from sharpe.text import listing, number, percent

# Less than this would print as 0.0% of the portfolio.
_UNSEEN = 5e-4
_MOST_MOVERS = 3


@dataclass(frozen=True)
class Effect:
    """What an assumption changed, in a few words and in full."""

    brief: str
    detail: str


def effect(without: Result, given: Result) -> Effect:
    """`given` was decided under the assumption. What moved is half the sum of all changes."""
    both = pd.DataFrame({"before": without.weights, "after": given.weights}).fillna(0.0)
    cash = pd.DataFrame({"before": without.cash, "after": given.cash}, index=["cash"])
    both = pd.concat([both, cash])
    sizes = (both["after"] - both["before"]).abs().to_numpy()
    before, after = (number(each.worst_case.sharpe, 2) for each in (without, given))
    ratio = ""
    if without.ratio_name == given.ratio_name and before != after:
        ratio = f" The worst-case {given.ratio_name} went from {before} to {after}."
    if (moved := sizes.sum() / 2) < _UNSEEN:
        return Effect("changed no weight", f"It changed no weight.{ratio}")
    movers = [
        f"{both.index[row]} {' → '.join(percent(weight, 1) for weight in both.iloc[row])}"
        for row in (-sizes).argsort(kind="stable")
        if sizes[row] >= _UNSEEN
    ]
    brief = f"moved {percent(moved, 0 if moved >= 0.01 else 1)} of the money"
    which = f": {listing(movers, _MOST_MOVERS)}" if movers else ""
    return Effect(brief, f"It {brief}{which}.{ratio}")


def other_targets(suggested: "pd.Series[float]", targets: Mapping[str, float]) -> str | None:
    """A sentence, if the orders aim at other weights than the `suggested` ones."""
    both = pd.DataFrame({"suggested": suggested, "target": pd.Series(targets, dtype=float)})
    both = both.fillna(0.0)
    sizes = (both["target"] - both["suggested"]).abs().sort_values(ascending=False, kind="stable")
    apart = [
        f"{asset} {percent(row['target'], 1)} instead of {percent(row['suggested'], 1)}"
        for asset, row in both.loc[sizes.index[sizes >= _UNSEEN]].iterrows()
    ]
    if not apart:
        return None
    return (
        f"These orders aim at other weights than the suggestion: {listing(apart, _MOST_MOVERS)}. "
        "They start from other holdings, which matters under costs, a cap on turnover or a lock."
    )


@dataclass(frozen=True)
class Pinned:
    """A suggestion as it stood, in plain values that JSON can hold.

    Attributes:
        weights: The weights other than 0, by asset.
        figures: The text of each figure and each loss, by its label.
        basis: The data and each assumption that is no default, in words.
    """

    weights: Mapping[str, float]
    figures: Mapping[str, str]
    basis: list[str]

    @classmethod
    def of(cls, assessment: Assessment, source: str) -> Self:
        """`source` names the data."""
        dates = assessment.comparison.dates
        basis = [f"Data ({source}{f', {dates}' if dates else ''})"]
        basis += [f"{each.label} ({each.text})" for each in assessment.assumptions if each.removal]
        if not assessment.result.certificate.certified:
            basis.append("Not certified")
        # The next result may be compared in another crisis.
        both = (tables.losses(assessment), tables.comparison(assessment))
        return cls(
            {str(asset): float(w) for asset, w in assessment.result.weights.items() if w},
            {label: own for table in both for label, own, *_ in table.rows},
            basis,
        )

    def difference(self, now: Self) -> str:
        """What was assumed then and is not now, and the reverse."""
        sides = {"New since the pin": (now, self), "Only in the pinned result": (self, now)}
        parts = [
            f"{side}: {'; '.join(own)}."
            for side, (one, other) in sides.items()
            if (own := [line for line in one.basis if line not in other.basis])
        ]
        return " ".join(parts) or "The pinned result has the same assumptions as this one."

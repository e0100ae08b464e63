"""The periods, stresses and views that the `[scenarios]` section lists."""

from typing import Any, Self

from pydantic import Field, model_validator

from sharpe.fields.section import Section
from sharpe.fields.values import FirstDay, Fraction, LastDay, Number, parse_fraction
from sharpe.text import exact_percent


class Period(Section):
    """A stretch of history whose risk, and optionally whose returns, could come again."""

    name: str = Field(min_length=1, description="The scenario's label.")
    start: FirstDay = Field(description="First day, inclusive.")
    end: LastDay = Field(description="Last day, inclusive. The period is not used before this day.")
    means: bool = Field(default=False, description="Also add the period's mean returns.")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end <= self.start:
            raise ValueError(f"period {self.name!r} must end after it starts")
        return self


class Stress(Section):
    """A shock to the nominal estimate of some assets, or of all when none is named."""

    name: str = Field(min_length=1, description="The scenario's label.")
    assets: tuple[str, ...] = Field(default=(), description="The assets that the stress hits.")
    groups: tuple[str, ...] = Field(default=(), description="The groups that the stress hits.")
    volatility: Number = Field(
        default=1.0,
        gt=0,
        le=10,
        description="The factor by which their volatilities are multiplied.",
    )
    correlation: Fraction = Field(
        default=0.0, ge=0, le=1, description="Their correlations move this share of the way to 1."
    )
    return_cut: Fraction = Field(
        default=0.0,
        ge=0,
        le=1,
        description="The cut in their annual returns, where 0.05 is 5 points.",
    )

    @model_validator(mode="after")
    def _check_effect(self) -> Self:
        if self.volatility == 1 and not self.correlation and not self.return_cut:
            raise ValueError(
                f"stress {self.name!r} changes nothing: change its volatility or its correlation, "
                "or give it a return cut"
            )
        return self


class View(Section):
    """A Black–Litterman view: the annual return of a combination of assets."""

    assets: dict[str, Fraction] = Field(
        default={}, description="Weights: {A = 1} is about A, {A = 1, B = -1} about A over B."
    )
    groups: dict[str, Fraction] = Field(
        default={}, description="Weights of groups, each spread equally over its members."
    )
    annual_return: Fraction = Field(ge=-1, le=1, description="The expected return: 0.05 is 5%.")
    confidence: Fraction = Field(
        default=0.5,
        gt=0,
        le=1,
        description="How far the view, on its own, moves the return towards your figure.",
    )
    scenario: str | None = Field(
        default=None,
        min_length=1,
        description="Views with one label form a scenario of their own, which counts only where it"
        " is the worst case. A view without a label moves every scenario.",
    )

    @property
    def text(self) -> str:
        """The view as a command takes it, such as `QQQ - SPY=2%@90%`."""
        terms = (
            f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):g}×'}{name}"
            for name, weight in (*self.assets.items(), *self.groups.items())
        )
        subject = " ".join(terms).removeprefix("+ ")
        return f"{subject}={exact_percent(self.annual_return)}@{exact_percent(self.confidence)}"

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        # A name may hold = or -, as GC=F and BRK-B do, so only the data can take the subject apart.
        subject, _, figures = value.rpartition("=")
        if not subject.strip():
            raise ValueError("write a view as GLD=10%, or as QQQ-SPY=2%@90% with a confidence")
        view: dict[str, Any] = {"assets": {subject.strip(): 1}}
        for key, text in zip(("annual_return", "confidence"), figures.split("@", 1), strict=False):
            view[key] = number = parse_fraction(text)
            if "%" not in text and (abs(number) > 1 or (abs(number), key) == (1, "annual_return")):
                raise ValueError(f"{number:g} would be {number:.0%}. Did you mean {number:g}%?")
        return view

    @model_validator(mode="after")
    def _check_subject(self) -> Self:
        if not any(self.assets.values()) and not any(self.groups.values()):
            raise ValueError("a view needs a weight other than 0 in assets or groups")
        return self

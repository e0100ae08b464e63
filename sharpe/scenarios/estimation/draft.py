"""A scenario set while it is being put together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from sharpe.arrays import Array
from sharpe.errors import InputError
from sharpe.names import Universe
from sharpe.scenarios.covariances import FactorCovariances
from sharpe.scenarios.return_rows import Stretch
from sharpe.text import suggestion


@dataclass
class Draft:
    """The nominal estimate and the scenarios so far, in annual units."""

    assets: tuple[str, ...]
    nominal_mean: Array
    rate: float
    nominal_risk: FactorCovariances
    all_assets: Sequence[str]  # those left out too
    groups: Mapping[str, Sequence[str]]
    warnings: list[str]
    # The middle of the mean scenarios, and the half-widths that the haircut puts around each.
    centre: Array
    box: Array
    nominal_rows: Stretch
    # The covariance through which views and market weights reach other assets.
    links: FactorCovariances
    means: dict[str, tuple[Array, float]] = field(default_factory=dict)
    covariance_labels: list[str] = field(default_factory=list)
    covariances: list[Sequence[FactorCovariances]] = field(default_factory=list)
    # The returns behind the covariances, for downside risk.
    stretches: list[Stretch] = field(default_factory=list)

    def add_mean(self, label: str, mean: Array, risk_free: float | None = None) -> None:
        _check_unused(label, self.means)
        self.means[label] = mean, self.rate if risk_free is None else risk_free

    def add_covariances(self, labels: Sequence[str], *terms: FactorCovariances) -> None:
        """Add one covariance for each label: the sum of that row of every term."""
        for label in labels:
            _check_unused(label, self.covariance_labels)
        self.covariance_labels += labels
        self.covariances.append(terms)

    @cached_property
    def columns(self) -> dict[str, int | None]:
        """Every asset's column, or None if it was left out."""
        kept = {asset: column for column, asset in enumerate(self.assets)}
        return {asset: kept.get(asset) for asset in self.all_assets}

    @cached_property
    def universe(self) -> Universe:
        return Universe(self.all_assets)

    def column(self, asset: str, where: str) -> int | None:
        return self.columns[self.universe.resolve([asset], where)[0]]

    def members(self, group: str, where: str) -> list[int]:
        """The columns of a group's members that were kept."""
        if group not in self.groups:
            raise InputError(
                f"{where} names the group {group!r}, which is not defined."
                + (suggestion(group, self.groups) or " Define it, or list the assets instead.")
            )
        columns = map(
            self.columns.get, dict.fromkeys(map(self.universe.spelling, self.groups[group]))
        )
        return [column for column in columns if column is not None]


def _check_unused(label: str, labels: Sequence[str] | Mapping[str, object]) -> None:
    if label in labels:
        raise InputError(f"Two scenarios are labelled {label!r}. Give yours another name.")

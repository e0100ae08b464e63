"""The answers to an investor's questions about one decision. Each is worked out when asked for."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sharpe.data import MarketData, is_cash_like, load_market
from sharpe.data.parsing.source import Uploads
from sharpe.errors import InputError
from sharpe.names import Universe
from sharpe.notices import HasNotices, Notice, notice_fields, ranked
from sharpe.portfolio import Result
from sharpe.progress import Progress
from sharpe.strategy.allocation import allocate
from sharpe.strategy.decision import Decision, Strategy
from sharpe.strategy.inputs.mixes import CURRENT, fit_mixes, load_mixes, read_mixes, with_set_aside
from sharpe.strategy.review.assumptions import Assumption, assumptions
from sharpe.strategy.review.comparison import SideBySide, side_by_side
from sharpe.strategy.review.estimates import correlations_with, used_returns
from sharpe.strategy.review.explanation import Explanation, explain
from sharpe.strategy.review.losses import CRISES, Crisis, Losses, Replay, losses
from sharpe.strategy.review.reasoning import cash_reason, reasons
from sharpe.strategy.settings.root import Settings
from sharpe.wording import option

SUGGESTED = "robust"

# More rows and columns of correlations than this can no longer be read.
_MOST_CORRELATED = 20


@dataclass(frozen=True, eq=False)
class Assessment(HasNotices):
    """A decision with its reasons, its rivals, its losses and its assumptions. See `assess`.

    Attributes:
        decision: The weights, with their `result` and its certificate.
        settings: The settings that it was made under.
        market: All the data, with any assets that only a mix holds. None for a scenario file.
        portfolios: Weights by asset, without zeros and cash: the suggestion as `robust`, then
            `current` if anything is held, then each mix under its name.
        warnings: The decision's, and what was assumed in reading the mixes.
    """

    decision: Decision
    settings: Settings
    market: MarketData | None
    portfolios: Mapping[str, Mapping[str, float]]
    warnings: tuple[str, ...]
    _shocks: tuple[Mapping[str, float], ...] = field(repr=False)
    _decided_on: MarketData | None = field(repr=False)
    _uploads: Uploads = field(repr=False)

    @property
    def result(self) -> Result:
        """The decision's result, with the certificate."""
        return self.decision.result

    @property
    def titles(self) -> dict[str, str]:
        """What tables call each of the `portfolios`."""
        own = {SUGGESTED: "Suggested"} | ({CURRENT: "Current"} if self.decision.current else {})
        return {name: own.get(name, name) for name in self.portfolios}

    @property
    def cash_reason(self) -> str | None:
        """Why cash is held or borrowed, in one sentence. None if it is not."""
        return cash_reason(self.result) if self.result.cash else None

    @cached_property
    def reasons(self) -> dict[str, str]:
        """One sentence for each asset of the data, and for any that is excluded or only held."""
        said, current = reasons(self.result), self.decision.current
        names = dict.fromkeys([*map(str, self.decision.weights.index), *current])
        universe = Universe(names)
        names |= dict.fromkeys(name for name in self.settings.data.exclude if name not in universe)
        return {
            asset: said.get(asset)
            or f"{'Sold' if asset in current else 'Left out'}: {self._barred(asset)}."
            for asset in names
        }

    @cached_property
    def assets(self) -> pd.DataFrame:
        """A row for each asset of `reasons`, the largest weight first.

        The columns are `weight`, `current`, `change`, `risk_share`, `historical_return` (the
        window's average), `used_return` (what the optimizer counts on), `volatility` and `reason`.
        Figures are fractions, annual where that applies, and NaN where there is none.
        """
        scenarios = self.result.scenarios
        weights = self.result.weights.set_axis(list(scenarios.assets))
        estimated = {
            "risk_share": self.result.risk_shares.to_numpy(),
            "used_return": used_returns(scenarios, np.asarray(weights, dtype=float)),
            "volatility": np.sqrt(scenarios.nominal.risk.variances[0]),
        }
        index = pd.Index(list(self.reasons), name="asset")
        table = pd.DataFrame(estimated, index=weights.index).reindex(index)
        table.insert(0, "weight", weights.reindex(index, fill_value=0.0))
        table.insert(1, "current", [self.decision.current.get(asset, 0.0) for asset in index])
        table.insert(2, "change", table["weight"] - table["current"])
        table.insert(4, "historical_return", self._historical.reindex(index))
        table["reason"] = list(self.reasons.values())
        weight, held = table["weight"].round(8).to_numpy(), table["current"].abs().to_numpy()
        return table.iloc[np.lexsort((-held, -weight, weight == 0))]

    @cached_property
    def comparison(self) -> SideBySide:
        """The `portfolios` in return, volatility, drawdown and crisis loss."""
        return side_by_side(
            self.result, self.portfolios, self._replays, self.losses, self._cash_like, self.titles
        )

    @cached_property
    def losses(self) -> Losses:
        """What the `portfolios` lost in past crises and at their worst, and lose in each shock."""
        own = [
            Crisis.of_period(period.name, period.start, period.end)
            for period in self.settings.scenarios.periods
        ]
        source = self.market or self.result.scenarios
        return losses(self.portfolios, self._replays, [*CRISES, *own], self._shocks, source)

    @cached_property
    def correlations(self) -> pd.DataFrame:
        """The correlations used, of 20 assets at most: the largest holdings first."""
        scenarios = self.result.scenarios
        sizes = self.assets.loc[self.assets.index.isin(scenarios.assets), "weight"].abs()
        names = list(sizes.sort_values(ascending=False, kind="stable").index[:_MOST_CORRELATED])
        places = Universe(scenarios.assets).places(names, "The holdings")
        return pd.DataFrame(correlations_with(scenarios, places)[:, places], names, names)

    @cached_property
    def assumptions(self) -> tuple[Assumption, ...]:
        """The rate, the limits, the views and all else that is in force."""
        return assumptions(self.settings, self.result.scenarios)

    @cached_property
    def explanation(self) -> Explanation:
        """The frontier, the price of robustness and the cost of each limit. It is slow."""
        return explain(self.result)

    def without(self, assumption: Assumption) -> Decision:
        """The decision if one assumption were taken away, which shows what it changed.

        Args:
            assumption: One of `assumptions`.

        Raises:
            SharpeError: If there is no decision without it, as when a view names its group.
        """
        same_data = not assumption.setting.startswith("data.")
        settings = self.settings.replace(assumption.removal)
        return allocate(settings, self._decided_on if same_data else None, uploads=self._uploads)

    def to_dict(self) -> dict[str, Any]:
        """The document of `sharpe optimize --json`."""
        comparison = self.comparison
        return {
            **self.decision.to_dict(),
            **notice_fields(self.warnings),
            "reasons": self.reasons,
            "cash_reason": self.cash_reason,
            "comparison": {
                **vars(comparison),
                "figures": comparison.figures.to_dict(orient="index"),
                "weights": self.portfolios,
            },
            "losses": self.losses.to_dict(),
            "assumptions": [
                {key: value for key, value in vars(each).items() if key != "removal"}
                for each in self.assumptions
            ],
        }

    @cached_property
    def _replays(self) -> dict[str, Replay]:
        if self.market is None:
            return {}
        spread = self.result.constraints.borrowing_spread or 0.0
        return {name: Replay(self.market, each, spread) for name, each in self.portfolios.items()}

    @cached_property
    def _window(self) -> pd.DataFrame:
        if self.market is None:
            return pd.DataFrame()
        plain = Settings(window=self.settings.window, expanding=self.settings.expanding)
        window = Strategy.from_settings(plain).window(self.market)
        return pd.DataFrame(window.returns, columns=list(window.assets), copy=False)

    @property
    def _historical(self) -> "pd.Series[float]":
        own = self._window.mean() * (self.market.periods_per_year if self.market else 1.0)
        scenarios = self.result.scenarios
        if scenarios.historical_means is None or own.empty:
            return own
        # The scenarios' own figures, so that a return used as it was prints the same.
        used = pd.Series(scenarios.historical_means, list(scenarios.assets)).reindex(own.index)
        return own.mask((used - own).abs() < 1e-12, used)

    @cached_property
    def _cash_like(self) -> set[str]:
        others = self._window.drop(columns=list(self.result.scenarios.assets), errors="ignore")
        if self.market is None or others.empty:
            return set()
        per_year, calm = self.market.periods_per_year, self.settings.scenarios.cash_volatility
        return set(others.columns[is_cash_like(others.to_numpy(), per_year, calm)])

    def _barred(self, asset: str) -> str:
        """Why an asset was not offered to the optimizer."""
        if self._decided_on is None:
            return "it is not in the scenario file"
        if asset not in self._decided_on.returns.columns:
            return "it is excluded from the assets to choose from"
        returns = self._window[asset]
        if np.isnan(returns.iloc[-1]):
            return "its prices have stopped"
        if asset in self._cash_like:
            return "it moves as little as cash does, so it has no meaningful ratio"
        return f"it has only {returns.count():,} returns in the window, too few to estimate from"


def assess(
    settings: Settings,
    market: MarketData | None = None,
    *,
    decision: Decision | None = None,
    uploads: Uploads = None,
    cross_check: bool = False,
    progress: Progress | None = None,
) -> Assessment:
    """Decide as `allocate` does, and answer why, against what, and at what risk of loss.

    Args:
        settings: The strategy. Its `mixes` and its current weights are compared with the
            suggestion, and its `shocks` are applied to all of them.
        market: The data. Default: what `settings` name.
        decision: What `allocate` gave for the same settings and data. Default: it is made here.
        uploads: The content of files by name, to be read in place of the disk. Default: none.
        cross_check: Whether to solve the one-shot cone program too. Default: False.
        progress: Called with a label, the steps done and their total while prices are downloaded.
            Default: none.

    Example:
        >>> import sharpe
        >>> settings = sharpe.Settings(mixes="Mine=Utils:60%,Money:40%", shocks=["Money=-30%"])
        >>> assessment = sharpe.assess(settings)
        >>> list(assessment.comparison.figures.index)
        ['robust', 'Mine']
        >>> assessment.losses.shocks
        ('If Money falls 30%',)
    """
    if settings.scenarios.file is not None:
        market = None
    else:
        market = market or load_market(settings.data, uploads=uploads, progress=progress)
        market = market.for_allocation()
    decision = decision or allocate(settings, market, uploads=uploads, cross_check=cross_check)
    portfolios = {SUGGESTED: {str(a): float(w) for a, w in decision.result.weights.items() if w}}
    if decision.current:
        portfolios[CURRENT] = dict(decision.current)

    if market is None:
        whole, universe = None, Universe(decision.result.scenarios.assets)
        mixes, notices = fit_mixes(read_mixes(settings, uploads), universe.assets)
    else:
        loaded = load_mixes(settings, market, uploads, current=False)
        mixes, notices = loaded.weights, loaded.warnings
        shocked = [asset for shock in settings.shocks for asset in shock]
        whole = with_set_aside(loaded.market, shocked, settings, uploads)
        # A holding with no prices can still be sold. The tables say why its figures are missing.
        with suppress(InputError):
            whole = with_set_aside(whole, decision.current, settings, uploads)
        universe = Universe(whole.returns.columns)
        # A replay rests on rows and assets that the decision never saw.
        notices += _replay_notices(whole, {**mixes, **portfolios}, decision)
    if decision.current:
        portfolios[CURRENT] = universe.respelled(decision.current, "the current weights")
    portfolios |= {name: mix for name, mix in mixes.items() if name not in portfolios}
    for shock in settings.shocks:
        universe.resolve(shock, option("shocks"))
    shocks = tuple(universe.respelled(shock, option("shocks")) for shock in settings.shocks)
    warnings = ranked((*decision.warnings, *notices))
    return Assessment(decision, settings, whole, portfolios, warnings, shocks, market, uploads)


def _replay_notices(
    market: MarketData, portfolios: Mapping[str, Mapping[str, float]], decision: Decision
) -> tuple[Notice, ...]:
    """The suspect jumps in held assets that play a part in the losses, but not in the weights."""
    held = {asset for weights in portfolios.values() for asset in weights}
    told = {(notice.code, asset) for notice in decision.notices for asset in notice.assets}
    return tuple(
        found.notice.replace_facts(
            message=f"{found.message} This bears on the past losses, but not on the weights.",
            code="jump-in-replay",
            severity="warning",
        )
        for found in market.findings
        if found.kind == "jump"
        and found.notice.severity != "info"
        and found.asset in held
        and (found.notice.code, found.asset) not in told
    )

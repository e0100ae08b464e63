"""The one function from past returns and current weights to target weights."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import filterfalse
from typing import Any, Literal, NamedTuple, Self, TypeAlias, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sharpe.arrays import Array
from sharpe.data import MarketData
from sharpe.data.parsing.source import Uploads
from sharpe.errors import InputError, check_choice
from sharpe.fields.values import span_rows
from sharpe.names import Universe
from sharpe.notices import HasNotices, Notice, as_notice, notice_fields, ranked
from sharpe.portfolio import Result, optimize
from sharpe.portfolio.cautions import untested
from sharpe.scenarios import ScenarioSet, Window, scenarios_from_file, scenarios_from_window
from sharpe.scenarios.estimation.estimators import CovarianceEstimator
from sharpe.scenarios.judgement.own_estimates import with_files_read
from sharpe.scenarios.settings import ScenarioSettings
from sharpe.scenarios.window import FEWEST_ROWS
from sharpe.strategy.inputs.current import (
    CurrentWeights,
    Held,
    Weights,
    fit_current,
    held_weights,
    positions,
)
from sharpe.strategy.inputs.mandate import Mandate
from sharpe.strategy.settings.root import Settings
from sharpe.strategy.turnover import solve_target
from sharpe.text import listing
from sharpe.wording import option

Model: TypeAlias = Literal["robust", "nominal", "min-risk"]

_MODELS = get_args(Model)
_STILL = 1e-12  # a column that varies less is constant but for rounding
_FIRST_DECISION = "5y"  # the usual history behind an estimate of risk


@dataclass(frozen=True, eq=False)
class Decision(HasNotices):
    """The weights that a strategy chose, with their proof.

    Attributes:
        weights: The target weight of every asset in the data, as fractions. The rest is cash.
        result: The optimizer's result, which covers the assets that could be held.
        warnings: What there is to know about the data and the decision.
        current: The weights that it starts from, as fractions. Empty for all cash.
        reading: Sentences on how the data was read.
    """

    weights: "pd.Series[float]"
    result: Result
    warnings: tuple[str, ...]
    current: Mapping[str, float]
    reading: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The document of `sharpe optimize --json`."""
        return {**self.result.to_dict(), **notice_fields(self.warnings), "reading": self.reading}


class Solved(NamedTuple):
    """A decision before its weights are labelled, which takes a tenth as long as a small solve."""

    result: Result
    warnings: tuple[str, ...]
    current: Mapping[str, float]


@dataclass
class _Prepared:
    """What is worked out once per market, and the scenarios of the last row asked for."""

    market: MarketData
    history: Window
    universe: Universe
    mandate: Mandate
    warnings: tuple[str, ...]
    recipe: ScenarioSettings
    row: int | None = None
    scenarios: ScenarioSet | None = None


class Strategy:
    """Settings with their side files read. Backtests, rebalances and the app all decide here.

    Make one with `from_settings`, which reads the files and fills in these arguments.

    Args:
        settings: The strategy.
        mandate: Its limits and costs, with their files read.
        fixed: The scenarios of its scenario file, or None to build them from returns.
        covariance_estimator: One in scikit-learn's manner. Default: the one that `settings` name.
    """

    def __init__(
        self,
        settings: Settings,
        mandate: Mandate,
        fixed: ScenarioSet | None,
        covariance_estimator: CovarianceEstimator | None = None,
    ) -> None:
        self.settings = settings
        self._mandate = mandate
        self._fixed = fixed
        self._recipe = settings.scenarios
        self._covariance_estimator = covariance_estimator
        self._prepared: _Prepared | None = None

    @classmethod
    def from_settings(
        cls,
        settings: Settings,
        uploads: Uploads = None,
        *,
        covariance_estimator: CovarianceEstimator | None = None,
    ) -> Self:
        """Read the files that `settings` name.

        Args:
            settings: The strategy.
            uploads: The files' contents by name, in place of the disk. Default: none.
            covariance_estimator: One in scikit-learn's manner, in place of the one that `settings`
                name. Default: none.
        """
        mandate = Mandate.read(settings.constraints, settings.costs, uploads, settings.rebalance)
        fixed = (
            scenarios_from_file(settings.scenarios, uploads) if settings.scenarios.file else None
        )
        strategy = cls(settings, mandate, fixed, covariance_estimator)
        if fixed is None:
            strategy._recipe = with_files_read(settings.scenarios, uploads)
        return strategy

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_prepared": None}

    @property
    def current(self) -> Mapping[str, float] | None:
        """The weights of `constraints.current`."""
        now = self._configured(self._prepared.market if self._prepared else None)
        return now.weights if now else None

    @property
    def groups(self) -> Mapping[str, Sequence[str]]:
        """The members of each group."""
        return self._mandate.groups

    def cost_rates(self, assets: Iterable[str]) -> Array:
        """The cost of trading each asset, as a fraction of the value traded.

        Args:
            assets: Their names, in the order wanted.
        """
        return (self._prepared.mandate if self._prepared else self._mandate).cost_rates(assets)

    def check(self, market: MarketData) -> None:
        """Raise now for the settings that fit no row of `market`, such as a misspelt asset.

        Args:
            market: The data, from `load_market`.
        """
        self._prepare(market)

    def first_row(self, market: MarketData) -> int:
        """The first row with a full window: with none set, after 5 years or half the data.

        Args:
            market: The data, from `load_market`.
        """
        rows, window = len(market.returns), self.settings.window
        if window is None:
            needed = min(span_rows(_FIRST_DECISION, market.periods_per_year), rows // 2)
            return max(needed, FEWEST_ROWS) - 1
        return span_rows(window, market.periods_per_year) - 1

    def describe_window(self, market: MarketData) -> str:
        """The history behind each decision of a backtest, in words.

        Args:
            market: The data, from `load_market`.
        """
        rows = self.first_row(market) + 1
        if self.settings.window is None or self.settings.expanding:
            return f"expanding, from {rows} returns"
        return f"rolling, {rows} returns"

    def window(self, market: MarketData, row: int = -1) -> Window:
        """The read-only returns that the decision at `row` may see.

        Args:
            market: The data, from `load_market`.
            row: The position of the decision's row in `market.returns`. Default: -1, the last.
        """
        last = _position(market, row)
        rolling = self.settings.window is not None and not self.settings.expanding
        first = max(0, last - self.first_row(market)) if rolling else 0
        window = self._prepare(market).history.cut(first, last)
        # Whether a missing quote was a holiday shows only later, so a plain slice would look ahead.
        history = None
        if self.settings.scenarios.periods and window.history is not None:
            history = replace(window.history, returns=market.known_returns(0, last + 1))
        return replace(window, returns=market.known_returns(first, last + 1), history=history)

    def decide(
        self,
        market: MarketData,
        row: int = -1,
        current: "Weights | None" = None,
        *,
        kind: Model = "robust",
        warm_start: "Weights | Array | None" = None,
        cross_check: bool = False,
    ) -> Decision:
        """Target weights from the returns up to and including `row`.

        `current` defaults to `constraints.current`, and else to all cash. Assets that cannot be
        held at this row are sold. If that, or investing cash, leaves no portfolio within the
        turnover cap, those trades are exempted from it; weights from the settings never are.

        Args:
            market: The data, from `load_market`.
            row: The position of the decision's row in `market.returns`. Default: -1, the last.
            current: The weights held, as fractions by asset. Default: as above.
            kind: `robust` (the default), `nominal` or `min-risk`, as in a backtest.
            warm_start: Earlier weights, which change only the speed. Default: none.
            cross_check: Whether to solve again as a cone program, and compare. Default: False.
        """
        solved = self._solve_row(market, row, current, kind, warm_start, cross_check)
        weights = solved.result.weights
        if solved.result.scenarios.assets != self._prepare(market).history.assets:
            weights = weights.reindex(market.returns.columns, fill_value=0.0)
            weights.index = market.labels
        return Decision(weights, *solved)

    def _solve_row(
        self,
        market: MarketData,
        row: int,
        current: "Weights | None",
        kind: Model,
        warm_start: "Weights | Array | None",
        cross_check: bool = False,
    ) -> Solved:
        """All of `decide` but the labels, which a backtest does without."""
        prepared, row = self._prepare(market), _position(market, row)
        if prepared.row != row or prepared.scenarios is None:
            scenarios = self._fixed or scenarios_from_window(
                self.window(market, row),
                prepared.recipe,
                self.groups,
                self._covariance_estimator,
                downside=self.settings.constraints.risk == "downside",
            )
            prepared.row, prepared.scenarios = row, scenarios
        warnings = prepared.warnings
        if self.settings.window is not None and row < (first := self.first_row(market)):
            message = f"The window needs {first + 1} returns, but there are only {row + 1}."
            warnings += (Notice(message, "short-window", setting="window"),)
        assets = prepared.history.assets
        if isinstance(warm_start, np.ndarray) and prepared.scenarios.assets != assets:
            warm_start = dict(zip(assets, warm_start.tolist(), strict=True))
        configured = self._configured(market) if current is None else None
        held = held_weights(
            current, configured, prepared.universe, prepared.scenarios.assets, self._set_aside()
        )
        return self._solve(
            prepared.mandate, prepared.scenarios, held, warnings, kind, warm_start, cross_check
        )

    def decide_from_file(self, *, cross_check: bool = False) -> Decision:
        """Target weights from the scenario file alone, with no market data.

        Args:
            cross_check: Whether to solve again as a cone program, and compare. Default: False.
        """
        if self._fixed is None:
            raise InputError(f"The strategy has no scenario file. Set {option('scenarios.file')}.")
        universe = Universe(assets := self._fixed.assets)
        mandate = self._mandate.spelled(universe)
        warnings = mandate.check(assets, ())
        held = held_weights(None, self._configured(None), universe, assets, ())
        solved = self._solve(mandate, self._fixed, held, warnings, "robust", None, cross_check)
        return Decision(solved.result.weights, *solved)

    def _prepare(self, market: MarketData) -> _Prepared:
        if self._prepared is None or self._prepared.market is not market:
            history = _read_only(Window.of(market))
            if self._fixed and (extra := set(self._fixed.assets) - set(history.assets)):
                raise InputError(
                    f"{self.settings.scenarios.file} has {listing(sorted(extra))}, which the data "
                    "lacks. Give their prices too."
                )
            cash = {found.asset or "" for found in market.findings if found.kind == "cash"}
            mandate = self._mandate.spelled(universe := Universe(history.assets))
            warnings = mandate.check(history.assets, self._set_aside(), cash)
            recipe = self._keeping(mandate.limits.locked, history)
            self._prepared = _Prepared(market, history, universe, mandate, tuple(warnings), recipe)
        return self._prepared

    def _keeping(self, locked: Sequence[str], history: Window) -> ScenarioSettings:
        """A locked bill fund cannot crowd out the others, so it need not be left out as cash."""
        if not locked or self.settings.format == 1:
            return self._recipe
        columns = (history.assets.index(asset) for asset in locked if asset in history.assets)
        moving = [history.assets[c] for c in columns if np.nanstd(history.returns[:, c]) > _STILL]
        return self._recipe.model_copy(update={"not_cash": (*self._recipe.not_cash, *moving)})

    def _configured(self, market: MarketData | None) -> CurrentWeights | None:
        assets = market.returns.columns if market else self._fixed.assets if self._fixed else None
        return fit_current(self._mandate.current, self.settings.rebalance, assets, market)

    def _set_aside(self) -> Sequence[str] | None:
        data = self.settings.data
        return None if data.assets else data.exclude

    def _solve(
        self,
        mandate: Mandate,
        scenarios: ScenarioSet,
        held: Held,
        warnings: Sequence[str],
        kind: Model,
        warm_start: "Weights | Array | None",
        cross_check: bool,
    ) -> Solved:
        check_choice("kind", kind, _MODELS)
        if warm_start is not None and not isinstance(warm_start, np.ndarray):
            present = set(scenarios.assets)
            warm_start = {a: w for a, w in positions(warm_start).items() if a in present} or None
        used = scenarios.nominal if kind == "nominal" else scenarios
        solve = partial(
            optimize,
            scenarios if kind == "robust" else untested(used),
            objective="min-risk" if kind == "min-risk" else "sharpe",
            warm_start=warm_start,
            cross_check=cross_check,
            **vars(self.settings.solver),
        )
        with_costs = kind == "robust" and self.settings.costs.in_objective
        result, notes = solve_target(solve, mandate, scenarios.assets, held, with_costs)
        told = (*warnings, *scenarios.warnings, *held.warnings, *notes, *result.warnings)
        kept = ranked(told if kind == "robust" else filterfalse(_of_shrinkage, told))
        return Solved(result, kept, held.weights)


def _of_shrinkage(warning: str) -> bool:
    """Whether it is about the haircut or the pull, which only the robust portfolio takes."""
    notice = as_notice(warning)
    pulled = notice.code == "invented-return" and notice.setting != "scenarios.mean_estimator"
    return pulled or notice.code in ("shrinkage-leaves-no-edge", "view-within-haircut")


def _position(market: MarketData, row: int) -> int:
    rows = len(market.returns)
    if not -rows <= row < rows:
        raise InputError(f"There is no row {row}: the data has {rows} returns.")
    return row % rows


def _read_only(window: Window) -> Window:
    def locked(array: NDArray[Any]) -> NDArray[Any]:
        view = array.view()
        view.flags.writeable = False
        return view

    dates = None if window.dates is None else locked(window.dates)
    return replace(window, risk_free=locked(window.risk_free), dates=dates)

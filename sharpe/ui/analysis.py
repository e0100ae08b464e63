"""The app's calls to the library. Each is given the uploads, so none reads the disk."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias, TypeVar

import pandas as pd

from sharpe import portfolio
from sharpe.backtest import Backtest, run_backtest
from sharpe.data import MarketData, load_market
from sharpe.errors import InputError, SharpeError
from sharpe.portfolio import Certificate, Result
from sharpe.progress import Progress
from sharpe.rebalance import Plan, preview
from sharpe.rebalance.holdings import estimated_holdings
from sharpe.report.changes import Effect, effect
from sharpe.scenarios import scenarios_from_file
from sharpe.strategy import (
    Assessment,
    Decision,
    Settings,
    Strategy,
    allocate,
    assess,
    current_weights,
    named_files,
    read_weights,
)
from sharpe.strategy.inputs.current import read_current
from sharpe.strategy.inputs.side_files import ROUNDING, what_it_lists
from sharpe.strategy.review.assumptions import Assumption, assumptions
from sharpe.ui.labels import STRATEGY_TITLES
from sharpe.ui.memo import Memo
from sharpe.ui.work import Upload
from sharpe.ui.workspace import Workspace

T = TypeVar("T")
Start: TypeAlias = Literal["cash", "weights", "file"]

_DIAL = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
_FRONTIER_POINTS = 14
_MOST_EFFECTS = 500
_PASTED = "The pasted text"


@dataclass(frozen=True, eq=False)
class Analysis:
    """The results of one fixed set of settings and files, each stored under those it used."""

    settings: Settings
    files: Mapping[str, Upload]
    memo: Memo
    shared: bool = False  # whether the server has other visitors

    @classmethod
    def of(cls, workspace: Workspace) -> Self:
        work = workspace.work
        return cls(work.settings, work.files, workspace.memo, workspace.shelf.limited)

    def under(self, changes: Mapping[str, Any]) -> Self:
        return replace(self, settings=self.settings.replace(changes))

    @cached_property
    def uploads(self) -> dict[str, bytes]:
        return {name: file.content for name, file in self.files.items()}

    @property
    def has_own_data(self) -> bool:
        return bool(self.settings.data.files or self.settings.data.tickers)

    @property
    def uses_yahoo(self) -> bool:
        return bool(self.settings.data.tickers) or self.settings.data.risk_free == "^IRX"

    def market(self, progress: Progress | None = None) -> MarketData:
        def load() -> MarketData:
            memo = self.memo
            data, memo.refresh = (
                self.settings.data.model_copy(update={"refresh": memo.refresh}),
                False,
            )
            return load_market(
                data, uploads=self.uploads, progress=progress, downloads=memo.downloads
            )

        return self.memo.get("market", self._market_key, load, keep=3)

    def assets(self) -> list[str]:
        """The names that limits can use, even while those limits allow no portfolio."""
        try:
            if self.settings.scenarios.file is None:
                return list(self.market().returns.columns)
            return list(scenarios_from_file(self.settings.scenarios, self.uploads).assets)
        except SharpeError:  # the page reports it
            return []

    def groups(self) -> Mapping[str, Sequence[str]]:
        """With the groups of the group file, if that can be read."""
        try:
            plain = self.settings.replace({"scenarios.file": None})
            return Strategy.from_settings(plain, self.uploads).groups
        except SharpeError:  # the page reports it
            return {
                name: one.assets or () for name, one in self.settings.constraints.groups.items()
            }

    def my_weights(self) -> dict[str, float]:
        """As typed, or as read from their file. Empty if that cannot be read."""
        if isinstance(given := self.settings.constraints.current, dict):
            return dict(given)
        try:
            now = current_weights(self.settings, self._data(), self.uploads) if given else None
        except SharpeError:  # the page reports it
            return {}
        return now.weights if now else {}

    def my_symbols(self) -> list[str]:
        """All that I hold but cash, whether or not the data has it."""
        given, rules = self.settings.constraints.current, self.settings.rebalance
        try:
            held = read_current(given, self.uploads, rules) or {}
        except SharpeError:  # the page reports it
            return []
        names = held if isinstance(held, dict) else held.shares
        return [name for name in names if name.casefold() != "cash"]

    def decision(self, *, cross_check: bool = False) -> Decision:
        def decide() -> Decision:
            data = self._data()
            return allocate(self.settings, data, uploads=self.uploads, cross_check=cross_check)

        kind = "cross-check" if cross_check else "decision"
        return self.memo.get(kind, self._decision_key, decide, keep=6)

    def assessment(self) -> Assessment:
        def make() -> Assessment:
            return assess(
                self.settings, self._data(), decision=self.decision(), uploads=self.uploads
            )

        # Its report shows all the settings.
        return self.memo.get("assessment", self._key(), make, keep=3)

    def assumptions(self) -> tuple[Assumption, ...]:
        """Even where there is no decision, since one of them may be the reason."""
        try:
            return assumptions(self.settings, self.decision().result.scenarios)
        except SharpeError:
            return assumptions(self.settings, None)

    def effect_of(self, assumption: Assumption) -> Effect:
        def compare() -> Effect:
            return effect(self.under(assumption.removal).decision().result, self.decision().result)

        key = (self._decision_key, repr(assumption.removal))
        return self.memo.get("effect", key, compare, keep=_MOST_EFFECTS)

    def has(self, kind: Literal["cross-check", "price"]) -> bool:
        """Whether this slow result is at hand."""
        return self.memo.has(kind, self._decision_key)

    def portfolios(self) -> "dict[str, pd.Series[float]]":
        return self._about_result("portfolios", portfolio.comparison_portfolios)

    def figures(self) -> pd.DataFrame:
        """Portfolios by their worst-case and nominal figures."""

        def tabulate(result: Result) -> pd.DataFrame:
            cases = {"worst_case": result.scenarios, "nominal": result.scenarios.nominal}
            rows = {
                name: {
                    f"{case}_{figure}": value
                    for case, scenarios in cases.items()
                    for figure, value in portfolio.figures(scenarios, weights, result.constraints)
                    ._asdict()
                    .items()
                }
                for name, weights in self.portfolios().items()
            }
            return pd.DataFrame.from_dict(rows, orient="index")

        return self._about_result("figures", tabulate)

    def scenario_tables(self) -> dict[str, pd.DataFrame]:
        return self._about_result(
            "scenario tables",
            lambda result: {
                name: portfolio.scenario_table(result.scenarios, weights, result.constraints)
                for name, weights in self.portfolios().items()
            },
        )

    def frontier(self) -> pd.DataFrame:
        return self._about_result(
            "frontier",
            lambda r: portfolio.frontier(r.scenarios, r.constraints, _FRONTIER_POINTS),
        )

    def limit_costs(self) -> pd.DataFrame:
        return self._about_result("limit costs", portfolio.limit_costs)

    def price_of_robustness(self) -> pd.DataFrame:
        """Over the dial's whole range, wherever it stands now."""

        def price(result: Result) -> pd.DataFrame:
            dial = sorted({*_DIAL, self.settings.scenarios.robustness})
            return portfolio.price_of_robustness(result.scenarios, result.constraints, dial)

        return self._about_result("price", price)

    def judge(self, weights: Mapping[str, float]) -> Certificate:
        """The certificate of anyone's weights, with the app's own as the witness."""
        result = self.decision().result
        return self.memo.get(
            "judged",
            (self._decision_key, tuple(weights.items())),
            lambda: portfolio.certify(
                result.scenarios, weights, result.constraints, witness=result.weights
            ),
        )

    def backtest(self, progress: Progress | None = None) -> Backtest:
        def walk() -> Backtest:
            market, files, jobs = self.market(), self.uploads, 1 if self.shared else None
            test = run_backtest(market, self.settings, uploads=files, progress=progress, jobs=jobs)
            return replace(test, settings=self.settings)

        return self.memo.get("backtest", self.backtest_key, walk, keep=3)

    def titled_backtest(self, progress: Progress | None = None) -> Backtest:
        """With the app's words for the strategies, and its intervals worked out."""

        def retitle() -> Backtest:
            test = replace(self.backtest(progress), titles=STRATEGY_TITLES)
            _ = test.comparisons
            return test

        return self.memo.get("titled backtest", self.backtest_key, retitle, keep=3)

    @property
    def is_backtested(self) -> bool:
        return self.memo.has("titled backtest", self.backtest_key)

    @cached_property
    def broker_file(self) -> Path | None:
        """The holdings, or else the file of my weights if it lists shares."""
        rules, given = self.settings.rebalance, self.settings.constraints.current
        if rules.holdings is None and isinstance(given, Path):
            with suppress(SharpeError):
                return (
                    given if what_it_lists(given, self.uploads, rules.columns) == "shares" else None
                )
        return rules.holdings

    def plan(self, start: Start, cash_flow: float = 0.0) -> Plan:
        """The orders. Without a `file`, the account is worth the amount to invest."""

        def make() -> Plan:
            market, amount, holdings = self.market(), self.settings.rebalance.cash, None
            unused = "rebalance.cash" if start == "file" else "rebalance.holdings"
            changes = {
                "rebalance.holdings": self.broker_file,
                unused: None,
                "constraints.current": None,
            }
            if start == "weights":
                assert amount is not None
                holdings = estimated_holdings(
                    self.settings, market, self.decision().current, amount
                )
            settings = self.settings.replace(changes)
            return preview(settings, holdings, market, uploads=self.uploads, cash_flow=cash_flow)

        # The day decides whether the prices are too old.
        return self.memo.get("plan", (self._key("backtest"), start, cash_flow, date.today()), make)

    def _data(self) -> MarketData | None:
        return None if self.settings.scenarios.file else self.market()

    def _about_result(self, kind: str, compute: Callable[[Result], T]) -> T:
        return self.memo.get(kind, self._decision_key, lambda: compute(self.decision().result))

    @cached_property
    def _market_key(self) -> Hashable:
        return self._key(*(name for name in Settings.model_fields if name != "data"))

    @cached_property
    def _decision_key(self) -> Hashable:
        return self._key("schedule", "backtest", "mixes", "shocks", *self._of_orders_alone)

    @cached_property
    def backtest_key(self) -> Hashable:
        return self._key("shocks", *self._of_orders_alone)

    @property
    def _of_orders_alone(self) -> tuple[str, ...]:
        """A broker's file is read by the settings of orders, as my weights too."""
        from_file = isinstance(self.settings.constraints.current, Path)
        return ("rebalance.cash", "rebalance.holdings") if from_file else ("rebalance",)

    def _key(self, *unused: str) -> Hashable:
        """All settings but the `unused` ones, with the content of the files that they name."""
        used = self.settings.replace(dict.fromkeys(unused))
        files = [self.files.get(path.name) for path in named_files(used)]
        # A workspace outlives the day, and Yahoo has a new close on each.
        day = date.today() if self.uses_yahoo else None
        return used.model_dump_json(), day, *(file and file.digest for file in files)


def pasted_weights(text: str) -> dict[str, float]:
    """Weights that add up to more than 1 are in percent, as all that is typed in the app is."""
    if not re.search("[\t,;]", text):
        text = re.sub(r"(?m) +(?=[-+−]?[\d.]+ ?%?\s*$)", "\t", text)
    weights = read_weights(_PASTED, {_PASTED: text.encode()})
    in_percent = "%" not in text and sum(weights.values()) > 1 + ROUNDING
    return {asset: weight / (100 if in_percent else 1) for asset, weight in weights.items()}


def scaled(weights: Mapping[str, float]) -> dict[str, float]:
    if (total := sum(weights.values())) <= 0:
        raise InputError(f"The weights sum to {total:.0%}, so they cannot be scaled to 100%.")
    return {asset: weight / total for asset, weight in weights.items()}

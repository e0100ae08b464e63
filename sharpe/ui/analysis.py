"""The app's calls to the library. Each is given the uploads, so none reads the disk."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, Literal, Self, TypeVar

import pandas as pd

from sharpe import portfolio
from sharpe.backtest import Backtest, run_backtest
from sharpe.data import MarketData, load_market
from sharpe.errors import InputError
from sharpe.portfolio import Certificate, Result
from sharpe.progress import Progress
from sharpe.rebalance import Plan, preview, read_holdings
from sharpe.scenarios import ScenarioSet, scenarios_from_file
from sharpe.strategy import Decision, Settings, allocate, named_files, read_weights
from sharpe.ui.memo import Memo
from sharpe.ui.workspace import Upload, Workspace

T = TypeVar("T")

_DIAL = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
_FRONTIER_POINTS = 14
_PASTED = "The pasted text"


@dataclass(frozen=True, eq=False)
class Analysis:
    """The results of one fixed set of settings and files, each stored under those it used."""

    settings: Settings
    files: Mapping[str, Upload]
    memo: Memo
    cash_flow: float = 0.0

    @classmethod
    def of(cls, workspace: Workspace) -> Self:
        cash_flow = workspace.scratch.get("cash flow") or 0.0
        return cls(workspace.settings, workspace.files, workspace.memo, cash_flow)

    def under(self, changes: Mapping[str, Any]) -> Self:
        return replace(self, settings=self.settings.replace(changes))

    @cached_property
    def uploads(self) -> dict[str, bytes]:
        return {name: file.content for name, file in self.files.items()}

    @property
    def has_own_data(self) -> bool:
        return bool(self.settings.data.files or self.settings.data.tickers)

    def market(self, progress: Progress | None = None) -> MarketData:
        def load() -> MarketData:
            data, kept = self.settings.data, self.memo.downloads
            return load_market(data, uploads=self.uploads, progress=progress, downloads=kept)

        return self.memo.get("market", self._market_key, load, keep=2)

    def scenario_file(self) -> ScenarioSet:
        return scenarios_from_file(self.settings.scenarios, self.uploads)

    def decision(self, *, cross_check: bool = False) -> Decision:
        def decide() -> Decision:
            market = None if self.settings.scenarios.file else self.market()
            return allocate(self.settings, market, uploads=self.uploads, cross_check=cross_check)

        kind = "cross-check" if cross_check else "decision"
        return self.memo.get(kind, self._decision_key, decide, keep=4)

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
            market = self.market()
            return run_backtest(market, self.settings, uploads=self.uploads, progress=progress)

        return self.memo.get("backtest", self._backtest_key, walk, keep=3)

    @property
    def is_backtested(self) -> bool:
        return self.memo.has("backtest", self._backtest_key)

    def plan(self) -> Plan:
        def make() -> Plan:
            rules, files = self.settings.rebalance, self.uploads
            assert rules.holdings is not None
            holdings = read_holdings(rules.holdings, files, **rules.reading)
            market = self.market()
            return preview(self.settings, holdings, market, uploads=files, cash_flow=self.cash_flow)

        # The day decides whether the prices are too old.
        return self.memo.get("plan", (self._key("backtest"), self.cash_flow, date.today()), make)

    def _about_result(self, kind: str, compute: Callable[[Result], T]) -> T:
        return self.memo.get(kind, self._decision_key, lambda: compute(self.decision().result))

    @cached_property
    def _market_key(self) -> Hashable:
        return self._key(*(name for name in Settings.model_fields if name != "data"))

    @cached_property
    def _decision_key(self) -> Hashable:
        return self._key("schedule", "backtest", "rebalance")

    @cached_property
    def _backtest_key(self) -> Hashable:
        return self._key("rebalance")

    def _key(self, *unused: str) -> Hashable:
        """All settings but the `unused` sections, with the content of the files that they name."""
        used = self.settings.replace(dict.fromkeys(unused))
        files = [self.files.get(path.name) for path in named_files(used)]
        return used.model_dump_json(), *(file and file.digest for file in files)


def pasted_weights(text: str, *, scale: bool) -> dict[str, float]:
    weights = read_weights(_PASTED, {_PASTED: text.encode()})
    total = sum(weights.values()) if scale else 1.0
    if total <= 0:
        raise InputError(f"The weights sum to {total:g}, so they cannot be scaled to 100%.")
    return {asset: weight / total for asset, weight in weights.items()}

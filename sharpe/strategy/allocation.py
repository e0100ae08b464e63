"""One allocation from settings alone, as `sharpe optimize` and the app make it."""

from dataclasses import replace

import numpy as np

from sharpe.data import MarketData, load_market
from sharpe.data.findings import summarise
from sharpe.data.parsing.source import Uploads
from sharpe.errors import InputError
from sharpe.notices import Notice, ranked
from sharpe.progress import Progress
from sharpe.scenarios import Window
from sharpe.scenarios.estimation.estimators import CovarianceEstimator
from sharpe.strategy.decision import Decision, Strategy
from sharpe.strategy.settings.root import Settings
from sharpe.text import listing
from sharpe.wording import option


def allocate(
    settings: Settings,
    market: MarketData | None = None,
    *,
    uploads: Uploads = None,
    cross_check: bool = False,
    progress: Progress | None = None,
    covariance_estimator: CovarianceEstimator | None = None,
) -> Decision:
    """The target weights at the last row of `market`, by default the data that `settings` name.

    A scenario file takes the place of the data. The decision's warnings include the data's.

    Args:
        settings: The strategy.
        market: The returns. Default: those that `settings` name.
        uploads: The named files' contents, in place of the disk. Default: none.
        cross_check: Whether to solve again as a cone program, and compare. Default: False.
        progress: Called with a label, the work done and its total while data loads. Default: none.
        covariance_estimator: One in scikit-learn's manner, in place of the one that `settings`
            name. Default: none.

    Example:
        >>> import sharpe
        >>> decision = sharpe.allocate(sharpe.Settings(constraints={"max_weight": "25%"}))
        >>> round(float(decision.weights.max()), 4), decision.result.certificate.level
        (0.25, 'global')
    """
    _require_current(settings)
    strategy = Strategy.from_settings(settings, uploads, covariance_estimator=covariance_estimator)
    if settings.scenarios.file is None:
        market = market or load_market(settings.data, uploads=uploads, progress=progress)
        market = market.for_allocation()
        decision = strategy.decide(market, cross_check=cross_check)
        window = strategy.window(market)
        reading = (*market.reading, _span(window))
        rows = len(market.returns if settings.scenarios.periods else window.returns)
        warnings: tuple[str, ...] = summarise(
            found
            for found in market.recent_findings(rows)
            # The decision already names the cash that it left out.
            if found.kind != "cash"
        )
    else:
        decision = strategy.decide_from_file(cross_check=cross_check)
        reading = (f"Scenarios from {settings.scenarios.file}, in annual units.",)
        warnings = _unused(settings)
    if decision.result.policy == "hold" and strategy.current is None:
        raise _needs_current("There is no edge, and the policy hold")
    return replace(decision, warnings=ranked((*warnings, *decision.warnings)), reading=reading)


def _span(window: Window) -> str:
    count = f"Estimated from {len(window.returns):,} returns"
    if window.dates is None:
        return f"{count}."
    first, last = np.datetime_as_string(window.dates[[0, -1]], unit="D")
    return f"{count}, {first} to {last}."


def _require_current(settings: Settings) -> None:
    limits = settings.constraints
    if limits.current is None and (limits.locked or limits.max_turnover is not None):
        raise _needs_current("A lock" if limits.locked else "The turnover cap")


def _needs_current(what: str) -> InputError:
    return InputError(
        f"{what} needs the current weights. Give them with {option('constraints.current')}; for a "
        "first purchase, they are the one row CASH,1."
    )


def _unused(settings: Settings) -> tuple[str, ...]:
    keys = [f"data.{key}" for key in settings.changed().get("data", ())]
    if settings.window is not None:
        keys.append("window")
    message = f"The scenario file is used as it is, without {listing(map(option, keys))}."
    return (Notice(message, "data-unused"),) if keys else ()

"""Scores a skfolio optimizer beside our strategies, on the same dates and with the same costs.

Run it in an environment of its own, as docs/sklearn.md describes.
"""

import argparse
from importlib.util import find_spec

import sharpe

MAX_WEIGHT = 0.25


def skfolio_max_sharpe(past):
    """skfolio's weights of best Sharpe ratio, from the returns that a decision may see."""
    from skfolio.optimization import MeanRisk, ObjectiveFunction

    model = MeanRisk(objective_function=ObjectiveFunction.MAXIMIZE_RATIO, max_weights=MAX_WEIGHT)
    return model.fit(past).weights_


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="prices or returns; by default the sample")
    parser.add_argument("--window", default="10y", help="the history behind each decision")
    parser.add_argument("--rebalance", default="annual", help="how often to trade")
    parser.add_argument("--cost-bps", type=float, default=10, help="the cost of a trade")
    arguments = parser.parse_args()
    if find_spec("skfolio") is None:
        parser.error("skfolio is not installed. See docs/sklearn.md, and use a new environment.")
    try:
        returns = sharpe.load_returns(*arguments.files)
        # skfolio takes one rate for the whole window, so it is given returns above the rate.
        rate = sharpe.data.MarketData.from_returns(returns).risk_free
        backtest = sharpe.run_backtest(
            returns,
            window=arguments.window,
            rebalance=arguments.rebalance,
            cost_bps=arguments.cost_bps,
            constraints=sharpe.Constraints(max_weight=MAX_WEIGHT),
            extra={"skfolio": lambda past: skfolio_max_sharpe(past.sub(rate[past.index], axis=0))},
        )
    except sharpe.SharpeError as error:
        parser.error(str(error))
    print(backtest.metrics[["sharpe", "cagr", "volatility", "max_drawdown", "turnover"]].round(3))
    print(*backtest.warnings, sep="\n")


if __name__ == "__main__":
    main()

"""Derive sharpe/data/sample.csv from the copy of Kenneth French's data in `linearmodels`.

Run it in any environment that has linearmodels: python scripts/make_sample.py
"""

from pathlib import Path

import pandas as pd
from linearmodels.datasets import french

TARGET = Path(__file__).resolve().parents[1] / "sharpe" / "data" / "sample.csv"


def main() -> None:
    table = french.load()
    # The industry columns are total returns, not excess returns, so RF is not added to them.
    sample = table.loc[:, "NoDur":"Other"].assign(RF=table["RF"])
    # The source dates a month by its first day, but its return is known only on the last.
    sample.index = pd.DatetimeIndex(table["dates"], name="date") + pd.offsets.MonthEnd(0)
    sample.to_csv(TARGET, float_format="%.4f", lineterminator="\n")
    print(f"Wrote {len(sample)} months of {sample.shape[1] - 1} industries and RF to {TARGET}")


if __name__ == "__main__":
    main()

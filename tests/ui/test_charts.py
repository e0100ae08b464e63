import numpy as np
import pandas as pd

from sharpe.report import allocation_charts


def test_hundreds_of_assets_become_a_few_rows_and_a_sum():
    names = [f"{number:04}" for number in range(431)]
    robust = pd.Series(np.r_[np.arange(40, 0, -1), np.zeros(391)] / 820, names)
    nominal = pd.Series(0.0, names)
    nominal["0400"] = 1.0
    equal = pd.Series(1 / 431, names)
    figure = allocation_charts.weights(
        {"robust": robust, "nominal": nominal, "equal-weight": equal}
    )
    rows = list(figure.layout.yaxis.ticktext)
    assert rows == [*names[:23], "0400"]
    assert list(figure.data[0].x) == robust[rows].tolist()
    assert (
        f"other 407 together: robust {153 / 820:.0%}, nominal 0%" in figure.layout.xaxis.title.text
    )


def test_a_large_short_position_is_named_and_names_stay_text():
    names = [*(f"S{number}" for number in range(30)), "<b>x</b>"]
    robust = pd.Series([0.05] * 30 + [-0.5], names)
    figure = allocation_charts.weights({"robust": robust})
    assert figure.layout.yaxis.ticktext[-1] == "&lt;b&gt;x&lt;/b&gt;"
    assert figure.data[0].x[-1] == -0.5

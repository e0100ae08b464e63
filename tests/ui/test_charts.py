from sharpe.rebalance import Position
from sharpe.report.allocation_charts import account_weights


def chart(weights):
    return account_weights([Position(name, name, 1, 0, 0, 0, w, w) for name, w in weights.items()])


def test_hundreds_of_assets_become_a_few_rows_and_a_sum():
    weights = {f"{number:04}": max(40 - number, 0) / 820 for number in range(431)}
    figure = chart(weights)
    rows = list(figure.layout.yaxis.ticktext)
    assert rows == list(weights)[:20]
    assert list(figure.data[1].x) == [weights[row] for row in rows]
    rest = f"other 411 together: current 0%, after the orders {210 / 820:.0%}"
    assert rest in figure.layout.xaxis.title.text


def test_a_large_short_position_is_named_and_names_stay_text():
    figure = chart({f"S{number}": 0.05 for number in range(30)} | {"<b>x</b>": -0.5})
    assert figure.layout.yaxis.ticktext[0] == "&lt;b&gt;x&lt;/b&gt;"
    assert figure.data[1].x[0] == -0.5

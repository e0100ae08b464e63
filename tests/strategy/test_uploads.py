from pathlib import Path

import pytest

from sharpe import InputError
from sharpe.strategy import Settings, allocate, for_uploads, named_files, parse_settings
from tests.strategy.markets import returns

WEIGHTS = "symbol,weight\nA,0.5\nB,0.5\n"
SCENARIOS = '{"assets": ["A"], "means": [[0.1]], "risk_free": 0, "covariances": [[[0.04]]]}'
PRICES = returns().to_csv()
# Every way to name an input of an allocation, with a file that would do.
INPUTS = {
    "data.files = ['{}']": PRICES,
    "data.risk_free = '{}'": "DATE,DGS3MO\n" + "".join(f"{d:%F},2.5\n" for d in returns().index),
    "scenarios.file = '{}'": SCENARIOS,
    "constraints.current = '{}'": WEIGHTS,
    "constraints.group_table = '{}'": "symbol,group\nA,X\n",
    "constraints.linear.b = {{coefficients = '{}', default = 0, max = 1}}": "A,1\nB,2\n",
    "constraints.tracking = {{benchmark = '{}', max = 0.5}}": WEIGHTS,
    "costs.per_asset = '{}'": "symbol,bps\nA,5\n",
}


@pytest.mark.parametrize("line", INPUTS)
def test_an_uploaded_strategy_cannot_read_the_disk(tmp_path, line):
    path = tmp_path / ("private.json" if "scenarios" in line else "private.csv")
    path.write_text(INPUTS[line])
    settings = parse_settings(line.format(path))
    if not settings.data.files:
        settings = settings.replace({"data.files": ["prices.csv"]})
    uploads = {"prices.csv": PRICES.encode()}
    for given in (settings, for_uploads(settings)):
        with pytest.raises(InputError, match=r"private\.\w+ is not among the uploaded"):
            allocate(given, uploads=uploads)
    decision = allocate(for_uploads(settings), uploads={**uploads, path.name: path.read_bytes()})
    assert decision.result.certificate.certified


def test_paths_become_bare_names_and_folders_are_dropped():
    text = """
    data = {files = ['C:\\Desk\\a.csv', '../b.csv', '~/c.csv'], cache = 'cache'}
    backtest.benchmark = 'sub/index.csv'
    rebalance = {holdings = 'sub/now.csv', state = 'state'}
    """
    settings = for_uploads(parse_settings(text))
    names = ("a.csv", "b.csv", "c.csv", "index.csv", "now.csv")
    assert named_files(settings) == tuple(map(Path, names))
    assert (settings.data.cache, settings.rebalance.state) == (None, None)


def test_two_files_of_one_name_are_not_taken_for_each_other():
    settings = Settings().replace({"data.files": ["2023/prices.csv", "2024/prices.csv"]})
    with pytest.raises(InputError, match="rename one"):
        for_uploads(settings)

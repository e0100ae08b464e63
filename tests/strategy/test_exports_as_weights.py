"""A broker's export as the current weights, and a fund's file as benchmark or sectors."""

from dataclasses import replace

import pandas as pd
import pytest

from sharpe import InputError
from sharpe.data import load_market
from sharpe.strategy import Settings, allocate, current_weights, read_weights
from sharpe.strategy.inputs.side_files import read_groups
from tests.cli.running import run
from tests.data.reading import random_prices
from tests.rebalance.test_brokers import DEGIRO, EXPORTS, STATEMENT

PRICES = random_prices(pd.bdate_range("2021", periods=80), ["AAA", "BBB", "C-D"])
PRICES *= [10, 25, 5] / PRICES.iloc[-1]
ISHARES = """\
Some Fund
Fund Holdings as of,"Mar 01, 2023"
\xa0
Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Shares
AAA,ALPHA,Energy,Equity,"4,000.00",40,400
BBB,BETA,Energy,Equity,"2,000.00",20,80
C.D,GAMMA,Utilities,Equity,"2,000.00",20,400
ZZZ,OMEGA,Utilities,Equity,"1,700.00",17,10
XYZ,TREASURY SWEEP,Cash and/or Derivatives,Money Market,200.00,2,200
USD,USD CASH,Cash and/or Derivatives,Cash,100.00,1,100
\xa0
"Holdings are subject to change, and this note runs on."
"""
SPDR = """\
Fund Name:,Some Fund,,,
Ticker Symbol:,SMF,,,
Name,Ticker,Identifier,Weight,Sector
ALPHA,AAA,X1,60,-
BETA,BBB,X2,39.7,-
US DOLLAR,-,X3,0.3,-
,,,,
Past performance is no guide.,,,,
"""


def given(text, **sections):
    files = {"p.csv": PRICES.to_csv().encode(), "f.csv": text.encode()}
    settings = Settings(data={"files": ["p.csv"]}, **sections)
    return settings, load_market(settings.data, uploads=files), files


def weights_of(text, **rules):
    return current_weights(*given(text, constraints={"current": "f.csv"}, rebalance=rules))


@pytest.mark.parametrize(
    "text",
    [
        *(EXPORTS[name] for name in ("statement", "flex", "flex as XML", "Hargreaves Lansdown")),
        *(EXPORTS[name] for name in ("Trading 212", "Yahoo")),
        "symbol,shares\naaa,30\nBBB,4\nCASH,70.5\n",
        "symbol,value\nAAA,300\nBBB,100\nCASH,70.5\nTotal,470.5\n",
    ],
)
def test_positions_become_weights_by_values_prices_or_closes(text):
    weights = weights_of(text).weights
    assert [weights["AAA"], weights["BBB"]] == pytest.approx([300 / 470.5, 100 / 470.5])


def test_values_in_another_currency_are_converted_or_refused():
    assert weights_of(DEGIRO).weights["BBB"] == pytest.approx(90 / 460.5)
    abroad = STATEMENT.replace("USD,BBB", "EUR,BBB")
    with pytest.raises(InputError, match="values BBB in another currency"):
        weights_of(abroad)
    rates = "Base Currency Exchange Rate,{}\n" * 2
    abroad += rates.format("Header,Currency,Rate", "Data,EUR,1.1")
    assert weights_of(abroad).weights["BBB"] == pytest.approx(110 / 480.5)
    both = "symbol,shares,value,currency,Home (USD)\nAAA,1,30,USD,30\nBBB,1,9,EUR,10\n"
    with pytest.raises(InputError, match="value=HEADER"):
        weights_of(both)
    assert weights_of(both, columns={"value": "Home (USD)"}).weights == {"AAA": 0.75, "BBB": 0.25}


def test_a_holding_outside_the_data_is_treated_as_a_rebalance_treats_it():
    text = "symbol,shares,price\nC/D,10,5\nBEE,2,25\nCASH,100,\n"
    kept = weights_of(text)
    assert kept.weights == pytest.approx({"C-D": 1 / 3})
    assert [n.assets for n in kept.notices if n.code == "outside-data"] == [("BEE",)]
    assert weights_of(text, outside="sell").weights == pytest.approx({"C-D": 0.25})
    assert weights_of(text, symbols={"BBB": "BEE"}).weights == {"C-D": 0.25, "BBB": 0.25}
    with pytest.raises(InputError, match="which the data lacks"):
        weights_of("symbol,shares,price\nBEE,2,25\n")


def test_optimize_takes_the_flags_that_its_messages_offer(tmp_path):
    prices, held = tmp_path / "p.csv", tmp_path / "h.csv"
    PRICES.to_csv(prices)
    held.write_text("Depot,Papier,Qty\n1,AAA,30\n1,CASH,100\n2,BBB,4\n")
    command = ["optimize", prices, "--current", held, "--lock", "AAA", "--json"]
    assert "--holdings-column symbol=HEADER" in " ".join(run(*command).err.split())
    command += ["--holdings-column", "symbol=Papier"]
    assert "--account" in run(*command).err
    weights = run(*command, "--account", "1").json["weights"]
    assert weights["AAA"] == pytest.approx(0.75)


def test_a_fund_s_file_gives_its_constituents_without_cash_or_notes():
    for text, weights in (
        (ISHARES, {"AAA": 0.4, "BBB": 0.2, "C.D": 0.2, "ZZZ": 0.17}),
        (SPDR, {"AAA": 0.6, "BBB": 0.397}),
    ):
        assert read_weights("f", {"f": text.encode()}) == pytest.approx(weights)
    groups = read_groups("f", {"f": ISHARES.encode()}, None)
    assert groups == {"Energy": ["AAA", "BBB"], "Utilities": ["C.D", "ZZZ"]}


def test_a_fund_of_bills_is_no_cash_row():
    text = b"Ticker,Name,Asset Class,Weight\nBIL,Cash fund,Cash,0.4\nAAA,Alpha,Equity,0.6\n"
    assert read_weights("f", {"f": text}) == {"BIL": 0.4, "AAA": 0.6}


def test_constituents_that_the_data_lacks_are_dropped_if_asked():
    def decide(**more):
        tracking = {"benchmark": "f.csv", "max": "5%", **more}
        settings, market, files = given(ISHARES, constraints={"tracking": tracking})
        return allocate(settings, market, uploads=files)

    with pytest.raises(InputError, match=r"names ZZZ, .*tracking\.drop_missing"):
        decide()
    decision = decide(drop_missing=True)
    benchmark = decision.result.constraints.tracking.benchmark
    assert dict(benchmark) == pytest.approx({"AAA": 0.5, "BBB": 0.25, "C-D": 0.25})
    notices = {notice.code: notice for notice in decision.notices}
    assert "17.5%" in notices["benchmark-reduced"]
    assert "3.00%" in notices["benchmark-cash"]


def test_a_dash_is_no_sector():
    with pytest.raises(InputError, match=r"has no sectors.*group_column"):
        read_groups("f", {"f": SPDR.encode()}, None)
    assert read_groups("f", {"f": SPDR.encode()}, "Identifier") == {"X1": ["AAA"], "X2": ["BBB"]}
    assert read_groups("f", {"f": b"symbol,group\nA,NA\nB,--\nC,n/a"}, None) == {"NA": ["A"]}


def test_cash_in_dollars_is_not_added_to_shares_at_closes_in_euros():
    text = "symbol,shares\nAAA,30\nCASH,$100\n"
    settings, market, files = given(text, constraints={"current": "f.csv"})
    weights = current_weights(settings, replace(market, currency="CAD"), files).weights
    assert weights == pytest.approx({"AAA": 0.75})
    with pytest.raises(InputError, match=r"account is in \$, but the prices are in EUR"):
        current_weights(settings, replace(market, currency="EUR"), files)


def test_the_flag_that_drops_missing_constituents(tmp_path):
    PRICES.to_csv(prices := tmp_path / "p.csv")
    (fund := tmp_path / "f.csv").write_text(ISHARES)
    command = ["optimize", prices, "--json", "--set", "constraints.tracking.max=5%"]
    command += ["--set", f"constraints.tracking.benchmark={fund}"]
    assert "--drop-missing-constituents" in run(*command).err
    notices = run(*command, "--drop-missing-constituents").json["notices"]
    assert "benchmark-reduced" in [each["code"] for each in notices]

import pytest

from sharpe import InputError
from sharpe.data.parsing.asset_tables import read_expected_returns
from sharpe.rebalance import read_holdings
from sharpe.strategy import read_weights
from sharpe.strategy.inputs.side_files import read_coefficients, read_costs, read_groups


def upload(text, encoding="utf-8"):
    return "side.csv", {"side.csv": text.encode(encoding)}


@pytest.mark.parametrize(
    "text",
    [
        "symbol,weight\nNA,0.25\n0700,0.75\n",
        "NA,0.25\n0700,0.75",
        "\ufeffTicker , Weight\r\n NA , 25%\r\n\r\n0700,75%\r\n",
        "symbol;weight\nNA;0,25\n0700;0,75\n",
        "symbol\tweight\nNA\t25\n0700\t75\nTotal\t100\n",
        "My fund\nAs of,2024-01-31\n\nName,Symbol,Weight (%)\nNational,NA,25\nTencent,0700,75\n",
        "weight,symbol,,\n0.25,NA,,\n0.75,0700,,\n,,,\n",
        ",0\nNA,0.25\n0700,0.75\n",
        ",weight\nNA,0.25\n0700,0.75\n",
        ",symbol,weight\n0,NA,0.25\n1,0700,0.75\n",
        "# as of 31 January, 2024\n#,Symbol,Weight\n1,NA,0.25\n2,0700,0.75\n",
        "Titel,Gewicht\nNA,0.25\n0700,0.75\n",
    ],
)
def test_weights_as_people_save_them(text):
    assert read_weights(*upload(text)) == {"NA": 0.25, "0700": 0.75}


def test_a_first_row_whose_ticker_looks_like_a_header_is_kept():
    assert read_weights(*upload("CODE,0.4\nB,0.6")) == {"CODE": 0.4, "B": 0.6}


def test_a_company_called_total_is_kept():
    assert read_weights(*upload("A,0.5\nTotal,0.5")) == {"A": 0.5, "Total": 0.5}


def test_a_percent_header_over_fractions_is_a_question():
    with pytest.raises(InputError, match="percent"):
        read_weights(*upload("symbol,weight (%)\nA,0.25\nB,0.75"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "side.csv"),
        ("A\nB\n", "two columns"),
        ("symbol,weight\n", "no rows"),
        ("symbol,weight\nA,0.5\nA,0.5", "lists A more than once"),
        ("symbol,weight\nA,0.5\nB,", "no number for B"),
        ("A,\nB,0.5", "no number for A"),
        ("symbol,weight\nA,0.5\n,0.3\nB,0.2", "no symbol"),
        ("symbol,weight\nA,half\nB,0.5", "half"),
        ("symbol,weight\nA,40%\nB,60", "Write them alike"),
        ("symbol,weight\nA,0,4\nB,0,6", "more cells than the header"),
        ("symbol,shares\nA,40\nB,60", "not weights"),
        ("symbol,old,new\nA,0.5,0.4\nB,0.5,0.6", "old, new"),
    ],
)
def test_doubtful_weights_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_weights(*upload(text))


def test_uploads_never_fall_back_on_the_disk(tmp_path):
    (tmp_path / "now.csv").write_text("A,1")
    with pytest.raises(InputError, match="uploaded"):
        read_weights(tmp_path / "now.csv", uploads={})


def test_coefficients_come_from_the_limit_s_column_or_the_chosen_one():
    table = upload("ticker,Beta,yield\nA,1.2,3%\nB,,1%")
    assert read_coefficients(*table, "beta", None) == {"A": 1.2}
    assert read_coefficients(*table, "income", "yield") == {"A": 0.03, "B": 0.01}
    with pytest.raises(InputError, match=r"Choose one with `constraints\.linear\.income\.column"):
        read_coefficients(*table, "income", None)
    with pytest.raises(InputError, match="Did you mean 'yield'"):
        read_coefficients(*table, "income", "yeild")


@pytest.mark.parametrize("text", ["symbol,bps\nA,5", "A,5", "A,0.05%", "symbol,cost (%)\nA,0.05"])
def test_costs_are_basis_points(text):
    assert read_costs(*upload(text)) == pytest.approx({"A": 5})


@pytest.mark.parametrize(
    "text",
    [
        "symbol,group\nA,Tech\nB,Énergie\nC,Tech\nD,",
        "A,Tech\nB,Énergie\nC,Tech",
        "Symbol,Security,GICS Sector\nA,Alpha,Tech\nB,Beta,Énergie\nC,Gamma,Tech",
    ],
)
def test_groups(text):
    assert read_groups(*upload(text), None) == {"Tech": ["A", "C"], "Énergie": ["B"]}


@pytest.mark.parametrize("other", ["health care", "Healthcare", "Health-Care.", "Ｈealth Care"])
def test_two_spellings_of_a_group_do_not_double_its_limit(other):
    with pytest.raises(InputError, match="Spell them alike"):
        read_groups(*upload(f"symbol,group\nA,Health Care\nB,{other}"), None)


def test_ratings_are_not_spellings_of_each_other():
    assert list(read_groups(*upload("X,AA+\nY,AA\nZ,AA-"), None)) == ["AA+", "AA", "AA-"]


@pytest.mark.parametrize("header", ["Ticker Symbol", "Stock code", "Symbol/CUSIP", "Símbolo"])
def test_every_small_table_finds_the_same_symbols(header):
    table = upload(f"Name,{header},ISIN,Shares,Weight,Sector,bps\nApple,AAPL,US01,10,1,Tech,5\n")
    assert read_holdings(*table).shares == {"AAPL": 10}
    assert read_weights(*table) == {"AAPL": 1}
    assert read_groups(*table, None) == {"Tech": ["AAPL"]}
    assert read_costs(*table) == {"AAPL": 5}


@pytest.mark.parametrize(
    "text",
    [
        "symbol,return\nA,0.07\nB,-0.005",
        "A,7%\nB,-0.5%",
        "symbol,return\n---,---\nA,7%\nB,-0.5%\nTotal,6.5%",
        "Name;Ticker;Expected return (%);Risk\nAy;A;7;12\nBee;B;-0,5;3",
    ],
)
def test_expected_returns_are_annual_fractions(text):
    assert read_expected_returns(*upload(text)) == pytest.approx({"A": 0.07, "B": -0.005})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("symbol,return\nA,7\nB,0.5", "700% a year"),
        ("symbol,return (%)\nA,0.07", "fraction or percent"),
        ("symbol,return\nA,7%\nB,0.5", "Write them alike"),
        ("symbol,return\nA,7%\nB,", "no number for B"),
    ],
)
def test_expected_returns_in_a_doubtful_unit_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_expected_returns(*upload(text))

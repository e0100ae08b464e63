from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sharpe import InputError, Settings
from sharpe.data import load_market
from sharpe.strategy import dump_settings, parse_settings
from sharpe.strategy.inputs.mixes import load_mixes


def mixes_of(mixes, **changes):
    settings = Settings().replace({"mixes": mixes, "data.start": 2010, **changes})
    return load_mixes(settings, load_market(settings.data))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("60/40=SPY:60%,IEF:40%", {"SPY": 0.6, "IEF": 0.4}),
        (" 60/40 = SPY: 0.6 , IEF : 40 %", {"SPY": 0.6, "IEF": 0.4}),
        ("60/40=GC=F:2,5%,0700:97,5%", {"GC=F": 0.025, "0700": 0.975}),
        ("60/40=A:60,0700:40", {"A": 60, "0700": 40}),
        ("60/40=LSE:VOD:150%,CASH:-50%", {"LSE:VOD": 1.5, "CASH": -0.5}),
        ("60/40=mine.csv", Path("mine.csv")),
        (r"60/40=C:\plans\mine.csv", Path(r"C:\plans\mine.csv")),
    ],
)
def test_the_short_form_and_the_file_agree(text, expected):
    settings = Settings(mixes=[text])
    assert settings.mixes == {"60/40": expected}
    assert parse_settings(dump_settings(settings)).mixes == settings.mixes


@pytest.mark.parametrize(
    ("mixes", "message"),
    [
        (["Hlth:60%,Utils:40%"], "needs a name"),
        (["a=Hlth:60%,Utils"], "'Utils' is not ASSET:WEIGHT"),
        (["a="], "holds nothing"),
        (["a=Hlth:1", "a=Utils:1"], "'a' is taken"),
        (["robust=Hlth:1"], "'robust' is taken"),
        (["a=Hlth:50%,Hlth:50%"], "twice"),
        (["a=Hlth:50%,hlth:50%"], "twice"),
        (["a=Hlht:1"], "The mix a names Hlht.*Did you mean 'Hlth'"),
        (["a=Hlth:70%,Utils:40%"], "sum to 110%"),
        (["a=Hlth:70%,CASH:20%"], "sum to 90%"),
        (["a=Hlth:60,Utils:30"], "sum to 9000%"),
        (["a=Hlth:0"], "sum to 0%"),
    ],
)
def test_a_wrong_mix_is_refused(mixes, message):
    with pytest.raises(InputError, match=message):
        mixes_of(mixes)


@pytest.mark.parametrize(
    ("text", "weights", "said"),
    [
        ("hlth:60,Utils:40", {"Hlth": 0.6, "Utils": 0.4}, ""),
        ("Hlth:60%,cash:40%", {"Hlth": 0.6}, ""),
        ("Hlth:150%,CASH:-50%", {"Hlth": 1.5}, ""),
        ("CASH:100%", {}, ""),
        ("Hlth:60%", {"Hlth": 0.6}, "the rest is taken to be cash"),
        ("Hlth:50.5%,Utils:50.5%", {"Hlth": 0.5, "Utils": 0.5}, "scaled down"),
    ],
)
def test_what_the_weights_lack_is_cash(text, weights, said):
    found = mixes_of([f"a={text}"])
    assert found.weights == {"a": pytest.approx(weights)}
    assert [said in notice for notice in found.warnings] == [True] * bool(said)


@pytest.mark.parametrize("choice", [{"data.exclude": ["Hlth"]}, {"data.assets": ["Utils"]}])
def test_a_mix_may_hold_what_the_optimizer_may_not(choice):
    found = mixes_of(["a=hlth:1"], **choice)
    assert found.market.returns["Hlth"].equals(mixes_of({}).market.returns["Hlth"])


def test_an_excluded_asset_that_trades_on_other_days_loses_no_return(tmp_path):
    days = pd.bdate_range("2020-01-01", periods=60, name="Date")
    moves = np.random.default_rng(0).normal(0, 0.01, (60, 2))
    prices = pd.DataFrame(100 * np.cumprod(1 + moves, axis=0), days, ["A", "B"])
    prices.iloc[[10, 30], 0] = np.nan
    prices.to_csv(path := tmp_path / "prices.csv")
    found = mixes_of(["b=B:1"], **{"data.files": [path], "data.exclude": ["B"]})
    expected = prices.dropna()["B"].pct_change().iloc[1:]
    assert found.market.returns["B"].tolist() == pytest.approx(expected.tolist(), abs=1e-12)


def test_the_current_weights_come_first_and_never_stop_the_run():
    held = {"constraints.current": {"Hlth": 0.9, "CASH": 0.1}}
    assert list(mixes_of(["a=Utils:1"], **held).weights) == ["current", "a"]
    unpriced = mixes_of({}, **{"constraints.current": {"Gone": 1}})
    assert (unpriced.weights, unpriced.warnings[0].code) == ({}, "current-not-compared")

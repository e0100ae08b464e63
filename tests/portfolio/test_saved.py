import json
from pathlib import Path

import pytest

import sharpe
from sharpe import Constraints, InputError, NotCertifiedError
from sharpe.portfolio import result_files, save_result, saved, verify, verify_files
from sharpe.scenarios import shrink
from tests.portfolio import problems

LOSING = problems.simple(0, risk_free=0.3)
WITH_ROWS = problems.with_rows(problems.simple(0), 0)
FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def files():
    return result_files(sharpe.optimize(problems.simple(0), Constraints(max_weight=0.3)))


def edited(files, change, forge=False):
    document = json.loads(files["result.json"])
    change(document)
    if forge:
        del document["checksum"]
        document["checksum"] = saved._checksum(document)
    return {"problem.npz": files["problem.npz"], "result.json": json.dumps(document).encode()}


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        *((problems.mixed(seed, 20), {}) for seed in range(6)),
        ((problems.simple(0), Constraints(max_assets=2)), {}),
        ((problems.simple(0),), {"objective": "min-risk"}),
        ((WITH_ROWS, Constraints(risk="downside", min_cash=0.1, min_effective_assets=5)), {}),
        ((shrink(WITH_ROWS, 0.5), Constraints(risk="downside")), {}),
        ((WITH_ROWS.nominal, Constraints(risk="downside")), {}),
        ((WITH_ROWS, Constraints(target_volatility=0.08, max_assets=2)), {}),
        ((WITH_ROWS, Constraints(target_volatility=0.08)), {"objective": "min-risk"}),
        ((LOSING, Constraints(target_volatility=0.1)), {}),
        ((LOSING, Constraints(target_volatility=0.1, current={"A1": 0.1}, locked=["A1"])), {}),
        *(
            ((LOSING, Constraints(current={"A1": 0.9})), {"no_edge": policy})
            for policy in ("min-risk", "max-ratio", "hold", "cash")
        ),
    ],
)
def test_a_saved_result_verifies(problem, options, tmp_path):
    result = sharpe.optimize(*problem, **options)
    save_result(result, tmp_path / "new")
    certificate = verify(tmp_path / "new")
    assert (certificate.level, certificate.certified) == (result.certificate.level, True)
    assert certificate.upper_bound == pytest.approx(result.certificate.upper_bound)


def shift_weights(document):
    first, second = sorted(document["weights"], key=document["weights"].get)[-2:]
    document["weights"][first] += 1e-3
    document["weights"][second] -= 1e-3


@pytest.mark.parametrize("forge", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        shift_weights,
        lambda document: document.update(robust_sharpe=2.0),
        lambda document: document.update(regime="no-edge"),
        lambda document: document.update(weights=None),
        lambda document: document.pop("certificate"),
        lambda document: document["weights"].update(XOM=0.1),
        lambda document: document["weights"].update(A0="much"),
        lambda document: document["nominal"].update(volatility=0.01),
        lambda document: document["certificate"].update(upper_bound=0.1),
        lambda document: document["certificate"].update(level="strong"),
        lambda document: document["certificate"].update(objective="min-risk"),
    ],
)
def test_a_false_claim_fails_even_with_a_new_checksum(files, change, forge):
    with pytest.raises(NotCertifiedError, match="does not verify"):
        verify_files(edited(files, change, forge))


@pytest.mark.parametrize(
    "change",
    [
        shift_weights,
        lambda document: document.update(cash=0.0),
        lambda document: document.update(risk="volatility"),
        lambda document: document.update(robust_sortino=9.0),
        lambda document: document.update(ratio_name="Sharpe ratio"),
        lambda document: document["by_volatility"].update(volatility=0.05),
        lambda document: document["certificate"].update(bound=0.0),
        lambda document: document["certificate"].update(objective="sharpe"),
    ],
)
def test_a_false_claim_about_a_target_or_downside_fails(change):
    limits = Constraints(risk="downside", target_volatility=0.05)
    files = result_files(sharpe.optimize(WITH_ROWS, limits))
    with pytest.raises(NotCertifiedError, match="does not verify"):
        verify_files(edited(files, change, forge=True))


def test_any_other_edit_fails_but_a_new_layout_does_not(files):
    with pytest.raises(NotCertifiedError, match="edited after it was saved"):
        verify_files(edited(files, lambda document: document.update(warnings=["fine"])))
    assert verify_files(edited(files, lambda document: None)).certified


def test_other_files_must_match(files):
    other = result_files(sharpe.optimize(problems.simple(1)))
    for name in ("problem.npz", "weights.csv"):
        with pytest.raises(NotCertifiedError, match=name):
            verify_files({**files, name: other[name]})


def test_a_missing_damaged_or_newer_result_is_named(files, tmp_path):
    with pytest.raises(InputError, match=r"has no result\.json"):
        verify(tmp_path)
    with pytest.raises(InputError, match="not valid JSON"):
        verify_files({**files, "result.json": files["result.json"][:99]})
    with pytest.raises(InputError, match="has format 2"):
        verify_files(edited(files, lambda document: document.update(format=2)))


def test_asset_names_stay_text():
    base = problems.simple(0, size=4)
    names = ["=1+1", "NA", 'a,"b"', "0700"]
    result = sharpe.optimize(sharpe.ScenarioSet(names, base.means, 0.02, base.covariances))
    files = result_files(result)
    assert files["weights.csv"].splitlines()[1].startswith(b"'=1+1,")
    assert verify_files(files).certified


def test_a_result_of_format_1_still_verifies():
    certificate = verify(FIXTURES / "format1" / "result")
    assert certificate.level == "global"


def test_a_stored_result_with_rows_and_a_target_still_verifies():
    certificate = verify(FIXTURES / "format2" / "downside-result")
    assert (certificate.level, certificate.objective) == ("global", "target")
    assert certificate.risk == "downside"

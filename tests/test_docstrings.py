"""The API reference is made from the docstrings, so they must be complete and true."""

import doctest
import re

import pytest

from scripts.manual.examples import fresh_folder
from scripts.manual.public import Public, everything
from sharpe.strategy.settings.root import DESCRIBED, Settings

PUBLIC = list(everything())
MAIN = "allocate assess build_scenarios certify load_returns load_settings optimize run_backtest"


def faults(each):
    if not each.docstring or each.docstring.startswith(f"{each.name}("):  # a dataclass's own
        yield "has no docstring"
    names = {parameter.name for parameter in each.parameters}
    for parameter in each.parameters:
        text = each.described.get(parameter.name)
        if text is None:
            yield f"does not describe {parameter.name}"
        # Other defaults show in the signature, but None does not say what happens.
        elif parameter.default is None and not re.search(r"(?i)default|none|without|\bif\b", text):
            yield f"does not give the default of {parameter.name}"
    takes_any = any(parameter.kind == parameter.VAR_KEYWORD for parameter in each.parameters)
    for entry in () if takes_any else each.entries("Args"):
        yield from (f"has no {n}" for n in entry.split(", ") if n.lstrip("*") not in names)


def test_every_public_name_describes_each_of_its_parameters():
    listed = {f"{each.path}.{name}" for each in PUBLIC for name in each.entries("Attributes")}
    checked = [each for each in PUBLIC if each.path not in listed]
    assert [f"{each.path} {fault}" for each in checked for fault in faults(each)] == []


def test_an_incomplete_docstring_is_found():
    def function(rate, years=None, *, fee=0.0):
        """Grow some money.

        Args:
            rate: A fraction a year.
            years: How long.
            cost: A parameter that was renamed.
        """

    assert list(faults(Public("sharpe.function", function))) == [
        "does not give the default of years",
        "does not describe fee",
        "has no cost",
    ]


def test_every_setting_is_described():
    sections = {name for name, field in Settings.model_fields.items() if field.default_factory}
    assert {key for key, each in DESCRIBED.items() if not each.description} == sections


def test_the_main_functions_have_an_example():
    shown = {each.name for each in PUBLIC if "Example" in each.sections}
    assert set(MAIN.split()) - shown == set()


@pytest.mark.parametrize("each", [e for e in PUBLIC if ">>>" in e.docstring], ids=lambda e: e.path)
def test_the_example_runs_as_pasted_and_gives_what_it_shows(each):
    example = doctest.DocTestParser().get_doctest(each.docstring, {}, each.path, None, 0)
    report = []
    with fresh_folder():
        doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert not report, "".join(report)

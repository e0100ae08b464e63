"""The manual against the product: its examples run, and what it shows is what they print."""

import json
import re

import pytest

from scripts.manual import commands, references, settings
from scripts.manual.examples import BLOCK, ROOT, Session, agree, fresh_folder
from scripts.manual.markdown import anchor
from scripts.manual.notebook import as_text, notebook
from sharpe.strategy.settings.root import DESCRIBED

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("data/*.md")])
STALE = "The manual is stale. Run `python scripts/make_docs.py`, and reread the text around it."


def pages(keep=lambda text: True):
    chosen = [page for page in PAGES if keep(page.read_text("utf-8"))]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pages(BLOCK.search)
def test_the_examples_run_and_print_what_is_shown(page):
    shown, session = page.read_text("utf-8"), Session()
    with fresh_folder():
        printed = session.run(shown)
    assert agree(shown, printed) or shown == printed, STALE
    # A notebook has its page's cells, so they have just been run.
    if (twin := page.with_suffix(".ipynb")).exists():
        saved, made = as_text(twin.read_text("utf-8")), as_text(notebook(shown, session.outputs))
        assert agree(saved, made) or saved == made, STALE


@pytest.mark.parametrize(
    ("printed", "same"),
    [
        ("Hold 35%  at\n0.569239, gap 0.0e+00\n----", True),
        ("Hold 36% at 0.569238, gap 1.4e-12 ---", False),
        ("Hold 35% at 0.569241, gap 1.4e-12 ---", False),
        ("Hold 35% at -0.569238, gap 1.4e-12 ---", False),
        ("Hold 35% at 0.569238, gap 1.4e-03 ---", False),
        ("Sell 35% at 0.569238, gap 1.4e-12 ---", False),
        ("Hold 35% at 0.569238", False),
    ],
)
def test_only_spacing_and_last_digits_may_differ(printed, same):
    assert agree("Hold 35% at 0.569238, gap 1.4e-12 ---", printed) == same


def test_the_notebook_shows_an_output_for_its_code():
    cells = json.loads((ROOT / "docs/python.ipynb").read_text("utf-8"))["cells"]
    page = (ROOT / "docs/python.md").read_text("utf-8")
    assert sum(bool(cell.get("outputs")) for cell in cells) == page.count("<!-- output") > 0


def test_the_references_are_current():
    saved = {page.name: page.read_text("utf-8") for page in ROOT.glob("docs/reference/*.md")}
    made = references.pages()
    assert [name for name in saved | made if saved.get(name) != made.get(name)] == [], STALE


def test_the_references_have_every_key_and_flag():
    keys, flags = settings.page(), commands.page()
    assert [key for key in DESCRIBED if not re.search(rf"`\[?{key.split('.')[-1]}\]?`", keys)] == []
    assert [e.flag for e in DESCRIBED.values() if e.flag and f"| `{e.flag}" not in flags] == []


@pages()
def test_links_lead_somewhere(page):
    for path, place in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if place:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert place in map(anchor, headings)


def test_the_manual_names_only_flags_that_exist():
    flag = re.compile(r"(?<=[` ])--[a-z][a-z-]+")
    known = set(flag.findall((ROOT / "docs/reference/commands.md").read_text("utf-8")))
    for script in [*ROOT.glob("scripts/**/*.py"), ROOT / "tests/conftest.py"]:
        known.update(re.findall(r'"(--[a-z-]+)"', script.read_text("utf-8")))
    for page in ROOT.glob("docs/*.md"):
        # Console blocks and pip have the flags of other programs.
        text = re.sub(r"(?s)```console.*?```|`pip [^`]*`", "", page.read_text("utf-8"))
        assert set(flag.findall(text)) - known - {"--version"} == set(), page.name


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme] == []

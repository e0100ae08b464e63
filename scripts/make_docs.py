"""Renews all that the manual takes from the product: the references, the outputs and the notebook.

python scripts/make_docs.py             # the text
python scripts/make_docs.py --pictures  # the tutorial's pictures too, which needs Chromium

tests/test_docs.py fails while any of the text is stale.
"""

import argparse
from pathlib import Path

from manual import references
from manual.examples import ROOT, Session, fresh_folder
from manual.notebook import notebook

DOCS = ROOT / "docs"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--pictures", action="store_true", help="take the tutorial's pictures too")
    pictures = parser.parse_args().pictures

    pages = references.pages()
    for path in (DOCS / "reference").glob("*.md"):
        if path.name not in pages:
            path.unlink()
    for name, text in pages.items():
        save(DOCS / "reference" / name, text)

    for path in [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]:
        if "<!-- output" not in (old := path.read_text("utf-8")):
            continue
        with fresh_folder() as folder:
            session = Session()
            new = session.run(old)
            if pictures and path.name == "tutorial.md":
                from manual.pictures import take_pictures

                take_pictures(folder, DOCS / "images")
        save(path, new)
        if path.name == "python.md":
            save(path.with_suffix(".ipynb"), notebook(new, session.outputs))


def save(path: Path, text: str) -> None:
    if not path.exists() or path.read_text("utf-8") != text:
        path.write_text(text, "utf-8", newline="\n")
        print(f"Wrote {path.relative_to(ROOT)}")


if __name__ == "__main__":
    main()

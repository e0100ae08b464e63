"""Pieces of Markdown that read alike as plain text, on GitHub and in MkDocs."""

import re
import textwrap
from collections.abc import Iterable, Sequence

WIDTH = 100
_STAMP = "<!-- Made from the code by scripts/make_docs.py. Edit the code, not this page. -->"


def page(blocks: Iterable[str]) -> str:
    return "\n\n".join([_STAMP, *filter(None, blocks)]) + "\n"


def prose(text: str) -> str:
    """Text from the code, whose stars and angle brackets outside backticks are not markup."""
    parts = re.split(r"(`[^`]*`)", " ".join(text.split()))
    parts[::2] = [part.replace("*", r"\*").replace("<", "&lt;") for part in parts[::2]]
    return "".join(parts)


def paragraph(text: str) -> str:
    return textwrap.fill(prose(text), WIDTH, break_long_words=False, break_on_hyphens=False)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    # Inside backticks GitHub and MkDocs disagree on an escaped bar, so such code goes without them.
    def cell(text: str) -> str:
        bare = re.sub(r"`([^`]*)`", lambda code: code[1 if "|" in code[1] else 0], text)
        return prose(bare).replace("|", r"\|")

    body = ["| " + " | ".join(map(cell, row)) + " |" for row in rows]
    return "\n".join(
        ["| " + " | ".join(header) + " |", "|---" * len(header) + "|", *body] if body else []
    )


def code(language: str, text: str) -> str:
    return f"```{language}\n{text}\n```"


def anchor(heading: str) -> str:
    return re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-"))

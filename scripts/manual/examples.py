"""Runs a page's examples, and puts what they really print into the page.

The `python`, `sh` and `toml` blocks run in order, in a folder that holds a copy of data/. A `text`
block under the comment `<!-- output -->` shows what the last of them printed. With
`<!-- output: "Hold" "Why" -->` it shows only the paragraphs that start with those words,
and `"Hold"/2` only the first two lines of one.
A `toml` block that starts with a comment such as `# mine.toml` is saved under that name.
"""

import ast
import io
import re
import shlex
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

import sharpe
from sharpe.cli import main

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(
    r"^(?:```(?P<language>python|sh|toml)|(?P<mark><!-- output:?(?P<starts>[^\n]*) -->)\n```text)\n"
    r"(?P<text>.*?)^```",
    re.MULTILINE | re.DOTALL,
)
_NUMBER = re.compile(r"([-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?)")
# A certificate's gap is rounding noise below this.
_NOISE = 1e-6


@dataclass(frozen=True)
class Output:
    """What a block printed, and the value of its last line, as a notebook would show it."""

    printed: str = ""
    value: Any = None

    @property
    def shown(self) -> str:
        if isinstance(self.value, pd.DataFrame | pd.Series):
            return self.value.to_string()
        return "" if self.value is None else repr(self.value)


@dataclass
class Session:
    """One page's examples, which share their names and their files."""

    names: dict[str, Any] = field(default_factory=dict)
    outputs: list[Output] = field(default_factory=list)

    def run(self, page: str) -> str:
        """The page with its outputs renewed. The current folder takes the files that it writes."""
        return BLOCK.sub(self._block, page)

    def _block(self, block: re.Match[str]) -> str:
        if block["mark"]:
            last = self.outputs[-1]
            text = _chosen(last.printed + last.shown, block["starts"])
            return f"{block['mark']}\n```text\n{text}\n```"
        runner = {"python": self._python, "sh": _commands, "toml": _strategy}[block["language"]]
        self.outputs.append(runner(block["text"]))
        return block[0]

    def _python(self, source: str) -> Output:
        tree = ast.parse(source)
        last = tree.body.pop().value if isinstance(tree.body[-1], ast.Expr) else None
        with redirect_stdout(io.StringIO()) as printed:
            exec(compile(tree, "<example>", "exec"), self.names)
            value = last and eval(compile(ast.Expression(last), "<example>", "eval"), self.names)
        return Output(printed.getvalue(), value)


@contextmanager
def fresh_folder() -> Iterator[Path]:
    """Work where a new clone's examples would: beside data/, with no state of earlier runs."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, chdir(folder):
        shutil.copytree(ROOT / "data", "data", ignore=shutil.ignore_patterns("*-state"))
        yield Path(folder)


def agree(ours: str, theirs: str) -> bool:
    """Whether two texts differ only in spacing and in last digits, which vary by processor."""
    pieces = [_NUMBER.split(" ".join(re.sub("--+", "--", t).split())) for t in (ours, theirs)]
    if pieces[0][::2] != pieces[1][::2]:
        return False
    return all(map(_close, pieces[0][1::2], pieces[1][1::2]))


def _close(ours: str, theirs: str) -> bool:
    first, second = (float(text.replace(",", "")) for text in (ours, theirs))
    if "e" in ours + theirs:
        return first == second or max(abs(first), abs(second)) < _NOISE
    decimals = len(ours.partition(".")[2])
    return abs(first - second) <= (1.5 * 10.0**-decimals if decimals else 0)


def _commands(text: str) -> Output:
    """Only the lines that run `sharpe`. One that should fail ends with `# exits with CODE`."""
    printed = io.StringIO()
    for line in text.replace("\\\n", " ").splitlines():
        if not line.startswith("sharpe "):
            continue
        expected = int(found[1]) if (found := re.search(r"# exits with (\d+)$", line)) else 0
        try:
            with redirect_stdout(printed), redirect_stderr(printed):
                main(shlex.split(line, comments=True)[1:])
        except SystemExit as stop:
            if stop.code != expected:
                raise RuntimeError(
                    f"{line} exited with {stop.code}:\n{printed.getvalue()}"
                ) from None
    # Windows prints its own separator in the paths that it makes.
    return Output(printed.getvalue().replace("\\", "/"))


def _strategy(text: str) -> Output:
    named = re.match(r"# (\S+\.toml)\n", text)
    path = Path(named[1] if named else "example.toml")
    path.write_text(text, "utf-8")
    sharpe.load_settings(path)
    return Output()


def _chosen(text: str, starts: str) -> str:
    paragraphs, chosen = text.strip("\n").split("\n\n"), []
    for start, lines in re.findall(r'"([^"]+)"(?:/(\d+))?', starts):
        found = next((each for each in paragraphs if each.startswith(start)), None)
        if found is None:
            raise LookupError(f"No paragraph starts with {start!r} in:\n{text}")
        chosen.append("\n".join(found.splitlines()[: int(lines) if lines else None]))
    return re.sub(r" +$", "", "\n\n".join(chosen or paragraphs), flags=re.MULTILINE)

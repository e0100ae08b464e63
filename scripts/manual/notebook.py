"""A Jupyter notebook with the same text, code and outputs as a page of Python examples."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from .examples import BLOCK, Output

_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def notebook(page: str, outputs: Sequence[Output]) -> str:
    cells = [{"id": f"cell-{n}", "metadata": {}, **c} for n, c in enumerate(_cells(page, outputs))]
    document = {"cells": cells, "metadata": _METADATA, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(document, indent=1, ensure_ascii=False, sort_keys=True) + "\n"


def as_text(document: str) -> str:
    """The cells and their plain outputs, without the HTML, which is pandas's own to change."""
    lines: list[str] = []
    for cell in json.loads(document)["cells"]:
        lines += [*cell["source"], "\n"]
        for output in cell.get("outputs", ()):
            lines += [*(output.get("text") or output["data"]["text/plain"]), "\n"]
    return "".join(lines)


def _cells(page: str, outputs: Sequence[Output]) -> Iterator[dict[str, Any]]:
    position = count = 0
    for block in [*BLOCK.finditer(page), None]:
        text = re.sub(r"<!--.*?-->", "", page[position : block and block.start()]).strip()
        if text:
            yield {"cell_type": "markdown", "source": _lines(text)}
        if block is None:
            return
        position = block.end()
        if block["language"]:
            count += 1
            yield {
                "cell_type": "code",
                "execution_count": count,
                "source": _lines(block["text"].rstrip()),
                "outputs": list(_outputs(outputs[count - 1], count)),
            }


def _outputs(output: Output, count: int) -> Iterator[dict[str, Any]]:
    if output.printed:
        yield {"output_type": "stream", "name": "stdout", "text": _lines(output.printed)}
    if output.value is not None:
        data = {"text/plain": _lines(output.shown)}
        if isinstance(output.value, pd.DataFrame):
            data["text/html"] = _lines(output.value.to_html(border=0))
        yield {
            "output_type": "execute_result",
            "execution_count": count,
            "data": data,
            "metadata": {},
        }


def _lines(text: str) -> list[str]:
    return text.splitlines(keepends=True)

"""What the reports share: one page that needs no network and names no folder of the machine."""

import re
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from typing import Any

from sharpe import __version__
from sharpe.report.palette import GRID
from sharpe.strategy import Settings, dump_settings, named_files
from sharpe.strategy.settings.paths import without_folders

_AXIS = {"gridcolor": GRID, "zerolinecolor": GRID, "automargin": True, "ticklabelstandoff": 4}
_CLEAR = "rgba(0, 0, 0, 0)"
_CHART_STYLE = {
    "layout": {"paper_bgcolor": _CLEAR, "plot_bgcolor": _CLEAR, "xaxis": _AXIS, "yaxis": _AXIS}
}
# For paths that the settings do not name, as when the data was loaded apart from them. A folder's
# name may hold spaces, but does not run on past the end of a file's name or of a sentence.
_FOLDER = r"(?!\s)(?:(?!\.\w{0,7}[\s,)])[^/\\\n:;\"]){1,100}(?<!\s)[/\\]+"
_DATA_FILE = r"[^/\\\s]{1,100}\.(?i:csv|tsv|txt|xls[xmb]?|ods|parquet|feather|json|npz|zip|gz)\b"
_FOLDERS = re.compile(
    rf"(?<![^\s(\"'=])(?:(?:~|\.\.?|[A-Za-z]:)?[/\\]+(?:{_FOLDER})+"
    rf"|(?:[\w.~-]{{1,100}}[/\\])+(?={_DATA_FILE}))"
)


def render(template: str, settings: Settings, **context: Any) -> str:
    """Fill a template of this package, which extends page.html and may import parts.html.

    All text is escaped and has its folders removed. Templates also get `strategy_file`, the
    settings as TOML.
    """
    from jinja2 import Environment, FunctionLoader, StrictUndefined
    from markupsafe import Markup
    from plotly.io.json import to_json_plotly
    from plotly.offline import get_plotlyjs

    paths = [*named_files(settings), *filter(None, [settings.data.cache])]

    def shown(value: object) -> object:
        plain = isinstance(value, str | Path) and not isinstance(value, Markup)
        return hide_folders(str(value), paths) if plain else value

    def figure_json(figure: Any) -> str:
        # The encoder escapes <, > and /, so no name can close the script element.
        return Markup(to_json_plotly(figure.update_layout(template=_CHART_STYLE).to_plotly_json()))

    environment = Environment(
        loader=FunctionLoader(lambda name: files(__package__).joinpath(name).read_text("utf-8")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        finalize=shown,
    )
    environment.filters["figure_json"] = figure_json
    return environment.get_template(template).render(
        strategy_file=dump_settings(without_folders(settings)),
        plotly=Markup(get_plotlyjs()),
        version=__version__,
        **context,
    )


def hide_folders(text: str, paths: Iterable[Path] = ()) -> str:
    """`text` with each file under its bare name. `paths` are those that it is known to name."""
    if "/" not in text and "\\" not in text:
        return text
    for path in sorted(paths, key=lambda path: -len(str(path))):
        if len(path.parts) > 1:
            text = text.replace(str(path), path.name)
    return _FOLDERS.sub("", text)

"""How the pages open: their title, the data, and the suggestion or the reason there is none."""

from collections.abc import Iterable
from functools import partial

import streamlit as st

from sharpe.errors import InfeasibleError, NoEdgeError, SharpeError
from sharpe.notices import Notice
from sharpe.strategy import Assessment
from sharpe.strategy.examples import EXAMPLES
from sharpe.strategy.inputs.side_files import ROUNDING
from sharpe.text import listing, percent
from sharpe.ui import controls, display, navigation, remedies, uploads
from sharpe.ui.analysis import Analysis, scaled
from sharpe.ui.workspace import current

_NO_EDGE = (
    "No edge, so no weights: each allowed portfolio earns no more than the risk-free rate in at "
    "least one scenario."
)
_NOT_PROVED = "These weights are not proved to be the best. Do not trade on them."
_FORMAT_1 = Notice(
    "This strategy was written for the first release. It keeps that release's defaults, and so its "
    "weights, until you choose the current ones.",
    "format-1",
    setting="format",
    value=2,
)


def title(name: str, purpose: str) -> None:
    with st.container(gap=None):
        st.title(name, anchor=False)
        st.caption(purpose)


def begin(name: str, purpose: str) -> Analysis:
    title(name, purpose)
    analysis = load()
    with st.container():
        last_step()
    return analysis


def load() -> Analysis:
    """Read the data, if it can be read, and fit the strategy to it if it is new."""
    workspace = current()
    analysis = Analysis.of(workspace)
    if analysis.settings.scenarios.file is None:
        try:
            with display.progress() as report:
                assets = analysis.market(report).returns.columns
        except SharpeError:  # `has_data` reports it
            return analysis
        workspace.fit_to(assets)
        workspace.keep()
    return Analysis.of(workspace)


def last_step() -> None:
    """What the last large step did, with the way back; and whether the work is being kept."""
    workspace = current()
    if workspace.not_kept:
        st.warning(display.escaped(workspace.not_kept), icon=":material/save:")
    if workspace.told:
        with st.container(horizontal=True, vertical_alignment="center", key="notice told"):
            st.info(display.escaped(" ".join(workspace.told)), icon=":material/info:")
            if workspace.previous:
                controls.button("Undo", "undo", workspace.undo, icon=":material/undo:")


def has_data(analysis: Analysis) -> bool:
    """Whether the data is read. If not, say what stands in the way."""
    if uploads.ask_for_missing():
        return False
    try:
        if analysis.settings.scenarios.file is None:
            analysis.market()
    except SharpeError as error:
        remedies.failure(error)
        if st.session_state.page != "Data":
            navigation.link("Data", "More ways to read the data")
        return False
    return True


def decide(analysis: Analysis) -> Assessment | None:
    """The suggestion, with nothing drawn; or None, below the reason."""
    if not has_data(analysis) or not _weights_add_up(analysis):
        return None
    try:
        return analysis.assessment()
    except InfeasibleError as error:
        remedies.conflict(error)
    except NoEdgeError:
        remedies.failure(NoEdgeError(Notice(_NO_EDGE, "no-edge", setting="solver.no_edge")))
    except SharpeError as error:
        remedies.failure(error)
    return None


def decide_and_warn(analysis: Analysis) -> Assessment | None:
    """`decide`, for the pages that build on the suggestion. They repeat only what is grave."""
    with st.container():
        if assessment := decide(analysis):
            pressing = [
                n for n in notices(assessment) if n.severity == "grave" or n.code == "no-edge"
            ]
            remedies.notices(pressing, "decision")
    return assessment


def notices(assessment: Assessment) -> list[Notice]:
    """Without what the table of weights shows by itself, and with the offer of an upgrade."""
    told = [
        _as_shown(each, assessment)
        for each in assessment.notices
        if each.code != "rest-is-cash"
        or not isinstance(assessment.settings.constraints.current, dict)
    ]
    offered = any(each.setting == "format" for each in told)
    return told + [_FORMAT_1] * (assessment.settings.format == 1 and not offered)


def _as_shown(told: Notice, assessment: Assessment) -> Notice:
    if told.code == "not-certified":
        return told.replace_facts(message=_NOT_PROVED)
    # Whoever took the rate from a bill fund knows that it is cash.
    rate = str(assessment.settings.data.risk_free).casefold()
    if told.code == "cash-like" and [f"asset:{a}".casefold() for a in told.assets] == [rate]:
        return told.replace_facts(severity="info")
    return told


def is_grave(told: Iterable[Notice]) -> bool:
    return any(each.severity == "grave" for each in told)


def source(analysis: Analysis) -> str:
    settings, example = analysis.settings, EXAMPLES.get(current().work.scratch.get("example", ""))
    if settings.scenarios.file:
        return settings.scenarios.file.name
    names = listing([*settings.data.files, *settings.data.tickers], 4)
    return example.note if example else names or "The bundled sample of US industries"


def _weights_add_up(analysis: Analysis) -> bool:
    typed = analysis.settings.constraints.current
    if not isinstance(typed, dict) or (total := sum(typed.values())) <= 1 + ROUNDING:
        return True
    with st.container(horizontal=True, vertical_alignment="center", key="notice total"):
        st.warning(f"Your weights add up to {percent(total, 1)}. Lower one, or scale them all.")
        scale = partial(controls.change, {"constraints.current": scaled(typed)})
        controls.button("Scale to 100%", "scale mine", scale)
    return False

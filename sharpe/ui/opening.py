"""How the pages open: their title, the data, and the allocation or the reason there is none."""

import streamlit as st

from sharpe.errors import InfeasibleError, NoEdgeError, SharpeError
from sharpe.portfolio import Certificate
from sharpe.strategy import Decision
from sharpe.text import listing
from sharpe.ui import display, navigation, uploads
from sharpe.ui.analysis import Analysis
from sharpe.ui.workspace import current

CAVEAT = (
    "Worst case means the worst of the scenarios given. Figures are annual and in-sample: "
    "neither a forecast nor a guarantee."
)
_NO_EDGE = (
    "Each allowed portfolio earns no more than the risk-free rate in at least one scenario, so "
    "no worst-case Sharpe ratio is above 0. Negative ratios are a poor guide, since more "
    "volatility makes them look better. "
    "Lower **Robustness**, use a longer **Window** or milder scenarios, or choose what to do "
    "under **More limits**."
)


def begin(title: str) -> Analysis:
    st.title(title, anchor=False)
    return Analysis.of(current())


def has_data(analysis: Analysis) -> bool:
    """Load the data, or say what stands in the way."""
    if uploads.ask_for_missing():
        return False
    if analysis.settings.scenarios.file is None:
        try:
            with display.progress() as report:
                analysis.market(report)
        except SharpeError as error:
            display.error(error)
            navigation.link("Data", "Settle this on the Data page")
            return False
    return True


def decide(analysis: Analysis) -> Decision | None:
    """The allocation, below a line on its data; or None, below the reason."""
    if not has_data(analysis):
        return None
    try:
        with st.spinner("Solving"):
            decision = analysis.decision()
    except InfeasibleError as error:
        st.error(f"**The limits conflict.** {display.escaped(error)}", icon=":material/block:")
        if len(error.conflict) > 1:
            st.markdown(display.bullets(error.conflict))
        st.caption("The limits are in the sidebar and in the tables of the Allocation page.")
    except NoEdgeError:
        st.error(f"**No edge, so no weights.** {_NO_EDGE}", icon=":material/block:")
    except SharpeError as error:
        display.error(error)
    else:
        size = len(decision.result.scenarios.assets)
        line = f"{source(analysis)}, {size:,} asset{'s' * (size > 1)}. {decision.reading[-1]}"
        rate = decision.result.scenarios.nominal.risk_free[0]
        st.caption(display.escaped(f"{line} Risk-free rate {rate:.2%}."))
        _warn(decision)
        return decision
    return None


def source(analysis: Analysis) -> str:
    settings = analysis.settings
    names = [*settings.data.files, *settings.data.tickers]
    given = [settings.scenarios.file] if settings.scenarios.file else names
    return listing(given, 4) or "The bundled sample of US industries"


def assets(analysis: Analysis) -> list[str]:
    """The names that limits can use, even while those limits allow no portfolio."""
    try:
        if analysis.settings.scenarios.file is None:
            return list(analysis.market().returns.columns)
        return list(analysis.scenario_file().assets)
    except SharpeError:  # the page has reported it
        return []


def verdict(certificate: Certificate) -> None:
    sentence = display.escaped(certificate.sentence)
    if not certificate.certified:
        st.error(f"{sentence} **Do not trade on these weights.**", icon=":material/gpp_bad:")
    elif certificate.level == "global":
        st.success(sentence, icon=":material/verified:")
    else:
        st.info(sentence, icon=":material/info:")


def _warn(decision: Decision) -> None:
    result = decision.result
    lines = [line for line in decision.warnings if line != result.certificate.sentence]
    for line in [line for line in lines if line.startswith("No edge:")]:
        lines.remove(line)
        st.warning(f"**{display.escaped(line)}**\n\n{_NO_EDGE}", icon=":material/trending_flat:")
    display.warnings(lines)

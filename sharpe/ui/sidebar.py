"""The strategy's main settings, beside every page that depends on them."""

import streamlit as st

from sharpe.text import listing
from sharpe.ui import controls, display, uploads
from sharpe.ui.controls import setting

_POLICIES = {
    "min-risk": "Take the least risk",
    "hold": "Keep the current weights",
    "cash": "Hold cash",
    "fail": "Give no weights",
    "max-ratio": "Maximise the negative ratio",
}


def strategy() -> None:
    with st.sidebar:
        st.subheader("Strategy", anchor=False)
        controls.dial("scenarios.robustness")
        controls.text("window", "all history")
        bounds = {"constraints.min_weight": "none", "constraints.max_weight": "none"}
        controls.side_by_side(controls.percent, bounds)
        controls.number("costs.bps", "0")
        with st.expander("More limits"):
            controls.number("constraints.max_leverage", step=0.1)
            controls.count("constraints.max_assets")
            controls.percent("constraints.min_position")
            controls.percent("constraints.tracking.max", step=0.5, apply=_limit_tracking)
            controls.choice("solver.no_edge", _POLICIES, _POLICIES)
        with st.expander("Current weights"):
            uploads.file_setting("constraints.current")
            controls.percent("constraints.max_turnover", step=5.0)
        if others := _also_in_force():
            st.caption(f"Also in force: {display.escaped(listing(others))}.")


def _limit_tracking(most: str | None) -> None:
    benchmark = setting("constraints.tracking.benchmark") or "equal-weight"
    controls.change({"constraints.tracking": most and {"benchmark": benchmark, "max": most}})


def _also_in_force() -> list[str]:
    """The limits that are set but out of sight."""
    limits = setting("constraints")
    shown = ("min_weight", "max_weight", "linear", "group_column")
    keys = limits.model_dump(exclude_defaults=True, exclude=set(shown))
    names = ["current weights" if key == "current" else key.replace("_", " ") for key in keys]
    return [*names, *(f"limit on {name}" for name in limits.linear)]

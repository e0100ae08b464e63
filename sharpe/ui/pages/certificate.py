"""What is proved about the weights, how they were found, and how anyone else's compare."""

import math

import streamlit as st

from sharpe.portfolio import Certificate, Result
from sharpe.report import scenario_charts, solver_charts
from sharpe.text import figure
from sharpe.ui import controls, display, opening, sidebar
from sharpe.ui.analysis import Analysis, pasted_weights
from sharpe.ui.display import tiny

_LEVELS = {
    "global": "no allowed portfolio is better, to within the gap",
    "strong": "no small change helps, but a very different portfolio might",
    "lifted": "a weaker local condition holds, and a small change may still help",
    "none": "no optimality is proved",
}
# Above this many assets the cone program takes seconds, so it waits for a click.
_CHECKED_UNASKED = 60


def show() -> None:
    sidebar.strategy()
    with st.sidebar.expander("Solver"):
        controls.choice("solver.algorithm", (2, 1))
        controls.choice("solver.backend")
        controls.percent("solver.epsilon", "default", step=0.1, apply=_set_epsilon)
    analysis = opening.begin("Certificate")
    with st.container():
        decision = opening.decide(analysis)
    if decision is None:
        return
    result = decision.result
    opening.verdict(result.certificate)
    parts = [_own_weights]
    if result.certificate.objective not in ("hold", "cash"):
        parts = [_bounds, _scenarios, _convergence, _cross_check, *parts]
    for part in parts:
        with st.container(), display.problems():
            part(analysis, result)


def _set_epsilon(typed: str | None) -> None:
    controls.change({"solver.epsilon": typed and float(typed.removesuffix("%")) / 100})


def _words(certificate: Certificate) -> tuple[str, str, str]:
    """The names of the objective and of its bound, and their format."""
    if certificate.objective == "min-risk":
        return "Worst-case volatility", "Lower bound", ".4%"
    return "Worst-case Sharpe", "Upper bound", ".6f"


def _bounds(analysis: Analysis, result: Result) -> None:
    certificate = result.certificate
    value, bound, form = _words(certificate)
    display.metrics(
        (value, figure(certificate.value, form), "What these weights achieve."),
        (bound, figure(certificate.bound, form), "No allowed portfolio can pass it."),
        ("Gap", tiny(certificate.gap), "The most that other weights could gain."),
        ("Largest breach of a limit", tiny(certificate.violation), "Rounding may leave a trace."),
    )
    st.caption(
        f"The level is **{certificate.level}**: {_LEVELS[certificate.level]}. The proof is "
        f"computed from the problem and the weights alone, not by the solver. {opening.CAVEAT}"
    )


def _scenarios(analysis: Analysis, result: Result) -> None:
    certificate = result.certificate
    left, right = st.columns([3, 2], gap="medium")
    with left:
        display.section(
            "Which scenarios decide",
            "The proof's multipliers: each scenario's share in the worst case. The means sum to "
            "100%, and so do the covariances.",
        )
        if certificate.covariance_multipliers:
            display.chart(scenario_charts.multipliers(certificate), "multipliers")
        else:
            st.info("Only certified weights have multipliers.")
    with right:
        display.section(
            "Residuals",
            "For each covariance that is the worst at these weights, how much a small change could "
            "still gain. 0 is perfect.",
        )
        residuals = certificate.residuals
        columns = {"Active covariance": residuals, "Residual": residuals.values()}
        display.table(columns, {"Residual": "%.1e"}, key="residuals")


def _convergence(analysis: Analysis, result: Result) -> None:
    display.section(
        "Algorithm 1 beside Algorithm 2",
        "Both improve the weights step by step. Algorithm 1 follows the one worst covariance. "
        "Algorithm 2 tries each that is within ε of the worst, the ε-active set, and so cannot "
        "stall where two of them tie. They often take the same path.",
    )
    results = {n: analysis.under({"solver.algorithm": n}).decision().result for n in (1, 2)}
    value, _, form = _words(result.certificate)
    rows = [
        (
            f"Algorithm {algorithm}" + " (in use)" * (algorithm == result.solver.algorithm),
            figure(each.certificate.value, form),
            tiny(each.certificate.gap),
            each.certificate.level,
            str(each.solver.iterations),
            str(each.solver.restarts),
            each.solver.backend,
        )
        for algorithm, each in results.items()
    ]
    headers = ("", value, "Gap", "Level", "Iterations", "Restarts", "Backend")
    display.text_table(headers, rows, "algorithms")
    if not any(each.solver.history for each in results.values()):
        st.caption("There was nothing to iterate on.")
        return
    left, right = st.columns(2, gap="medium")
    with left:
        display.chart(solver_charts.objective(results), "objective")
    with right:
        display.chart(solver_charts.steps(results), "steps")
    st.markdown("**The ε-active set of Algorithm 2**")
    display.chart(solver_charts.active_sets(results[2]), "active sets")


def _cross_check(analysis: Analysis, result: Result) -> None:
    display.section(
        "Cross-check", "The same problem, solved in one piece by an independent conic solver."
    )
    small = len(result.weights) <= _CHECKED_UNASKED
    place = st.empty()
    ready = small or analysis.has("cross-check")
    if not (ready or place.button("Run the cross-check", key="check")):
        return
    with place, st.spinner("Solving the cone program", show_time=True):
        checked = analysis.decision(cross_check=True)
    if (check := checked.result.cross_check) is None:
        place.info(display.bullets(w for w in checked.warnings if "cross-check" in w))
        return
    with place.container():
        display.metrics(
            (f"Sharpe by {check.solver}", figure(check.robust_sharpe, ".6f"), "In the worst case."),
            ("Ours less theirs", tiny(check.difference), "In the objective."),
            ("Largest weight difference", figure(check.weight_difference, ".4%"), "Of any asset."),
        )


def _own_weights(analysis: Analysis, result: Result) -> None:
    display.section(
        "Check your own weights",
        "Paste a symbol and a weight on each line, as 0.25 or 25%, from a spreadsheet or with "
        "commas. They are judged under the same scenarios and limits.",
    )
    left, right = st.columns([1, 2], gap="medium")
    example = "\n".join(f"{asset}, 50%" for asset in result.scenarios.assets[:2])
    with left:
        text = controls.scratch(
            st.text_area, "Your weights", "own weights", "", placeholder=example, height=160
        )
        scale = controls.scratch(st.checkbox, "Scale them to sum to 100%", "scale own", False)
        st.button("Check", key="check own")  # leaving the field is what sends it
    if text.strip():
        with right, display.problems():
            _judge(analysis, result, pasted_weights(text, scale=scale))


def _judge(analysis: Analysis, result: Result, weights: dict[str, float]) -> None:
    certificate = analysis.judge(weights)
    value, _, form = _words(certificate)
    calm = certificate.objective == "min-risk"
    ours = result.worst_case.volatility if calm else result.robust_sharpe
    if certificate.certified:
        opening.verdict(certificate)
    elif certificate.violated_limit is None:
        st.warning(display.escaped(certificate.sentence), icon=":material/info:")
    else:
        total = math.fsum(weights.values())
        short = f" They sum to {100 * total:.8g}%." * (not math.isclose(total, 1))
        st.warning(display.escaped(certificate.sentence) + short, icon=":material/block:")
    gap = figure(certificate.gap, form) if certificate.violated_limit is None else "n/a"
    display.metrics(
        ("Yours", figure(certificate.value, form), f"{value} of your weights."),
        ("The app's", figure(ours, form), f"{value} of the allocation."),
        ("From optimal, at most", gap, "Proved, for weights that keep the limits."),
    )
    st.caption(f"{value}, annual.")


if __name__ == "__main__":
    show()

"""What is proved about the weights, how they were found, and how anyone else's compare."""

import math
from functools import partial

import streamlit as st

from sharpe.portfolio import Certificate, Result
from sharpe.report import scenario_charts, solver_charts
from sharpe.report.allocation_tables import CAVEAT
from sharpe.text import TextTable, figure
from sharpe.ui import controls, display, exports, opening
from sharpe.ui.analysis import Analysis, pasted_weights, scaled
from sharpe.ui.display import tiny
from sharpe.ui.setting_controls import SOLVER_KEYS, control

_LEVELS = {
    "global": "no allowed portfolio is better, to within the gap",
    "strong": "no small change helps, but a very different portfolio might",
    "lifted": "a weaker local condition holds, and a small change may still help",
    "none": "no optimality is proved",
}
# Above this many assets the cone program takes seconds, so it waits for a click.
_CHECKED_UNASKED = 60


def show() -> None:
    analysis = opening.begin(
        "Certificate", "What is proved about the weights, and how they were found."
    )
    if assessment := opening.decide_and_warn(analysis):
        result = assessment.result
        _verdict(result.certificate, doubted=opening.is_grave(assessment.notices))
        parts = [_own_weights]
        if result.certificate.objective not in ("hold", "cash"):
            parts = [_bounds, _scenarios, _convergence, _cross_check, *parts]
        for part in parts:
            with st.container(), display.problems():
                part(analysis, result)
        exports.button(
            "The weights, the problem and the proof",
            "result.zip",
            partial(exports.result, analysis),
        )
        st.caption("`sharpe verify result.zip` checks it again, without the solver.")
    display.section("The solver")
    for column, key in zip(st.columns(len(SOLVER_KEYS)), SOLVER_KEYS, strict=True):
        with column:
            control(key, empty="default")


def _verdict(certificate: Certificate, *, doubted: bool) -> None:
    """A proof is about the inputs as they are, so it is not green while those are in doubt."""
    sentence = display.escaped(certificate.sentence)
    if not certificate.certified:
        st.error(f"{sentence} **Do not trade on these weights.**", icon=":material/gpp_bad:")
    elif doubted:
        st.warning(
            f"{sentence} The proof does not cover the notice above.", icon=":material/report:"
        )
    elif certificate.level == "global":
        st.success(sentence, icon=":material/verified:")
    else:
        st.info(sentence, icon=":material/info:")


def _words(certificate: Certificate) -> tuple[str, str, str]:
    """The names of the objective and of its bound, and their format."""
    bound = "Lower bound" if certificate.objective == "min-risk" else "Upper bound"
    form = ".4%" if certificate.objective in ("min-risk", "target") else ".6f"
    return f"Worst-case {certificate.measure}", bound, form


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
        f"computed from the problem and the weights alone, not by the solver. {CAVEAT}"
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
    display.text_table(TextTable("", headers, tuple(rows)))
    if not any(each.solver.history for each in results.values()):
        st.caption("There was nothing to iterate on.")
        return
    if all(r.solver.iterations == 1 and r.certificate.level == "global" for r in results.values()):
        st.caption("One iteration was enough, so each chart has a single point.")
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
            (
                f"{result.ratio_name} by {check.solver}",
                figure(check.robust_sharpe, ".6f"),
                "In the worst case.",
            ),
            ("Ours less theirs", tiny(check.difference), "In the objective."),
            ("Largest weight difference", figure(check.weight_difference, ".4%"), "Of any asset."),
        )


def _own_weights(analysis: Analysis, result: Result) -> None:
    display.section(
        "Check your own weights",
        "Paste a symbol and a weight on each line, as 25 or 25%, from a spreadsheet or with "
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
            weights = pasted_weights(text)
            _judge(analysis, result, scaled(weights) if scale else weights)


def _judge(analysis: Analysis, result: Result, weights: dict[str, float]) -> None:
    certificate = analysis.judge(weights)
    value, _, form = _words(certificate)
    figures = {"min-risk": result.worst_case.volatility, "target": result.worst_case.excess_return}
    ours = figures.get(certificate.objective, result.robust_sharpe)
    if certificate.certified:
        _verdict(certificate, doubted=opening.is_grave(analysis.assessment().notices))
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

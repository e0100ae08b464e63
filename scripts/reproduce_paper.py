"""Rebuild the three figures and Table 1 of Boţ, Dao and Li. docs/paper.md explains the results."""

import argparse
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.linalg import eigh
from threadpoolctl import threadpool_limits

from sharpe import fractional as fr
from sharpe.arrays import Array
from sharpe.errors import SharpeError
from sharpe.storage import write_atomic

ROWS, SIZE, COHERENCE, SPIKES = 64, 1024, 10, 12
SUPPORTS = {"random": 1, "separated": 2 * COHERENCE}  # the least distance between two spikes
NONZERO = 1e-6  # the paper's threshold for counting an entry
RECOVERED = 1e-3  # the relative error below which the authors of the ADMM count a success
ROOT = np.sqrt(2) - 1
PAPER = [
    ["e-PSG, in the paper", "", 64, 12, "4.5e-10", "", "2.724326", "", "", "2376", ""],
    ["ADMM, in the paper", "", 64, 12, "6.9e-06", "", "2.724348", "", "", "1970", ""],
]

Method = Callable[[fr.Polyhedron, Array], fr.Solution]


def objective(x: Array) -> float:
    return float(np.abs(x).sum() / np.linalg.norm(x))


def sensing_problem(seed: int, trial: int, distance: int) -> tuple[fr.Polyhedron, Array]:
    """The signals that fit the measurements of an oversampled cosine matrix, and the true one."""
    rng = np.random.default_rng([seed, trial, distance])
    angles = 2 * np.pi * np.outer(rng.random(ROWS), np.arange(1, SIZE + 1)) / COHERENCE
    matrix, padding = np.cos(angles) / np.sqrt(ROWS), (distance - 1) * np.arange(SPIKES)
    support = np.sort(rng.choice(SIZE - padding[-1], SPIKES, replace=False)) + padding
    signal = np.zeros(SIZE)
    signal[support] = rng.normal(size=SPIKES)
    signal /= np.abs(signal).max()
    return fr.Polyhedron(SIZE, equalities=(matrix, matrix @ signal), lower=-1, upper=1), signal


def methods(delta: float, rhos: list[float]) -> dict[str, Method]:
    """Each builds its program anew, so that its time includes that and it inherits no state."""

    def program(polyhedron: fr.Polyhedron) -> fr.FractionalProgram:
        return replace(fr.l1_over_l2(polyhedron), unit=1.0)  # the paper's stopping rule, as ADMM's

    def epsg(polyhedron: fr.Polyhedron, start: Array) -> fr.Solution:
        ratio = program(polyhedron)
        return fr.solve(ratio, start, fr.Parameters(delta=delta).extrapolated(ratio, 0.99))

    return {
        "e-PSG": epsg,
        **{f"ADMM, ρ = {rho:g}": partial(fr.l1_over_l2_admm, rho=rho) for rho in rhos},
        "Boţ–Csetnek": lambda region, start: fr.bot_csetnek(program(region), start, 1 / delta),
        "Dinkelbach": lambda region, start: fr.dinkelbach(program(region), start),
    }


def run_trial(seed: int, trial: int, support: str, solvers: dict[str, Method]) -> pd.DataFrame:
    """A row for the L1 start, whose time includes the factorisation, and one for each method."""

    def row(method: str, x: Array, began: float, **more: Any) -> dict[str, Any]:
        milliseconds, error = 1e3 * (time.process_time() - began), np.linalg.norm(x - signal)
        return {
            "support": support,
            "trial": trial,
            "method": method,
            "nonzeros": int((np.abs(x) > NONZERO).sum()),
            "error": error,
            "recovered": error < RECOVERED * np.linalg.norm(signal),
            "objective": objective(x),
            "true_objective": objective(signal),
            "ms": milliseconds,
            **more,
        }

    began = time.process_time()
    polyhedron, signal = sensing_problem(seed, trial, SUPPORTS[support])
    start = fr.l1_start(polyhedron)
    rows = [row("L1 start", start, began, iterations=0, converged=True)]
    for name, method in solvers.items():
        began = time.process_time()
        run = method(polyhedron, start)
        rows.append(row(name, run.x, began, iterations=run.iterations, converged=run.converged))
    first = rows[0]
    return pd.DataFrame(rows).assign(
        start_nonzeros=first["nonzeros"], start_recovered=first["recovered"], start_ms=first["ms"]
    )


def markdown(header: list[str], rows: list[list[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def table_1(trials: pd.DataFrame) -> str:
    rows: list[list[Any]] = []
    for method, runs in trials.groupby("method", sort=False):
        errors = runs.error[runs.recovered]
        rows.append(
            [
                method,
                f"{len(errors)}/{len(runs)}",
                f"{runs.start_nonzeros.mean():.1f}",
                f"{runs.nonzeros.mean():.1f}",
                f"{runs.error.mean():.1e}",
                f"{errors.mean():.1e} ({errors.max():.1e})" if len(errors) else "",
                f"{runs.objective.mean():.6f}",
                f"{runs.iterations.median():g}",
                (~runs.converged).sum(),
                f"{runs.ms.mean():.1f}",
                f"{runs.ms.median():.1f}",
            ]
        )
    header = ["Method", "Recovered", "Nonzeros, start", "Nonzeros, end", "Error"]
    header += ["Error if recovered (worst)", "Objective", "Median iterations", "Not converged"]
    return markdown([*header, "Mean ms", "Median ms"], rows + PAPER)


def speed_table(trials: pd.DataFrame) -> str:
    """ADMM's total time over e-PSG's, also without the trials that flatter either of them."""
    runs = dict(list(trials.set_index(["support", "trial"]).groupby("method", sort=False)))
    ours, rows = runs["e-PSG"], []
    for name in (name for name in runs if str(name).startswith("ADMM")):
        admm = runs[name]
        subsets = [admm.ms.notna(), admm.converged, ~admm.start_recovered]
        subsets.append(admm.converged & ~admm.start_recovered)
        ratios = [
            f"{admm.ms[kept].sum() / ours.ms[kept].sum():.1f}× ({kept.sum()})" if kept.any() else ""
            for kept in subsets
        ]
        whole = (admm.ms + admm.start_ms).sum() / (ours.ms + ours.start_ms).sum()
        rows.append([name, *ratios, f"{whole:.1f}×"])
    header = ["Against", "All trials", "ADMM converged", "L1 missed", "Both of those"]
    return markdown([*header, "All, with the L1 start"], rows)


def rayleigh_check(seed: int, size: int = 50) -> str:
    """The value beside eigh's, and the rate per step over each third of the tail."""
    factors = np.random.default_rng(seed).normal(size=(2, size, size))
    a, b = factors @ factors.transpose(0, 2, 1) / size + np.eye(size) / 2
    program, lowest = fr.rayleigh_quotient(a, b), eigh(a, b, eigvals_only=True)[0]
    solution = fr.solve(program, np.ones(size) / np.sqrt(size))
    gaps = np.array([state.value - lowest for state in solution.history])
    thirds = np.array_split(gaps[(gaps > 1e-12) & (gaps < 1e-6)], 3)
    rates = ", ".join(f"{(part[-1] / part[0]) ** (1 / (len(part) - 1)):.4f}" for part in thirds)
    return (
        f"{size} × {size}: {solution.status} in {solution.iterations} iterations, "
        f"{abs(gaps[-1]):.1e} from eigh. From 1e-6 to 1e-12 the gap shrinks per step by {rates}."
    )


def chart(title: str, y_title: str, lines: dict[str, Any], first: int = 0) -> go.Figure:
    figure = go.Figure()
    for name, y in lines.items():
        mode = "lines+markers" if len(y) < 100 else "lines"
        figure.add_scatter(x=first + np.arange(len(y)), y=y, name=name, mode=mode)
    return figure.update_layout(
        title=title,
        xaxis_title="iteration n",
        yaxis_title=y_title,
        template="plotly_white",
        width=900,
        height=440,
    )


def trajectories() -> go.Figure:
    def path(start: int, **options: Any) -> list[float]:
        parameters = fr.Parameters(delta=4, epsilon=2)
        run = fr.solve(fr.analytic_example(), start, parameters, max_iterations=20, **options)
        points = [state.x.item() for state in run.history]
        return points + points[-1:] * (20 - run.iterations)  # a run that stopped stays put

    lines = {f"Algorithm 2 from {start}": path(start) for start in (-1, 0, 1)}
    lines["Algorithm 1 from 0"] = path(0, algorithm=1)
    figure = chart("Figure 1. Trajectories on (x² + 1) / (|x| + 1)", "x<sub>n</sub>", lines)
    for level, label in ((ROOT, "√2 − 1"), (-ROOT, "1 − √2")):
        figure.add_hline(level, line={"dash": "dot", "width": 1}, annotation_text=label)
    return figure


def distances() -> go.Figure:
    program, lines = fr.analytic_example(), {}
    for alpha in (0, 0.5, 0.7, 0.99):
        parameters = fr.Parameters(delta=4).extrapolated(program, alpha)
        run = fr.solve(program, 1, parameters, algorithm=1, tolerance=1e-13)
        lines[f"α = {alpha}"] = [abs(state.x.item() - ROOT) for state in run.history]
    title = "Figure 2. Distance to the solution, by Algorithm 1 from 1"
    figure = chart(title, "|x<sub>n</sub> − (√2 − 1)|", lines)
    return figure.update_yaxes(type="log", exponentformat="power")


def objectives(trials: pd.DataFrame, seed: int, solvers: dict[str, Method]) -> go.Figure:
    """The first trial like the paper's, which L1 misses and both methods recover, if any is."""
    names = list(solvers)[:2]
    shown = trials[trials.method.isin(names)]
    telling = (shown.recovered & ~shown.start_recovered).groupby([shown.support, shown.trial]).all()
    support, trial = telling.index[int(telling.argmax())]
    polyhedron, signal = sensing_problem(seed, trial, SUPPORTS[support])
    start = fr.l1_start(polyhedron)
    runs = {name: solvers[name](polyhedron, start) for name in names}
    lines = {name: [state.value for state in run.history] for name, run in runs.items()}
    title = f"Figure 3. Objective by iteration ({support} support, trial {trial})"
    figure = chart(title, "‖x‖₁ / ‖x‖₂", lines, first=1)
    figure.add_hline(
        objective(signal),
        line={"dash": "dot", "width": 1},
        annotation_text="true signal",
    )
    return figure.update_xaxes(type="log", dtick=1, title="iteration n + 1")


def reproduce(count: int, seed: int, solvers: dict[str, Method], out: Path) -> None:
    run_trial(seed, 0, "separated", solvers)  # so that imports are charged to no method
    frames = []
    for support in SUPPORTS:
        print(f"Running {count} trials with {support} supports", file=sys.stderr)
        frames += [run_trial(seed, trial, support, solvers) for trial in range(count)]
    trials = pd.concat(frames, ignore_index=True)
    sections = {f"Table 1, {s} supports": table_1(trials[trials.support == s]) for s in SUPPORTS}
    sections["How many times faster e-PSG is (trials)"] = speed_table(trials)
    sections["Rayleigh quotient"] = rayleigh_check(seed)
    report = "\n".join(f"## {title}\n\n{body}\n" for title, body in sections.items())
    print(report)

    page = '<!doctype html><html lang="en"><meta charset="utf-8"><title>e-PSG figures</title>'
    config = {
        "displaylogo": False,
        "modeBarButtons": [["toImage", "resetScale2d"]],
        "toImageButtonOptions": {"format": "svg"},
    }
    for place, figure in enumerate(
        [trajectories(), distances(), objectives(trials, seed, solvers)]
    ):
        page += figure.to_html(full_html=False, include_plotlyjs=not place, config=config)
    write_atomic(out / "tables.md", report)
    write_atomic(out / "trials.csv", trials.to_csv(index=False))
    write_atomic(out / "figures.html", page + "</html>")
    print(f"Wrote tables.md, trials.csv and figures.html to {out}", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--trials", type=int, default=50, help="for each kind of support")
    parser.add_argument("--seed", type=int, default=0, help="of the matrices and signals")
    parser.add_argument("--delta", type=float, default=1.0, help="e-PSG's δ; the step is 1/δ")
    parser.add_argument(
        "--rho", type=float, nargs="+", default=[100, 1000], help="ADMM's penalties"
    )
    parser.add_argument("--out", type=Path, default=Path("out/paper"), help="folder to write")
    args = parser.parse_args()
    if args.trials < 1 or args.seed < 0 or not all(0 < v < np.inf for v in [args.delta, *args.rho]):
        parser.error("--trials, --delta and --rho must be positive, and --seed not negative")
    try:
        with threadpool_limits(1):
            reproduce(args.trials, args.seed, methods(args.delta, args.rho), args.out)
    except SharpeError as error:
        parser.exit(error.exit_code, f"{error}\n")


if __name__ == "__main__":
    main()

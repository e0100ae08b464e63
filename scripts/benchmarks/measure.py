"""Timing, and the rows that report it."""

import json
import os
import resource
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple, TypeVar

_SCRIPTS = Path(__file__).parents[1]
_Race = TypeVar("_Race", bound=tuple[Any, ...])


class Row(NamedTuple):
    work: str
    figures: str
    target: str = ""
    met: bool = True

    def __str__(self) -> str:
        verdict = f"  [{self.target}: {'met' if self.met else 'MISSED'}]" if self.target else ""
        return f"  {self.work:<46}{self.figures}{verdict}"


class Timed(NamedTuple):
    seconds: float
    answer: Any


def timed(job: Callable[[], Any], budget: float = 1.0) -> Timed:
    """The median of the runs that fit in `budget` seconds. A quick job's first run is left out."""
    times: list[float] = []
    while sum(times[1:]) < budget and (not times or times[0] < 1):
        start = time.perf_counter()
        answer = job()
        times.append(time.perf_counter() - start)
    return Timed(median(times[1:] or times), answer)


def alternated(
    ours: Callable[[], Any], theirs: Callable[[], Any], rounds: int, budget: float
) -> tuple[float, float]:
    """Both times in the round of the middle ratio. Turns keep a drift of speed out of it."""
    pairs = [(timed(ours, budget).seconds, timed(theirs, budget).seconds) for _ in range(rounds)]
    return sorted(pairs, key=lambda pair: pair[0] / pair[1])[rounds // 2]


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def faster(work: str, ours: float, peers: Mapping[str, float], least: float | None) -> Row:
    ratio = min(peers.values()) / ours
    theirs = ", ".join(f"{name} {duration(seconds)}" for name, seconds in peers.items())
    row = Row(work, f"{ratio:.1f}×: ours {duration(ours)}, {theirs}")
    return row if least is None else row._replace(target=f"at least {least:g}×", met=ratio >= least)


def median_race(races: Sequence[_Race]) -> _Race:
    """The one with the middle ratio. Each starts with our time and the peers' times."""
    return sorted(races, key=lambda race: min(race[1].values()) / race[0])[len(races) // 2]


def slower(work: str, ours: float, yardstick: float, most: float) -> Row:
    figures = f"{ours / yardstick:.2f}×: {duration(ours)} against {duration(yardstick)}"
    return Row(work, figures, f"at most {most:g}×", ours <= most * yardstick)


def agree(work: str, ours: float, theirs: float, tolerance: float = 1e-6) -> None:
    if not abs(ours - theirs) <= tolerance:
        sys.exit(f"{work}: our Sharpe ratio is {ours:.9f}, but the peer's is {theirs:.9f}.")


def _command(python: str, module: str, *arguments: object) -> list[str]:
    python = str(Path(python).absolute()) if os.sep in python else python
    return [python, "-m", f"benchmarks.{module}", *map(str, arguments)]


def in_process(python: str, module: str, *arguments: object) -> Any:
    """Run one of these modules under another interpreter, and read the JSON that it prints last."""
    output = subprocess.check_output(_command(python, module, *arguments), cwd=_SCRIPTS)
    return json.loads(output.splitlines()[-1])


@contextmanager
def peer(python: str, module: str, tree: Path | None = None) -> Iterator[Callable[..., Any]]:
    """Calls the function that `module` serves, in a process that imports its packages only once.

    With `tree`, that process imports `sharpe` from there.
    """
    environment = {**os.environ, **({"PYTHONPATH": str(tree.resolve())} if tree else {})}
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        _command(python, module), cwd=_SCRIPTS, env=environment, **pipes
    ) as child:

        def call(*arguments: object) -> Any:
            print(json.dumps(arguments), file=child.stdin, flush=True)
            return json.loads(child.stdout.readline() or sys.exit(f"The {module} peer stopped."))

        yield call


def serve(function: Callable[..., Any]) -> None:
    """The other end of `peer`."""
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        with redirect_stdout(sys.stderr):
            answer = function(*json.loads(line))
        print(json.dumps(answer), flush=True)


def within_a_gibibyte(work: str, command: Sequence[str]) -> Row:
    # A child's peak starts from its parent's size, so a small process starts the command.
    peak, seconds = in_process(sys.executable, "measure", *command)
    figures = f"peak {peak:.0f} MiB, {duration(seconds)} for the process"
    return Row(work, figures, "under 1 GiB", peak < 1024)


if __name__ == "__main__":
    began = time.perf_counter()
    subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    mebibytes = usage / (2**20 if sys.platform == "darwin" else 2**10)
    print(json.dumps([mebibytes, time.perf_counter() - began]))

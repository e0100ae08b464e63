"""Measure robust-sharpe beside its peers, solvers on one thread, and check that the answers agree.

    python scripts/benchmark.py [SECTION ...] [--peers PYTHON] [--prices FILE] [--large FILE]
                                [--released FOLDER]

With no section, every one runs whose inputs are given. The exit code is 1 if a target is missed.
"""

import argparse
import os
import sys
import time
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

# Each section, with the options that it cannot run without.
SECTIONS = {
    "solver": (),
    "direct": (),
    "factors": (),
    "shorts": ("released",),
    "mandate": ("large",),
    "nominal": ("peers",),
    "downside": ("peers",),
    "scale": (),
    "startup": (),
    "reading": (),
    "backtest": ("prices", "peers"),
    "sample": ("released",),
    "memory": ("large",),
    "long_file": (),
    "app": (),
    "tuning": ("prices", "large"),
}


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--peers", help="a Python with skfolio, PyPortfolioOpt and Riskfolio-Lib")
    parser.add_argument("--prices", type=Path, help="daily prices of about 20 assets")
    parser.add_argument("--large", type=Path, help="daily returns of several hundred assets")
    parser.add_argument("--released", type=Path, help="a checkout of an earlier release")
    options = parser.parse_args()
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", RAYON_NUM_THREADS="1")

    met = True
    for name in options.sections or SECTIONS:
        if name not in SECTIONS:
            parser.error(f"there is no section {name}")
        if missing := [f"--{need}" for need in SECTIONS[name] if not getattr(options, need)]:
            if options.sections:
                parser.error(f"{name} needs {' and '.join(missing)}")
            print(f"\n{name}: skipped, as it needs {' and '.join(missing)}")
            continue
        if name == "direct" and not find_spec("ecos"):
            print(f"\n{name}: skipped, as it needs the package ecos")
            continue
        print(f"\n{name}", flush=True)
        began = time.perf_counter()
        for row in import_module(f"benchmarks.{name}").run(options):
            print(row, flush=True)
            met &= row.met
        print(f"  ({time.perf_counter() - began:.0f} s)")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())

"""Ask the package index where the pinned dependencies install without a compiler.

python scripts/check_wheels.py
"""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
PLATFORMS = {
    "Linux, x86-64": "x86_64-manylinux_2_28",
    "Linux, ARM": "aarch64-manylinux_2_28",
    "macOS 14, Intel": "x86_64-apple-darwin",
    "macOS 14, Apple silicon": "aarch64-apple-darwin",
    "Windows, x86-64": "x86_64-pc-windows-msvc",
    "Windows, ARM": "aarch64-pc-windows-msvc",
}


def verdict(platform: str, python: str) -> str:
    command = [sys.executable, "-m", "uv", "pip", "compile", "-q", "pyproject.toml"]
    command += ["-c", "constraints.txt", "--only-binary", ":all:"]
    command += ["--python-platform", platform, "--python-version", python]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    if not done.returncode:
        return "yes"
    lacking = re.search(r"Wheels are required for `(.+?)`", done.stderr)
    if lacking is None:
        sys.exit(f"{platform}, Python {python}: {done.stderr}")
    return f"no ({lacking[1]})"


if __name__ == "__main__":
    print("| Platform |", " | ".join(PYTHONS), "|\n|---" + "|---" * len(PYTHONS) + "|")
    for name, platform in PLATFORMS.items():
        print(f"| {name} |", " | ".join(verdict(platform, python) for python in PYTHONS), "|")

"""A result as three files, and the check that they still hold a certified result."""

import csv
import io
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sharpe.data import read_source
from sharpe.errors import InputError, NotCertifiedError, SharpeError
from sharpe.portfolio.certificate import Certificate, certify
from sharpe.portfolio.certificate.judge import may_have_edge
from sharpe.portfolio.constraints import Constraints
from sharpe.portfolio.problem import Problem
from sharpe.portfolio.result import (
    Result,
    cash_of,
    nominal_figures,
    ratio_field,
    volatility_figures,
    worst_case_figures,
)
from sharpe.portfolio.risk import RISKS
from sharpe.scenarios import scenarios_from_arrays, scenarios_to_arrays
from sharpe.scenarios.archives import npz_bytes, read_json, read_npz
from sharpe.scenarios.return_rows import rows_to_arrays, with_saved_rows
from sharpe.storage import check_format, digest, to_json, write_together
from sharpe.text import from_cell, to_cell, to_csv

_RESULT, _WEIGHTS, _PROBLEM = "result.json", "weights.csv", "problem.npz"


def result_files(result: Result, extra: Mapping[str, Any] | None = None) -> dict[str, bytes]:
    """The content of result.json, weights.csv and problem.npz, by name.

    Args:
        result: The result to save.
        extra: Fields to add to result.json, or to replace there. Default: none.
    """
    arrays = scenarios_to_arrays(result.scenarios)
    if result.risk != "volatility":
        arrays |= rows_to_arrays(result.scenarios)
    arrays["constraints"] = np.frombuffer(json.dumps(result.constraints.to_dict()).encode(), "u1")
    if result.witness is not None:
        arrays["witness"] = result.witness
    problem = npz_bytes(arrays)
    fields = {**result.to_dict(), **(extra or {}), "problem_sha256": digest(problem)}
    document = json.loads(to_json(fields))
    rows = [(to_cell(asset), repr(weight)) for asset, weight in document["weights"].items()]
    return {
        _PROBLEM: problem,
        _WEIGHTS: to_csv([("symbol", "weight"), *rows]).encode(),
        _RESULT: to_json({**document, "checksum": _checksum(document)}).encode(),
    }


def save_result(result: Result, folder: str | Path, extra: Mapping[str, Any] | None = None) -> None:
    """Write result.json, weights.csv and problem.npz, all or none.

    Args:
        result: The result to save.
        folder: Where to write them. It is made if need be.
        extra: Fields to add to result.json, or to replace there. Default: none.
    """
    files = result_files(result, extra)
    write_together({Path(folder, name): content for name, content in files.items()})


def verify(folder: str | Path) -> Certificate:
    """Recompute the certificate of a saved result, from its problem and weights alone.

    Args:
        folder: A folder that `save_result` or `sharpe optimize --out` wrote.

    Raises:
        NotCertifiedError: The files claim something that their weights do not earn.
    """
    present = [name for name in (_RESULT, _WEIGHTS, _PROBLEM) if Path(folder, name).is_file()]
    return verify_files({name: read_source(Path(folder, name)) for name in present}, folder)


def verify_files(files: Mapping[str, bytes], source: object = "The result") -> Certificate:
    """`verify`, for files in memory.

    Args:
        files: The content of each file by name, as from `result_files`. weights.csv may be absent.
        source: What messages call them. Default: "The result".
    """
    for name in (_RESULT, _PROBLEM):
        if name not in files:
            raise InputError(
                f"{source} has no {name}. Give a folder that `sharpe optimize --out` wrote."
            )
    document = read_json(files[_RESULT], f"{source}/{_RESULT}")
    check_format(document.get("format"), f"{source}/{_RESULT}")
    if document.get("problem_sha256") != digest(files[_PROBLEM]):
        raise _mismatch(source, f"{_PROBLEM} is not the problem that {_RESULT} was saved with")
    arrays = read_npz(files[_PROBLEM], f"{source}/{_PROBLEM}")
    try:
        scenarios = with_saved_rows(scenarios_from_arrays(arrays, _PROBLEM), arrays)
        constraints = Constraints.from_dict(json.loads(arrays["constraints"].tobytes()))
        certificate = certify(
            scenarios,
            document["weights"],
            constraints,
            objective=document["certificate"]["objective"],
            witness=arrays.get("witness"),
        )
        fault = next(_faults(document, certificate, Problem(scenarios, constraints)), None)
    except KeyError as error:
        fault = f"the field {error} is missing"
    except (SharpeError, TypeError, ValueError, AttributeError) as error:
        fault = f"it cannot be read as saved ({str(error).rstrip('.')})"
    if fault is None and _WEIGHTS in files and _table(files[_WEIGHTS]) != document["weights"]:
        fault = f"{_WEIGHTS} does not hold the weights of {_RESULT}"
    if fault is None and document.pop("checksum", None) != _checksum(document):
        fault = f"{_RESULT} was edited after it was saved"
    if fault is not None:
        raise _mismatch(source, fault)
    return certificate


def _faults(document: dict[str, Any], found: Certificate, problem: Problem) -> Iterator[str]:
    claimed = document["certificate"]
    if claimed["level"] == found.level and claimed["certified"] != found.certified:
        yield f"its verdict is not the one that its weights earn ({found.sentence.rstrip('.')})"
    if claimed["level"] != found.level:
        yield f"it claims the level {claimed['level']}, but its weights earn {found.level}"
    for risk in (document.get("risk", "volatility"), claimed.get("risk", "volatility")):
        if risk != found.risk:
            yield f"it claims to measure risk by {risk}, but the problem has {found.risk}"
    measure = RISKS[found.risk]
    for key, name in (("ratio_name", measure.ratio_name), ("risk_name", measure.risk_name)):
        if document.get(key, name) != name:
            yield f"it calls the {name} {document[key]!r}"
    if problem.target is not None and found.objective not in ("target", "hold", "cash"):
        yield f"it claims the objective {found.objective}, but the problem has a target"
    weights = problem.positions(document["weights"])
    worst = worst_case_figures(problem, weights)
    numbers = [("robust_sharpe", document["robust_sharpe"], worst.sharpe)]
    if "cash" in document:
        cash = cash_of(weights[: problem.size], problem.constraints)
        numbers.append(("cash", document["cash"], cash))
    parts = {"worst_case": worst, "nominal": nominal_figures(problem, weights)}
    if found.risk != "volatility":
        own = ratio_field(found.risk)
        numbers.append((own, document[own], worst.sharpe))
        parts["by_volatility"] = volatility_figures(problem, weights)
    for part, figures in parts.items():
        numbers += [(f"{part} {k}", document[part][k], v) for k, v in figures._asdict().items()]
    for name, saved, recomputed in [*numbers, ("value", claimed["value"], found.value)]:
        if not math.isclose(saved, recomputed, rel_tol=1e-9, abs_tol=1e-14):
            yield f"its {name} is {saved!r}, but its weights give {recomputed!r}"
    # Another machine or release may prove another bound. The claim must only follow from ours.
    slack = 1e-6 * max(abs(found.value), 1e-3)
    for name in ("upper_bound", "gap", *["bound"] * (found.objective == "target")):
        saved, proved = claimed[name], getattr(found, name)
        if saved is not None and saved < proved - max(slack, 1e-6 * abs(proved)) - 1e-3 * found.gap:
            yield f"it claims the {name} {saved!r}, but only {proved!r} is proved"
    regime = found.regime
    if document["policy"] and regime == "edge" and not may_have_edge(problem, weights):
        regime = "no-edge"  # only the limits on holdings take the edge away
    if document["regime"] != regime:
        yield f"it claims the regime {document['regime']}, but the problem has {regime}"


def _table(content: bytes) -> dict[str, float] | None:
    try:
        rows = [row for row in csv.reader(io.StringIO(content.decode("utf-8-sig"), "")) if row]
        weights = {from_cell(asset): float(weight) for asset, weight in rows[1:]}
    except (ValueError, csv.Error):
        return None
    return weights if len(weights) == len(rows) - 1 else None


def _mismatch(source: object, fault: str) -> NotCertifiedError:
    return NotCertifiedError(f"{source} does not verify: {fault}. Run the optimization again.")


def _checksum(document: Mapping[str, Any]) -> str:
    """It ignores layout, the order of keys, and whether 1 is written as 1.0."""
    plain = json.loads(json.dumps(document), parse_int=float)
    return digest(json.dumps(plain, sort_keys=True).encode())

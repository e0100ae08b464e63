"""Scenario files: JSON or NPZ, with the arguments of `ScenarioSet` as keys."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

import numpy as np

from sharpe.data import read_source
from sharpe.errors import InputError
from sharpe.notices import Notice, Severity
from sharpe.scenarios.archives import npz_bytes, read_json, read_npz
from sharpe.scenarios.array_checks import numbers
from sharpe.scenarios.covariances import Covariances, FactorCovariances
from sharpe.scenarios.dial import shrink, with_warnings
from sharpe.scenarios.scenario_set import ScenarioSet
from sharpe.scenarios.settings import ScenarioSettings
from sharpe.storage import FORMAT, check_format, to_json, write_atomic
from sharpe.text import listing, suggestion
from sharpe.wording import option

_FACTOR_PARTS = ("factors", "row_weights", "diagonals")
_MATRIX_KEYS = ("covariances", "mean_ellipsoid", "nominal_covariances")
_KEYS = (
    *("format", "description", "assets", "means", "risk_free", "mean_labels", "covariance_labels"),
    *("mean_box", "nominal_means", "nominal_risk_free", "historical_means", "warnings"),
    *("warning_codes", "warning_severities", *_MATRIX_KEYS),
    *(f"{key}_{part}" for key in _MATRIX_KEYS for part in _FACTOR_PARTS),
)
_MOST_DENSE_CELLS = 2_000_000  # more would make a JSON file of over 50 MB


def load_scenarios(path: str | Path, uploads: Mapping[str, bytes] | None = None) -> ScenarioSet:
    """Read a scenario file.

    Args:
        path: A JSON or NPZ file.
        uploads: The content of files by name, to use in place of the disk. Default: none.
    """
    content = read_source(path, uploads)
    arrays = read_npz(content, path) if content.startswith(b"PK") else read_json(content, path)
    _check_format(arrays, path)
    unknown = [key for key in arrays if key not in _KEYS]
    for key in unknown:
        if hint := suggestion(key, (known for known in _KEYS if known not in arrays)):
            raise InputError(f"{path} has the unknown key {key!r}.{hint}")
    scenarios = scenarios_from_arrays(arrays, path)
    ignored = Notice(f"{path}: ignored the unknown keys {listing(unknown)}.", "unknown-keys")
    return with_warnings(scenarios, [ignored]) if unknown else scenarios


def scenarios_from_file(
    settings: ScenarioSettings, uploads: Mapping[str, bytes] | None = None
) -> ScenarioSet:
    """The set in a strategy's scenario file, with a warning for the settings that cannot apply.

    Args:
        settings: Its `file` and `robustness` are used.
        uploads: The content of files by name, to use in place of the disk. Default: none.
    """
    if settings.file is None:
        raise InputError(f"{option('scenarios.file')} is not set. Name a JSON or NPZ file.")
    scenarios = shrink(load_scenarios(settings.file, uploads), settings.robustness)
    unused = settings.model_dump(
        exclude_defaults=True, exclude_unset=True, exclude={"file", "robustness"}
    )
    if not unused:
        return scenarios
    names = listing((option(f"scenarios.{name}") for name in unused), most=len(unused))
    message = f"The scenarios come from a file, so {names} had no effect."
    return with_warnings(scenarios, [Notice(message, "no-effect", setting="scenarios.file")])


def save_scenarios(scenarios: ScenarioSet, path: str | Path) -> None:
    """Write a scenario file. Covariances are written in full unless they are large.

    Args:
        scenarios: Any set.
        path: The file, whose suffix .json or .npz chooses the format.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".json", ".npz"):
        raise InputError(f"Cannot write {path}: a scenario file ends in .json or .npz.")
    dense = len(scenarios.risk) * len(scenarios.assets) ** 2 <= _MOST_DENSE_CELLS
    arrays = scenarios_to_arrays(scenarios, dense=dense)
    write_atomic(path, to_json(arrays) if suffix == ".json" else npz_bytes(arrays))


def scenarios_to_arrays(scenarios: ScenarioSet, *, dense: bool = False) -> dict[str, Any]:
    """A set as named arrays, under the keys of a scenario file.

    Args:
        scenarios: Any set.
        dense: Whether to multiply a factor form out to full matrices. Default: False.
    """
    nominal = scenarios.nominal
    arrays = {
        "format": np.array(FORMAT),
        "assets": np.array(scenarios.assets, dtype=str),
        "mean_labels": np.array(scenarios.mean_labels, dtype=str),
        "means": scenarios.means,
        "risk_free": scenarios.risk_free,
        "covariance_labels": np.array(scenarios.covariance_labels, dtype=str),
        **_risk_arrays("covariances", scenarios.risk, dense),
    }
    if scenarios.mean_box is not None:
        arrays["mean_box"] = scenarios.mean_box
    if scenarios.mean_ellipsoid is not None:
        arrays |= _risk_arrays("mean_ellipsoid", scenarios.mean_ellipsoid, dense)
    if nominal is not scenarios:
        arrays |= {"nominal_means": nominal.means, "nominal_risk_free": nominal.risk_free}
        arrays |= _risk_arrays("nominal_covariances", nominal.risk, dense)
        if arrays.get("nominal_covariances_factors") is arrays.get("covariances_factors"):
            arrays.pop("nominal_covariances_factors", None)
    if scenarios.historical_means is not None:
        arrays["historical_means"] = scenarios.historical_means
    if notices := scenarios.notices:
        arrays["warnings"] = np.array([notice.message for notice in notices], dtype=str)
        arrays["warning_codes"] = np.array([notice.code for notice in notices], dtype=str)
        arrays["warning_severities"] = np.array([notice.severity for notice in notices], dtype=str)
    return arrays


def scenarios_from_arrays(arrays: Mapping[str, Any], source: object) -> ScenarioSet:
    """Undo `scenarios_to_arrays`.

    Args:
        arrays: Arrays or lists by key. Keys that a scenario file does not have are ignored.
        source: What errors call them, such as a file's name.
    """
    _check_format(arrays, source)
    try:
        return _assemble(arrays)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _check_format(arrays: Mapping[str, Any], source: object) -> None:
    version = _plain(arrays.get("format", FORMAT))
    check_format(FORMAT if version == str(FORMAT) else version, source)


def _assemble(arrays: Mapping[str, Any]) -> ScenarioSet:
    assets = _names(arrays, "assets") or _required(arrays, "assets")
    risk = _risk(arrays, "covariances")
    nominal, history = None, arrays.get("historical_means")
    given = [key for key in _KEYS if arrays.get(key) is not None]
    if any(key.startswith("nominal_") for key in given):
        shared = risk.factors if isinstance(risk, FactorCovariances) else None
        nominal = ScenarioSet(
            assets,
            _required(arrays, "nominal_means"),
            _required(arrays, "nominal_risk_free"),
            _risk(arrays, "nominal_covariances", shared),
            mean_labels=["nominal"],
            covariance_labels=["nominal"],
            historical_means=history,
            check_units=False,
        )
    has_ellipsoid = any(key.startswith("mean_ellipsoid") for key in given)
    return ScenarioSet(
        assets,
        _required(arrays, "means"),
        _required(arrays, "risk_free"),
        risk,
        mean_labels=_names(arrays, "mean_labels"),
        covariance_labels=_names(arrays, "covariance_labels"),
        mean_box=arrays.get("mean_box"),
        mean_ellipsoid=_risk(arrays, "mean_ellipsoid") if has_ellipsoid else None,
        nominal=nominal,
        warnings=_warnings(arrays),
        historical_means=history,
        check_units=history is None,  # a set that was built from returns had them checked
    )


def _warnings(arrays: Mapping[str, Any]) -> Sequence[str]:
    messages = _names(arrays, "warnings") or []
    codes = _names(arrays, "warning_codes") or []
    severities: Any = _names(arrays, "warning_severities") or []
    if len(messages) == len(codes) == len(severities) and {*severities} <= {*get_args(Severity)}:
        return list(map(Notice, messages, codes, severities))
    return [Notice(message, "scenario-file") for message in messages]


def _required(arrays: Mapping[str, Any], key: str) -> Any:
    if arrays.get(key) is None:
        raise InputError(
            f"the key {key!r} is missing. Every scenario file needs assets, means, risk_free and "
            "covariances; a nominal estimate needs the last three again, after 'nominal_'."
        )
    return arrays[key]


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


def _names(arrays: Mapping[str, Any], key: str) -> list[str] | None:
    names = _plain(arrays.get(key))
    if names is None:
        return None
    if not isinstance(names, list) or any(type(name) not in (str, int) for name in names):
        raise InputError(f'{key} must be a list of names, such as ["A", "B"].')
    return [str(name).strip() for name in names]


def _risk(arrays: Mapping[str, Any], key: str, shared_factors: Any = None) -> Any:
    names = [f"{key}_{part}" for part in _FACTOR_PARTS]
    if not any(name in arrays for name in names):
        return _required(arrays, key)
    if key in arrays:
        raise InputError(f"{key} is given both in full and in factor form. Keep one.")
    parts = [numbers(arrays.get(name, ()), name) for name in names]
    if names[0] not in arrays and shared_factors is not None:
        parts[0] = shared_factors
    if any(part.ndim != 2 for part in parts):
        raise InputError(f"the factor form needs {listing(names)}, each a table of numbers.")
    return FactorCovariances(*parts)


def _risk_arrays(key: str, risk: Covariances, dense: bool) -> dict[str, Any]:
    if dense or not isinstance(risk, FactorCovariances):
        return {key: risk.block(np.arange(risk.variances.shape[1]))}
    return {f"{key}_{part}": getattr(risk, part) for part in _FACTOR_PARTS}

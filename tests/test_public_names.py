"""What was released stays. `python -m tests.test_public_names` records what is new."""

import inspect
import re
from importlib import import_module
from pathlib import Path

import typer

import sharpe
from sharpe import cli
from tests.cli.running import run

RECORD = Path(__file__).parent / "fixtures" / "public_names.txt"
DATA = Path(__file__).parents[1] / "data"
PACKAGES = ("data", "scenarios", "portfolio", "strategy", "backtest", "rebalance", "fractional")
DOCUMENTS = {
    "optimize": ("--cross-check",),
    "backtest": ("--start", "2012", "--window", "3y", "--rebalance", "annual"),
    "rebalance": ("--config", DATA / "rebalance.toml", "--as-of", "2024-06-03", "--dry-run"),
}


def python_names():
    seen = set()
    for module in (sharpe, *(import_module(f"sharpe.{package}") for package in PACKAGES)):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path
            if id(thing) not in seen:
                seen.add(id(thing))
                yield from members(thing, path)


def members(thing, path):
    if inspect.isclass(thing):
        own = {*vars(thing), *vars(thing).get("__annotations__", ())}
        yield from (f"{path}.{name}" for name in own if not name.startswith(("_", "model_")))
        thing = vars(thing).get("__init__")
    if inspect.isfunction(thing):
        parameters = [p for p in inspect.signature(thing).parameters.values() if p.name != "self"]
        for place, parameter in enumerate(parameters):
            if parameter.name.startswith("_"):
                return
            if parameter.kind == parameter.KEYWORD_ONLY:
                yield f"{path}({parameter.name}=)"
            elif parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
                yield f"{path}({place}: {parameter.name})"


def flags():
    for name, command in typer.main.get_command(cli._application("")).commands.items():
        yield from (f"sharpe {name} {o}" for p in command.params for o in p.opts if o[0] == "-")


def fields(value, path):
    yield path
    if isinstance(value, list) and value:
        yield from fields(value[0], f"{path}[]")
    elif isinstance(value, dict) and not path.endswith(("multipliers", ".settings")):
        for key, item in value.items():
            # Keys with capitals or digits are assets, scenarios and years.
            if re.fullmatch(r"[a-z_-]+", key):
                yield from fields(item, f"{path}.{key}")


def surface():
    names = {*python_names(), *flags()}
    for command, arguments in DOCUMENTS.items():
        names.update(fields(run(command, *arguments, "--json").json, f"json {command}"))
    return names


def test_no_public_name_is_lost():
    assert set(RECORD.read_text("utf-8").splitlines()) - surface() == set()


if __name__ == "__main__":
    released = RECORD.read_text("utf-8").splitlines()
    RECORD.write_text("\n".join(sorted(surface().union(released))) + "\n", "utf-8")

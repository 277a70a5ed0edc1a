"""The public interface as data. `python -m tests.interface` records what is new in it."""

import dataclasses
import importlib
import inspect
import json
from pathlib import Path
from types import ModuleType

import cyclopts

import mcsim
from mcsim.cli import _COMMANDS

RECORD = Path(__file__).with_name("interface.json")


def parameters(function):
    """Each parameter's kind, position where it has one, and default."""
    described = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        words = [parameter.kind.name.lower()]
        if parameter.kind < parameter.VAR_POSITIONAL:
            words.append(f"at {position}")
        if parameter.default is not parameter.empty:
            words.append(f"= {parameter.default!r}")
        described[parameter.name] = " ".join(words)
    return described


def entries(name, value):
    yield name, {}
    if isinstance(value, ModuleType):
        for member in getattr(value, "__all__", ()):
            yield from entries(f"{name}.{member}", getattr(value, member))
    elif isinstance(value, type):
        fields = (
            [f.name for f in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
        )
        ours = [vars(base) for base in value.__mro__ if base.__module__.startswith("mcsim")]
        members = {member for own in ours for member in own} | set(fields)
        for member in sorted(member for member in members if not member.startswith("_")):
            method = getattr(value, member, None)
            yield f"{name}.{member}", parameters(method) if inspect.isfunction(method) else {}
        if not issubclass(value, BaseException) and name.split(".")[-1] not in RETURNED_ONLY:
            yield name, parameters(value)
    elif callable(value):
        yield name, parameters(value)


# Results that mcsim builds and users only read, so their constructors are not promised.
RETURNED_ONLY = {
    "Backtest",
    "ConfidenceSet",
    "GarchFit",
    "Regression",
    "SuperiorModels",
    "Calibration",
    "Comparison",
    "Evaluation",
    "LocalRegression",
    "ModelAverage",
    "PredictorPool",
    "SequentialSet",
    "SignForecast",
    "TimeVaryingFit",
}


def flags():
    for command, function in _COMMANDS.items():
        app = cyclopts.App(default_parameter=cyclopts.Parameter(negative=()))
        app.default(getattr(importlib.import_module(f"mcsim.cli.{command}"), function))
        yield f"command {command}", {}
        for argument in app.assemble_argument_collection():
            yield from ((f"command {command} {flag}", {}) for flag in argument.names if flag != "*")


def current():
    return dict(entries("mcsim", mcsim)) | dict(flags())


def broken_promises(recorded, now):
    """What a program written against `recorded` could trip over."""
    for name, promised in recorded.items():
        if name not in now:
            yield f"{name} is gone"
            continue
        for parameter, description in promised.items():
            found = now[name].get(parameter, "gone")
            if found != description and not found.startswith(f"{description} = "):
                yield f"{name}: {parameter} was {description}, and is {found}"
        for parameter, description in now[name].items():
            if parameter not in promised and "=" not in description and "var_" not in description:
                yield f"{name} now requires {parameter}"


if __name__ == "__main__":
    recorded = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    if broken := list(broken_promises(recorded, current())):
        raise SystemExit("\n".join(broken))
    lines = [
        f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in sorted(current().items())
    ]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")

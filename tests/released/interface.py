"""The public surface as plain data, found as a user's program would find it."""

import dataclasses
import inspect
import io
import json
import re
import subprocess
import sys
from importlib import import_module

import satsplit
from satsplit.paths import BirthDeathQueue

MODULES = ("satsplit", "satsplit.scores", "satsplit.paths")


def command(*arguments, text=""):
    return subprocess.run([sys.executable, "-m", "satsplit", *arguments], input=text, capture_output=True, text=True)


def parameters(function):
    """Each one's name, kind and default, in order. A default that is no plain value only has to exist."""
    found = []
    for name, parameter in inspect.signature(function).parameters.items():
        plain = isinstance(parameter.default, str | int | float | None)
        default = "required" if parameter.default is parameter.empty else repr(parameter.default) if plain else "some"
        found.append([name, parameter.kind.name, default])
    return found


def signatures():
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isfunction(value) or inspect.isfunction(value.__init__):
                found[path] = parameters(value)
            else:
                found[path] = []
            for method, function in inspect.getmembers(value, inspect.isfunction) if inspect.isclass(value) else ():
                if not method.startswith("_"):
                    found[f"{path}.{method}"] = parameters(function)
    return found


def key_paths(value, place=""):
    """Such as `details.components[].method: str`. Any number may be null."""
    if isinstance(value, dict):
        return {path for key, item in value.items() for path in key_paths(item, f"{place}.{key}".lstrip("."))} | {place}
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, f"{place}[]")} | {place}
    return {f"{place}: {type(value).__name__}" if isinstance(value, str | bool) else place}


def attributes(value):
    return [field.name for field in dataclasses.fields(value)]


def names():
    """Sets of names that may grow."""
    weighted = "p cnf 3 1\nc p weight 1 0.25 0\nc p weight -1 0.5 0\n1 2 0\n"
    few = {"rng": 1, "replicates": 3, "particles": 50}
    results = {
        "exact count": satsplit.count(io.StringIO(weighted)),
        "split count": satsplit.count([[1, 2], [-2, 3]], "split", **few),
        "probability": satsplit.probability(lambda x: x[:, 0], 2, 1, algorithm="subset", **few),
        "not reached": satsplit.probability(lambda x: x[:, 0].clip(max=1), 2, 1, max_calls=5000, rng=1),
        "quantile": satsplit.quantile(lambda x: x[:, 0], 0.05, 1, **few),
        "paths": satsplit.hitting_probability(BirthDeathQueue(1, 2), 4, **few),
    }
    found = {f"JSON of {name}": key_paths(result.to_dict()) for name, result in results.items()}
    # Which techniques a simplifier has is its own affair.
    found["JSON of exact count"] = {key for key in found["JSON of exact count"] if "simplification." not in key}
    for name in ("count", "sample", "marginals"):
        found[f"JSON of satsplit {name}"] = key_paths(json.loads(command(name, "-", "--json", text="1 0").stdout))
        found[f"JSON of satsplit {name}"] -= {key for key in found[f"JSON of satsplit {name}"] if "details." in key}
        usage = command(name, "--help").stdout
        found[f"flags of {name}"] = set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", usage))
        choices = re.findall(r"(--[a-z]+) \{(.*?)\}", usage)
        found[f"choices of {name}"] = {f"{flag} {word}" for flag, words in choices for word in words.split(",")}
    run = results["probability"]
    for name, value in (("Result", run), ("tail", run.tail), ("levels", run.levels[0]), ("samples", run.samples)):
        found[f"attributes of {name}"] = set(attributes(value))
    found["attributes of Marginals"] = set(attributes(satsplit.Marginals))
    found["attributes of Progress"] = set(attributes(satsplit.Progress))
    for error in (satsplit.InputError, satsplit.InputWarning):
        found[f"bases of {error.__name__}"] = {base.__name__ for base in error.__mro__}
    return {name: sorted(values) for name, values in found.items()}

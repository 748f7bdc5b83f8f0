"""Collects, as plain data, the parts of the installed package that its manual describes.

`scripts/pin_release.py` stores this for a release, and `test_interface.py` compares the current package with it. Only
the kinds of thing that the manual shows are collected. That leaves out the constructors of results, the methods of the
built-in moves and processes, and most of what is nested within `details`.
"""

import dataclasses
import inspect
import io
import json
import re
import subprocess
import sys
from importlib import import_module
from pkgutil import resolve_name

import satsplit
from satsplit.paths import BirthDeathQueue

MODULES = ("satsplit", "satsplit.scores", "satsplit.paths")
# The public classes that the manual never constructs. Users receive these, catch them, or implement them.
NOT_CONSTRUCTED = {"Result", "Marginals", "Progress", "InputError", "InputWarning", "Move", "Process"}
# The methods that the manual shows, by their class.
METHODS = {
    "satsplit.Result": ("load", "mean", "mean_interval", "plot", "save", "to_dict"),
    "satsplit.Marginals": ("plot", "to_dict"),
    "satsplit.scores.Move": ("propose",),
    "satsplit.paths.Process": ("start", "step", "score", "stopped"),
    "satsplit.paths.SelfAvoidingWalk": ("sites",),
}
# The nested objects of a result's JSON whose keys the manual lists.
LISTED_OBJECTS = ("details", "details.audit", "levels[]", "tail")
# The keys that it shows of other objects.
OTHER_LISTED_KEYS = ("details.components[].method",)


def command(*arguments, text=""):
    """Run the `satsplit` command with `text` as its standard input, and return the completed process."""
    return subprocess.run([sys.executable, "-m", "satsplit", *arguments], input=text, capture_output=True, text=True)


def parameters(function):
    """Return the name, kind and default of each named parameter. A default that is no plain value is "some"."""
    found = []
    for name, parameter in inspect.signature(function).parameters.items():
        if name == "self" or parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        if parameter.default is parameter.empty:
            default = "required"
        else:
            default = repr(parameter.default) if isinstance(parameter.default, str | int | float | None) else "some"
        found.append([name, parameter.kind.name, default])
    return found


def signatures():
    """Return the parameters of every function, constructor and method that the manual calls, by its dotted name."""
    paths = [f"{m}.{name}" for m in MODULES for name in import_module(m).__all__ if name not in NOT_CONSTRUCTED]
    paths += [f"{owner}.{method}" for owner, methods in METHODS.items() for method in methods]
    return {path: parameters(resolve_name(path)) for path in paths}


def key_paths(value, place=""):
    """Return the documented keys within some JSON, such as "tail.levels[]" or "status: str".

    Only texts and Booleans have their type added, since any number may be null.
    """
    found = {f"{place}: {type(value).__name__}" if isinstance(value, str | bool) else place}
    if isinstance(value, list):
        found.update(*(key_paths(item, f"{place}[]") for item in value))
    elif isinstance(value, dict):
        for key, item in value.items():
            path = f"{place}.{key}" if place else key
            if not place or place in LISTED_OBJECTS or path in OTHER_LISTED_KEYS:
                found |= key_paths(item, path)
    # The manual does not mention the key that holds the package's version.
    return found - {"", "satsplit: str"}


def attributes(record):
    return {field.name for field in dataclasses.fields(record)}


def names():
    """Return the public names, keys of JSON, flags and attributes, as sorted lists to which a release may only add."""
    found = {f"names of {module}": import_module(module).__all__ for module in MODULES}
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
    found |= {f"JSON of {name}": key_paths(result.to_dict()) for name, result in results.items()}
    for name in ("count", "sample", "marginals"):
        keys = key_paths(json.loads(command(name, "-", "--json", text="1 0").stdout))
        found[f"JSON of satsplit {name}"] = {key for key in keys if not key.startswith("details.")}
        usage = command(name, "--help").stdout
        found[f"flags of {name}"] = set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", usage)) - {"-h", "--help"}
        choices = re.findall(r"(--[a-z]+) \{(.*?)\}", usage)
        found[f"choices of {name}"] = {f"{flag} {word}" for flag, words in choices for word in words.split(",")}
    result = results["probability"]
    records = {"Result": result, "tail": result.tail, "levels": result.levels[0], "samples": result.samples}
    records |= {"Marginals": satsplit.Marginals, "Progress": satsplit.Progress}
    found |= {f"attributes of {name}": attributes(record) for name, record in records.items()}
    for error in (satsplit.InputError, satsplit.InputWarning):
        found[f"bases of {error.__name__}"] = {b.__name__ for b in (ValueError, UserWarning) if issubclass(error, b)}
    return {name: sorted(values) for name, values in found.items()}

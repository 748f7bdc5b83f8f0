"""Count the models of a Boolean formula, and estimate very small probabilities.

Both are problems about rare events, since a count is the probability that a random assignment is a model, times the
number of assignments. Multilevel splitting estimates such a probability as a product of larger, conditional ones.
satsplit uses it beside exact counting, hashing and importance sampling, and chooses among them by itself.

For a formula, given as a DIMACS or OPB file, or as lists of clauses and linear constraints:

- `count` returns the number of its models, which may be weighted or projected.
- `marginals` returns the probability that each variable is true in a model.
- `sample` draws models at random.
- `satisfied_clauses` makes it a score for the functions below.

For a function of random inputs, called a score, or for a random process:

- `probability` estimates the probability that the score reaches a threshold.
- `quantile` estimates the threshold that the score reaches with a given probability.
- `hitting_probability` estimates the probability that a path reaches a threshold before it stops.

`satsplit.scores` has ready-made inputs and Markov moves for scores, and `satsplit.paths` has ready-made processes.

`marginals` returns a `Marginals`, `sample` returns an array, and the other estimates are each a `Result`. Read a
result's ``status`` first, since it says how far the estimate can be trusted. Input that cannot be used raises
`InputError`. The command ``satsplit`` offers the three functions for formulas in a shell.

Examples
--------
Count the models of (x1 or x2) and (not x1 or x3):

>>> import satsplit
>>> satsplit.count([[1, 2], [-1, 3]]).exact
'4'

Estimate the probability that the sum of four standard normal inputs is 12 or more:

>>> result = satsplit.probability(lambda x: x.sum(axis=1), 12, inputs=4, rng=1)
>>> result.status, round(result.log10)
('converged', -9)
"""

from importlib import import_module

__version__ = "0.1.0"

# The module that defines each public name. It is imported when the name is first used, which keeps `import satsplit`
# and `satsplit --help` quick. `__init__.pyi` lists the same names for type checkers.
_MODULES = {
    "count": "satsplit.sat.count",
    "sample": "satsplit.sat.sample",
    "marginals": "satsplit.sat.marginals",
    "satisfied_clauses": "satsplit.sat.satisfied",
    "probability": "satsplit.scores.probability",
    "quantile": "satsplit.scores.quantile",
    "hitting_probability": "satsplit.paths.hitting",
    "Result": "satsplit.results.result",
    "Marginals": "satsplit.results.marginals",
    "Progress": "satsplit.runs.settings",
    "InputError": "satsplit.errors",
    "InputWarning": "satsplit.errors",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> object:
    """Import and return a public name, or one of the two public subpackages."""
    try:
        if name in ("scores", "paths"):
            return import_module(f"satsplit.{name}")
        if name in _MODULES:
            return getattr(import_module(_MODULES[name]), name)
    except ModuleNotFoundError as error:
        from satsplit.missing import with_install_command

        raise with_install_command(error) from None
    raise AttributeError(f"module 'satsplit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*globals(), *_MODULES])

"""Refuses a keyword that a public function lacks, and names the one that was most likely meant.

Python's own error would name the internal class that receives `**options`, and not the function that the user called.
Nor does it know that `seed` and `n_jobs` are other libraries' words for `rng` and `workers`.
"""

from collections.abc import Callable, Collection
from functools import wraps
from inspect import CO_VARKEYWORDS
from typing import ParamSpec, TypeVar

from satsplit.errors import KeywordError
from satsplit.runs.settings import Options

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

# For each of our keywords, the words that a user of other libraries is likely to try in its place.
SYNONYMS = {
    "rng": ("seed", "random_state", "random_seed"),
    "time_limit": ("timeout", "max_time"),
    "workers": ("threads", "n_jobs", "jobs"),
    "projection": ("sampling_set", "sampling_vars", "ind", "independent_support", "show", "shown"),
    "assumptions": ("assume", "evidence"),
    "variables": ("nv", "nvars", "n_vars", "num_vars"),
    "epsilon": ("eps",),
    "distinct": ("unique", "replace"),
    "n": ("size", "num", "samples"),
}
# The lowest similarity, on difflib's scale from 0 to 1, that a valid keyword or one of its synonyms must have to the
# user's unknown keyword in order to be suggested. A much lower cutoff would suggest unrelated words, and a much higher
# one would miss a typing error in a short word.
LEAST_SIMILARITY = 0.7


def known_keywords(*without: str) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """Return a decorator that makes a function raise `KeywordError` for a keyword that it does not take.

    A function with `**options` also accepts the common keywords that `Options` lists, except those named in `without`.
    """

    def decorate(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        code = function.__code__
        known = set(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount])
        if code.co_flags & CO_VARKEYWORDS:
            known |= Options.__annotations__.keys() - without

        @wraps(function)
        def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
            for name in keywords:
                if name not in known:
                    raise KeywordError(f"{function.__name__} has no keyword {name!r}; {_hint(name, known)}")
            return function(*arguments, **keywords)

        return checked

    return decorate


def _hint(name: str, known: Collection[str]) -> str:
    """Return the end of the error message for the unknown keyword `name`.

    The text suggests the keyword in `known` that is most like `name`, either itself or through one of its `SYNONYMS`.
    If none reaches `LEAST_SIMILARITY`, the text lists all the keywords in `known`.
    """
    from difflib import get_close_matches

    meanings = {word: ours for ours, words in SYNONYMS.items() if ours in known for word in words}
    meanings |= {ours: ours for ours in known}
    if nearest := get_close_matches(name.lower(), meanings, 1, cutoff=LEAST_SIMILARITY):
        return f"did you mean {meanings[nearest[0]]!r}?"
    return f"it has {', '.join(sorted(known))}"

"""Several sequential searches run in lockstep, so that a vectorised score is still called on arrays of points.

A search is written as a generator. It yields a request, which holds some points, and is sent each point's *excess*: its
score minus the goal, which is the threshold of the event. The excess is 0 or more exactly in the event. When the search
ends, it returns its result.
"""

from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeVar

import numpy as np

from satsplit.splitting.population import Floats

Found = TypeVar("Found")
# A search that yields requests, is sent the excess at each of their points, and returns a `Found`.
Search = Generator[Any, Floats, Found]


def run_in_lockstep(
    searches: Sequence[Search[Found]], answer: Callable[[list[Any]], Floats], calls: float
) -> list[Found | None]:
    """Run the searches side by side, on at most `calls` points in all, and return their results.

    `answer` gets the current requests of all the searches, and returns the excess at all their points. A search that
    requests more points than are left of `calls` is abandoned, and its result is None. Earlier searches are served
    first.
    """
    results: list[Found | None] = [None] * len(searches)
    replies: dict[int, Any] = dict.fromkeys(range(len(searches)))
    while replies:
        requests = {}
        for number, reply in replies.items():
            try:
                request = searches[number].send(reply)
            except StopIteration as end:
                results[number] = end.value
                continue
            if len(request) <= calls:
                requests[number] = request
                calls -= len(request)
        excesses = answer(list(requests.values())) if requests else np.empty(0)
        ends = np.cumsum(list(map(len, requests.values())))
        replies = dict(zip(requests, np.split(excesses, ends), strict=False))
    return results


def excess_over(scores: Floats, goal: float) -> Floats:
    """Return each score minus the goal. The result is 0 where they are equal, even if both are infinite."""
    with np.errstate(all="ignore"):
        return np.where(scores == goal, 0.0, scores - goal)

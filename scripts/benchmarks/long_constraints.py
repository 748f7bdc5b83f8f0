"""Seconds to the exact count of a very long clause, XOR or chain."""

import time

import satsplit
from satsplit.results.exact import exact_result

TITLE = "Long constraints"
VARIABLES = 80_000


def shapes(variables: int) -> dict[str, tuple[list[list[int]], list[list[int]], int]]:
    """Each one's clauses, XORs and count."""
    row = list(range(1, variables + 1))
    return {
        "One clause": ([row], [], 2**variables - 1),
        "One XOR": ([], [row], 2 ** (variables - 1)),
        "Not all equal, as two clauses": ([row, [-v for v in row]], [], 2**variables - 2),
        "Two XORs, one on every second variable": ([], [row, row[::2]], 2 ** (variables - 2)),
        "A chain of implications": ([[-v, v + 1] for v in row[:-1]], [], variables + 1),
    }


def run(quick: bool = False) -> str:
    variables, rows = VARIABLES // (20 if quick else 1), []
    for name, (clauses, xors, truth) in shapes(variables).items():
        started = time.perf_counter()
        result = satsplit.count(clauses, xors=xors, workers=1)
        seconds = time.perf_counter() - started
        rows.append(
            f"| {name} | {result.status if result.exact == exact_result(truth).exact else 'wrong'} | {seconds:.1f} |"
        )
    heading = (
        f"On {variables:,} variables, by the default method on one core. Each count is checked against its closed form."
    )
    return "\n".join([f"## {TITLE}", "", heading, "", "| Formula | Status | Seconds |", "|---|---|---:|", *rows])

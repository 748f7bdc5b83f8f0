"""Counts a file with a peer's Python bindings, and prints JSON: `python _peer.py PEER FILE`.

Not all of them read the competition's files from Python, so they get our reader, which costs the import of NumPy.
"""

import json
import math
import os
import sys
import warnings
from decimal import Decimal

from satsplit.sat.arithmetic import log
from satsplit.sat.dimacs import load
from satsplit.sat.formula import Formula


def ganak(formula: Formula) -> Decimal:
    import pyganak

    counter = pyganak.WeightedCounter() if formula.weights else pyganak.Counter()
    counter.new_vars(formula.variables)
    counter.add_clauses(formula.clauses())
    if formula.projection is not None:
        counter.set_sampling_set(sorted(formula.projection))
    for literal, weight in formula.weights.items():
        counter.set_lit_weight(literal, float(weight))
    return Decimal(counter.count())


def approxmc(formula: Formula) -> Decimal | None:
    if formula.weights:
        return None
    import pyapproxmc

    counter = pyapproxmc.Counter()
    counter.add_clause([formula.variables, -formula.variables])
    for clause in formula.clauses():
        counter.add_clause(clause)
    cells, hashes = counter.count(formula.projection_variables.tolist())
    return Decimal(cells << hashes)


def d4(formula: Formula) -> Decimal | None:
    if formula.projection_size < formula.variables:
        return None
    import py_d4

    # It crashes on a clause that names a variable twice.
    clauses = [list(dict.fromkeys(row)) for row in formula.clauses() if set(row).isdisjoint(-x for x in row)]
    solver = py_d4.Solver(clauses, formula.variables)
    if formula.weights:
        solver.setWeights({x: repr(float(weight)) for x, weight in formula.weights.items()}, py_d4.WeightType.FLOAT)
    return Decimal(solver.count().getResult())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    read, output = load(sys.argv[2], allow_short=True), os.dup(1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # d4 prints its progress
    count = {"Ganak": ganak, "ApproxMC": approxmc, "d4": d4}[sys.argv[1]](read)
    log10 = float(count.log10()) + log(read.factor) / math.log(10) if count else None
    os.write(output, json.dumps({"log10": log10, "status": "unsupported" if count is None else "exact"}).encode())

"""Solves a UAI model exactly, and prints JSON: `python _inference.py TOOL FILE EVIDENCE`.

The peers give posteriors and not the partition function, so each is asked for the posterior of one variable, which
takes one pass of elimination as our count does. They get our reader, since pgmpy's is slow, and their tables come with
the evidence applied and scaled to a largest entry of 1. The printed seconds leave out the imports.
"""

import json
import resource
import sys
import time
from importlib import import_module

import numpy as np

import satsplit
from satsplit.sat.dimacs import Amendments, load

MEMORY_BYTES = 16 << 30
IMPORTS = {
    "satsplit": ("satsplit.sat.count", "satsplit.sat.methods.elimination.exact"),
    "pgmpy": ("pgmpy.inference", "pgmpy.models"),
    "pyAgrum": ("pyagrum",),
}


def tables_of(file: str, evidence: str) -> tuple[dict[tuple[int, ...], np.ndarray], slice]:
    """Return a table for each scope of unobserved variables, and the indicators of the query variable."""
    formula = load(file, Amendments(evidence=evidence))
    network, tables = formula.network, {}
    starts, domains = network.indicator_starts, network.domains.tolist()
    fixed = {variable: 0 for variable, size in enumerate(domains) if size == 1}
    for indicator in formula.literals - 1:
        variable = int(np.searchsorted(starts, indicator, "right")) - 1
        fixed[variable] = indicator - starts[variable]
    for scope, entries in network.tables():
        table = entries.reshape(network.domains[scope])[tuple(fixed.get(v, slice(None)) for v in scope.tolist())]
        if free := [variable for variable in scope.tolist() if variable not in fixed]:
            key = tuple(sorted(free))
            tables[key] = tables.get(key, 1) * table.transpose(np.argsort(free)) / table.max()
    query = max(tables, key=len)[0]
    return tables, slice(starts[query], starts[query + 1])


def by_pgmpy(tables: dict[tuple[int, ...], np.ndarray]) -> np.ndarray:
    from pgmpy.factors.discrete import DiscreteFactor
    from pgmpy.inference import VariableElimination
    from pgmpy.models import DiscreteMarkovNetwork

    model = DiscreteMarkovNetwork([(a, b) for scope in tables for a in scope for b in scope if a < b])
    model.add_nodes_from(variable for scope in tables for variable in scope)
    model.add_factors(*(DiscreteFactor(list(scope), table.shape, table) for scope, table in tables.items()))
    return VariableElimination(model).query([max(tables, key=len)[0]], show_progress=False).values


def by_pyagrum(tables: dict[tuple[int, ...], np.ndarray]) -> np.ndarray:
    import pyagrum

    pyagrum.setNumberOfThreads(1)
    model, query = pyagrum.MarkovRandomField(), str(max(tables, key=len)[0])
    domains = {variable: table.shape[axis] for scope, table in tables.items() for axis, variable in enumerate(scope)}
    for variable, size in sorted(domains.items()):
        model.add(str(variable), size)
    model.beginTopologyTransformation()
    for scope, table in tables.items():
        factor = model.addFactor(list(map(str, scope)))
        # The first variable of a pyAgrum table changes fastest.
        factor.fillWith(table.transpose([scope.index(int(name)) for name in factor.names[::-1]]).ravel().tolist())
    model.endTopologyTransformation()
    inference = pyagrum.ShaferShenoyMRFInference(model)
    inference.addTarget(query)
    return inference.posterior(query).toarray()


if __name__ == "__main__":
    tool, file, evidence = sys.argv[1:]
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    for module in IMPORTS[tool]:
        import_module(module)
    started = time.perf_counter()
    if tool == "satsplit":
        found = satsplit.count(file, evidence=evidence, workers=1, rng=1).log10
    else:
        found = {"pgmpy": by_pgmpy, "pyAgrum": by_pyagrum}[tool](tables_of(file, evidence)[0])
        found = (found / found.sum()).tolist()
    print(json.dumps({"found": found, "seconds": time.perf_counter() - started}))

"""Graphical models for the tests: their UAI text, their encodings as clauses, and their answers by brute force."""

import io
import math
import random
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, pairwise, product

import numpy as np

from satsplit.sat.formula import Formula


@dataclass
class Model:
    domains: list
    # Pairs of a scope and an array with an axis for each of its variables.
    tables: list

    def text(self, kind="MARKOV"):
        lines = [kind, len(self.domains), " ".join(map(str, self.domains)), len(self.tables)]
        lines += [" ".join(map(str, [len(scope), *scope])) for scope, _ in self.tables]
        lines += [f"\n{table.size}\n{' '.join(map(repr, table.ravel().tolist()))}" for _, table in self.tables]
        return "".join(f"{line}\n" for line in lines)

    def file(self):
        return io.StringIO(self.text())

    def log_joint(self, evidence=None):
        """Return the logarithm of every assignment's weight, in an array with an axis for each variable."""
        logs = np.zeros(self.domains)
        observed = [([v], np.arange(self.domains[v]) == x) for v, x in (evidence or {}).items()]
        for scope, table in self.tables + observed:
            shape = [size if variable in scope else 1 for variable, size in enumerate(self.domains)]
            with np.errstate(divide="ignore"):
                logs += np.log(table.astype(float)).transpose(np.argsort(scope)).reshape(shape)
        return logs

    def log10(self, evidence=None):
        return np.logaddexp.reduce(self.log_joint(evidence).ravel()) / math.log(10)

    def log10_marginals(self, evidence=None):
        """Return the base-10 logarithm of the marginal of each value of each variable in turn."""
        logs = self.log_joint(evidence)
        rows = (np.moveaxis(logs, v, 0).reshape(size, -1) for v, size in enumerate(self.domains))
        return np.concatenate([np.logaddexp.reduce(row, axis=1) for row in rows]) / math.log(10) - self.log10(evidence)


def random_model(seed, variables=7, sizes=(1, 2, 2, 3, 4), tables=None, zeros=None, spread=1.0):
    """Return a model whose entries' natural logarithms have the standard deviation `spread`, and some evidence."""
    rng = np.random.default_rng(seed)
    domains = rng.choice(sizes, variables).tolist()
    zeros = rng.choice([0, 0.1, 0.4]) if zeros is None else zeros
    made = []
    for _ in range(rng.integers(2 * variables) if tables is None else tables):
        scope = rng.choice(variables, rng.choice([0, 1, 2, 2, 2, 3, 3]), replace=False).tolist()
        shape = [domains[variable] for variable in scope]
        logs = np.clip(spread * rng.normal(size=shape), -700, 700)
        made.append((scope, np.asarray(np.exp(logs) * (rng.random(shape) >= zeros * bool(scope)))))
    observed = rng.choice(variables, rng.integers(3), replace=False).tolist()
    return Model(domains, made), {variable: int(rng.integers(domains[variable])) for variable in observed}


def pairwise_model(variables, edges, seed, coupling=1.0):
    """Return a spin glass on a graph."""
    rng = np.random.default_rng(seed)
    fields = [([variable], np.exp(rng.uniform(-1, 1, 2))) for variable in range(variables)]
    couplings = [(list(edge), np.exp(rng.uniform(-coupling, coupling) * (2 * np.eye(2) - 1))) for edge in edges]
    return Model([2] * variables, fields + couplings)


def grid_edges(side):
    cells = np.arange(side * side).reshape(side, side)
    return [edge for line in (*cells.tolist(), *cells.T.tolist()) for edge in pairwise(line)]


def bayesian_formula(seed, encoding):
    """Return a small Bayesian network with some evidence, as clauses with parameter or with chance variables."""
    rng = random.Random(seed)
    groups, clauses, weights, last = [], [], {}, 0
    for size in rng.choice([(2, 2), (2, 3), (3, 2), (2, 2, 2)]):
        group = list(range(last + 1, last + size + 1))
        last += size
        clauses += [group, *([-a, -b] for a, b in combinations(group, 2))]
        for row in product(*groups[-1:]):
            shares = [rng.choice([0, 1, 2, 3]) for _ in group[1:]] + [1]
            rng.shuffle(shares)
            guard = [-x for x in row]
            for place, (value, share) in enumerate(zip(group, shares, strict=True)):
                if encoding == "parameter" and share:
                    last += 1
                    weights |= {last: Fraction(share, sum(shares)), -last: Fraction(1)}
                    clauses += [[*guard, -value, last], *([-last, x] for x in (*row, value))]
                elif encoding == "parameter":
                    clauses.append([*guard, -value])
                elif share and share == sum(shares[place:]):
                    clauses.append([*guard, value])
                elif share:
                    last += 1
                    weights |= {
                        last: Fraction(share, sum(shares[place:])),
                        -last: 1 - Fraction(share, sum(shares[place:])),
                    }
                    clauses.append([*guard, -last, value])
                    guard = [*guard, last]
        groups.append(group)
    evidence = [[rng.choice((1, -1)) * rng.choice(groups[-1])]] * rng.randint(0, 1)
    return Formula.from_clauses(last, clauses + evidence, weights=weights)

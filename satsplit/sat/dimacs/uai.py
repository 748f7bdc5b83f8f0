"""Reads a Markov or Bayesian network, and its evidence, in the format of the UAI inference competitions.

The format is a sequence of words, in which line breaks mean nothing: the type; the number of variables, and each one's
number of values; the number of tables, and each one's scope; and then each table's entries. Every list starts with its
length, so a word that is missing or extra shifts all the rest. Each length is therefore checked against what the
earlier words imply. A comment runs from "#" to the end of its line.
"""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from numbers import Integral
from reprlib import repr as short_repr
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satsplit.errors import InputError
from satsplit.sat.cubes import Cubes
from satsplit.sat.dimacs import limits
from satsplit.sat.dimacs.amendments import Amendments
from satsplit.sat.dimacs.reporter import Reporter, quoted
from satsplit.sat.dimacs.source import Text, read_text
from satsplit.sat.dimacs.uai_layouts import check_layout
from satsplit.sat.formula import Formula
from satsplit.sat.network import Network


class _Words:
    """The words of a text, which are read in turn. A word's line is looked up only for an error."""

    def __init__(self, text: Text, reporter: Reporter) -> None:
        self.reporter = reporter
        # Old editors end lines with a carriage return alone, and mark the end of a file with Ctrl-Z.
        content = text.content.rstrip(b"\x1a").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        self._content = re.sub(rb"#.*", b"", content)
        self.words = self._content.split(maxsplit=limits.MAX_UAI_WORDS)
        if len(self.words) > limits.MAX_UAI_WORDS:
            raise reporter.error(0, f"more than the limit of {limits.MAX_UAI_WORDS:,} numbers")
        # The index of the next word to be read.
        self.next = 0

    def line(self, index: int) -> int:
        """Return the line of the word with this index, or of the last word if there are fewer."""
        found = next(islice(re.finditer(rb"\S+", self._content), max(min(index, len(self.words) - 1), 0), None), None)
        return self._content.count(b"\n", 0, found.start()) + 1 if found else 1

    def error(self, index: int, cause: str) -> InputError:
        return self.reporter.error(self.line(index), cause)

    def take(self, count: int, what: str) -> list[bytes]:
        """Return the next `count` words. `what` names them in the error for a file that ends too soon."""
        self.next += count
        if self.next > len(self.words):
            raise self.error(self.next, f"the file ends before {what}, so it may be cut short")
        return self.words[self.next - count : self.next]

    def integer(self, what: str, least: int, most: int) -> int:
        """Read a whole number from `least` to `most`, which errors call `what`."""
        (word,) = self.take(1, what)
        if not word.isdigit():
            raise self.error(self.next - 1, f"expected {what}, a whole number, found {quoted(word)}")
        if len(word) > 18 or not least <= int(word) <= most:
            allowed = f"{least:,}" if least == most else f"from {least:,} to {most:,}"
            raise self.error(self.next - 1, f"{what} must be {allowed}, not {quoted(word)[1:-1]}")
        return int(word)

    def require_end(self, what: str) -> None:
        if self.next < len(self.words):
            raise self.error(self.next, f"{quoted(self.words[self.next])} follows {what}, where the file should end")


def parse_uai(text: Text, reporter: Reporter, amendments: Amendments, named: bool) -> Formula:
    """Return the network in a UAI text as a formula, with the amendments applied. `named` asks for the names."""
    if amendments.projection is not None and amendments.projection is not False:
        raise reporter.error(0, "a UAI model takes no projection")
    if amendments.weights is False:
        raise reporter.error(0, "the weights of a UAI model are its tables, which cannot be dropped")
    words = _Words(text, reporter)
    (kind,) = words.take(1, "its type")
    variables = words.integer("the number of variables", 1, limits.MAX_VARIABLES)
    domains = [words.integer(f"the number of values of variable {v}", 1, limits.MAX_VALUES) for v in range(variables)]
    if sum(domains) > limits.MAX_VARIABLES:
        raise words.error(words.next - 1, f"the variables have more than the limit of {limits.MAX_VARIABLES:,} values")
    tables = words.integer("the number of tables", 0, limits.MAX_UAI_WORDS)
    scopes = [_scope(words, table, variables) for table in range(tables)]
    packed = Cubes.of(scopes)
    network = Network(np.array(domains, np.int32), packed.literals, packed.starts, *_entries(words, scopes, domains))
    check_layout(text.content, network, kind.upper() == b"BAYES", reporter)
    formula = Formula.from_clauses(sum(domains), [], network=network, names=network.names() if named else {})
    formula = amendments.applied(formula).with_clauses(_observed(amendments.evidence, network))
    return replace(formula, warnings=(*reporter.warnings, *formula.warnings))


def _scope(words: _Words, table: int, variables: int) -> list[int]:
    size = words.integer(f"the number of variables of table {table}", 0, min(variables, limits.MAX_SCOPE))
    what = f"a variable of table {table}"
    scope = [words.integer(what, 0, variables - 1) for _ in range(size)]
    if len(set(scope)) < size:
        raise words.error(words.next - 1, f"table {table} names a variable twice")
    return scope


def _entries(words: _Words, scopes: list[list[int]], domains: list[int]) -> tuple[NDArray[Any], NDArray[np.int64]]:
    """Read the tables, and return all their entries and the offset at which each table starts among those."""
    first, sizes, found = words.next, [], []
    for table, scope in enumerate(scopes):
        size = math.prod(domains[variable] for variable in scope)
        if size > limits.MAX_UAI_WORDS:
            raise words.error(words.next, f"table {table} has more than the limit of {limits.MAX_UAI_WORDS:,} entries")
        words.integer(f"the number of entries of table {table}", size, size)
        found += words.take(size, f"the last entry of table {table}")
        sizes.append(size)
    words.require_end(f"the last of the {len(scopes)} tables")
    starts = np.cumsum([0, *sizes], dtype=np.int64)
    entries = np.fromiter(map(_as_float, found), np.float64, len(found))
    # An entry that is read as 0 is wrong if its digits are not all 0, since it has then underflowed.
    lost = {
        word for word in {found[index] for index in np.flatnonzero(entries == 0)} if re.match(rb"[^eE]*[1-9]", word)
    }
    is_bad = ~np.isfinite(entries) | (entries < 0)
    is_bad[[found.index(word) for word in lost]] = True
    if is_bad.any():
        index = int(is_bad.argmax())
        table = int(np.searchsorted(starts, index, "right")) - 1
        need = "a number" if np.isnan(entries[index]) else "0, or positive and between 1e-323 and 1e308"
        raise words.error(
            first + table + 1 + index, f"an entry of table {table} must be {need}, not {quoted(found[index])}"
        )
    return entries, starts


def _as_float(word: bytes) -> float:
    """Return the value of a decimal number, or NaN for any other word."""
    try:
        return math.nan if b"_" in word else float(word)
    except ValueError:
        return math.nan


def _observed(evidence: Any, network: Network) -> list[list[int]]:
    """Return the value of the keyword `evidence` as unit clauses on the network's indicators."""
    domains = network.domains.tolist()
    if evidence is None:
        return []
    if isinstance(evidence, Mapping):
        for variable, value in evidence.items():
            if (
                not isinstance(variable, Integral)
                or isinstance(variable, bool)
                or not 0 <= int(variable) < len(domains)
            ):
                raise InputError(
                    f"evidence: a key is a variable from 0 to {len(domains) - 1}, not {short_repr(variable)}"
                )
            if not isinstance(value, Integral | np.bool_) or not 0 <= int(value) < domains[int(variable)]:
                highest = domains[int(variable)] - 1
                raise InputError(f"evidence[{variable}]: a value is from 0 to {highest}, not {short_repr(value)}")
    elif isinstance(evidence, str | bytes | os.PathLike) or hasattr(evidence, "read"):
        text = read_text(evidence)
        evidence = _evidence_in(_Words(text, Reporter(text.name, strict=True)), domains)
    else:
        raise InputError(f"evidence must be a path, or a mapping such as {{3: 1}}, not {short_repr(evidence)}")
    return [[int(network.indicator_starts[int(variable)]) + int(value) + 1] for variable, value in evidence.items()]


def _evidence_in(words: _Words, domains: list[int]) -> dict[int, int]:
    """Read an evidence file, which has a number of pairs and then a variable and a value for each."""
    if not words.words:
        raise words.error(0, "the evidence file is empty; to observe nothing, write 0 in it or give no evidence")
    # Older files begin with their number of samples, which makes the number of words even.
    if len(words.words) % 2 == 0 and words.words[0] == b"1":
        words.take(1, "the number of samples")
    pairs = words.integer("the number of observed variables", 0, limits.MAX_UAI_WORDS)
    observed: dict[int, int] = {}
    if len(words.words) > words.next + 2 * pairs:
        cause = f"more follows the {pairs} observation(s) that the file declares; only one sample of evidence is read"
        raise words.error(words.next + 2 * pairs, cause)
    for _ in range(pairs):
        variable = words.integer("an observed variable", 0, len(domains) - 1)
        value = words.integer(f"the value of variable {variable}", 0, domains[variable] - 1)
        if observed.setdefault(variable, value) != value:
            raise words.error(words.next - 1, f"variable {variable} is observed with two different values")
    return observed

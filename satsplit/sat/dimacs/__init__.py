"""The reader, which makes a `Formula` from a DIMACS, OPB or UAI file, or from Python objects.

Real DIMACS files come in many dialects, and some are damaged. A line that is ignored or misread gives a wrong count
without any sign of it. So the reader never silently ignores a line that could change the count: it reads the line,
repairs or skips it with a warning, or refuses the file and names the line and the cause. The exception is a projection
or weight line that the caller's keywords replace.

Start reading at `load` below. `source.py` decompresses and decodes a file, and `parse.py` turns the text into a
formula. Clauses go through the tokenizer in `_scan.pyx`, and the other lines, called directives, through
`directives.py`. `linear.py` and `opb.py` read linear constraints, `uai.py` reads graphical models, `objects.py` and
`connectives.py` read Python objects, and `amendments.py` applies the caller's keywords.
"""

import os
import re
import sys
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from satsplit.errors import InputError, InputWarning
from satsplit.sat.dimacs.amendments import Amendments
from satsplit.sat.dimacs.objects import from_clauses, from_cnf
from satsplit.sat.dimacs.parse import parse
from satsplit.sat.dimacs.reporter import Reporter
from satsplit.sat.dimacs.source import read_text
from satsplit.sat.dimacs.task import IGNORED_WEIGHTS
from satsplit.sat.formula import Formula

__all__ = ["Amendments", "load"]

# The start of a UAI file, which is its type after any comments.
UAI_START = re.compile(rb"(?:\s|#[^\r\n]*+)*+(?:MARKOV|BAYES)(?![^\s#])", re.IGNORECASE)
# The start of an OPB file, which is a comment, a label such as that of an objective, or a term. An XOR line of DIMACS
# starts as a term without a coefficient does, but has no relation.
OPB_START = re.compile(
    rb"\s*+(?:\*|(?:min|max|preserved|soft)\s*:|(?:[+-]\s*+[\d.]*+|[\d.]++)[ \t*]*+~?x\d|~?x\d[^\r\n<=>]*+[<=>])",
    re.IGNORECASE,
)


def load(
    source: Any,
    amendments: Amendments | None = None,
    *,
    strict: bool = False,
    allow_short: bool = False,
    dnf: bool = False,
    named: bool = False,
) -> Formula:
    """Return the formula in a path, an open file, a collection of clauses, or a pysat CNF or formula.

    The path "-" means standard input. `amendments` has the keywords that change the formula, such as a projection.

    A file that needs repair is read with an `InputWarning`, whose text the formula also keeps. If `strict` is true,
    such a file is refused. A file that looks cut short is refused unless `allow_short` is true. With `dnf`, each list
    of literals is read as a term of a DNF instead of a clause, and a file's header, if it has one, must say `p dnf`.
    With `named`, the comments are searched for the names of variables.
    """
    if not isinstance(dnf, bool | np.bool_):
        raise InputError(f"dnf must be True or False, not {dnf!r}")
    # The amendments may refer to variables by name.
    named |= amendments is not None and amendments.names_variables
    formula = _read(source, amendments or Amendments(), strict, allow_short, named, dnf)
    if amendments is not None and amendments.weights and formula.weighs_existential():
        formula = replace(formula, warnings=(*formula.warnings, IGNORED_WEIGHTS))
    # Issue the formula's warnings. If `source` is itself a `Formula`, skip the warnings that it already had, because
    # they were issued when it was first loaded.
    already_given = len(source.warnings) if isinstance(source, Formula) else 0
    for remark in formula.warnings[already_given:]:
        # The stack level points past the public function and its decorator, to the user's call.
        warnings.warn(remark, InputWarning, stacklevel=4)
    return formula


def _read(source: Any, amendments: Amendments, strict: bool, allow_short: bool, named: bool, dnf: bool) -> Formula:
    """Read `source` by the reader for its type, and apply the caller's `amendments`. Warnings are not issued yet."""
    # Look for pysat among the loaded modules, because importing it is slow. If `source` is a pysat object, the caller
    # has imported pysat already.
    pysat = sys.modules.get("pysat.formula")
    text = read_text(source) if isinstance(source, str | bytes | os.PathLike) or hasattr(source, "read") else None
    if text and not dnf and UAI_START.match(text.content):
        from satsplit.sat.dimacs.uai import parse_uai

        return parse_uai(text, Reporter(text.name, strict), amendments, named)
    if amendments.evidence is not None:
        why_not = f", but {text.name} does not start with MARKOV or BAYES" if text and not dnf else ""
        raise InputError(f"evidence is for a UAI model{why_not}; for a formula, give assumptions (--assume)")
    if isinstance(source, Formula):
        return amendments.applied(source)
    if text and not dnf and OPB_START.match(text.content):
        from satsplit.sat.dimacs.opb import parse_opb

        return parse_opb(text, strict, allow_short, amendments, named)
    if text:
        return parse(text, Reporter(text.name, strict, allow_short), amendments, named, dnf)
    if dnf and pysat and isinstance(source, pysat.WCNF | pysat.CNF | pysat.Formula):
        raise InputError("dnf is for a list of terms, and a pysat formula says itself what it means")
    if pysat and isinstance(source, pysat.WCNF):
        raise InputError("a WCNF (weighted MaxSAT) formula is not supported; pass its hard clauses")
    if pysat and isinstance(source, pysat.CNF):
        return from_cnf(source, strict, amendments, named)
    if pysat and isinstance(source, pysat.Formula):
        from satsplit.sat.dimacs.connectives import from_connectives

        return from_connectives(source, amendments)
    rows = from_clauses(source, "term" if dnf else "clause")
    return amendments.applied(rows.as_terms() if dnf else rows, declared=False)

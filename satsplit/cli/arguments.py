"""Defines and parses the command's flags.

A flag that the user leaves out, other than `-n`, is absent from the parsed namespace. So the library's own defaults
apply, and the library also checks the values. This module imports nothing heavy, which keeps `--help` and usage errors
quick.
"""

import os
import re
from argparse import (
    SUPPRESS,
    ArgumentParser,
    ArgumentTypeError,
    BooleanOptionalAction,
    Namespace,
    RawDescriptionHelpFormatter,
)
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NoReturn

from satsplit import __version__
from satsplit.cli import exits

# The `add_argument` method of a parser, or of a group of flags in the help.
AddFlag = Callable[..., Any]

FILE_HELP = (
    "DIMACS CNF, CNF+ or DNF, OPB, or a UAI model, plain or compressed with gzip, bzip2 or xz; - is standard input"
)
COUNT_EPILOG = """\
status:
  exact        counted exactly
  converged    the interval is as narrow as --rel-error asks
  budget       a limit came first; the interval is wider
  unreliable   the replicates disagree too much for an interval
  not-reached  no answer in time, which does not prove that there is no model

exit code: 0 exact, converged or budget; 3 unreliable or not-reached;
  2 bad input or usage; 1 any other failure; 130 after Ctrl-C;
  141 if standard output is closed; 143 after SIGTERM

example: satsplit count formula.cnf --rel-error 0.02 --seed 1"""


class _Formatter(RawDescriptionHelpFormatter):
    """A help formatter that finds the terminal's width without `shutil`.

    argparse creates a formatter for every flag, even when no help is asked for. The standard formatter imports
    `shutil`, which in turn imports three compression libraries and slows down every start of the command.
    """

    def __init__(self, prog: str) -> None:
        columns = os.environ.get("COLUMNS", "")
        with suppress(OSError):
            columns = columns or str(os.get_terminal_size().columns)
        super().__init__(prog, width=(int(columns) if columns.isdecimal() and int(columns) else 80) - 2)


class _Parser(ArgumentParser):
    """A parser whose result has only the flags that were given, and whose usage errors take a single line."""

    def __init__(self, **options: Any) -> None:
        super().__init__(argument_default=SUPPRESS, formatter_class=_Formatter, **options)

    def error(self, message: str) -> NoReturn:
        exits.tell("error", f"{message} (see '{self.prog} --help')")
        self.exit(exits.BAD_INPUT)


def read(argv: Sequence[str]) -> Namespace:
    """Parse the command line. The result has the subcommand in `command`, and an attribute for each flag given."""
    parser = _Parser(
        prog="satsplit", description="Count and sample the models of a CNF or DNF formula, and find its marginals."
    )
    parser.add_argument("--version", action="version", version=f"satsplit {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    summary = "count the models of formulas, or find the partition functions of UAI models"
    _count_flags(commands.add_parser("count", help=summary, description=summary, epilog=COUNT_EPILOG))
    summary = "print the probability that each variable is true in a model"
    _marginals_flags(commands.add_parser("marginals", help=summary, description=summary))
    summary = "print exactly or nearly uniform models, one a line, as literals that end with 0"
    _sample_flags(commands.add_parser("sample", help=summary, description=summary))
    arguments, rest = parser.parse_known_args(_with_literals_attached([_with_hyphens(word) for word in argv]))
    # Add the leftover words to the files of `count`, unless one of them is an unknown flag. argparse accepts only one
    # unbroken run of files, so in `count a.cnf --json b.cnf` it leaves b.cnf unparsed.
    if arguments.command == "count" and not any(word.startswith("-") and word != "-" for word in rest):
        arguments.files += rest
    elif rest:
        commands.choices[arguments.command].error(f"unrecognized arguments: {' '.join(rest)}")
    return arguments


def _with_hyphens(word: str) -> str:
    """Replace the underscores in a flag's name by hyphens, so that --rel_error is accepted for --rel-error."""
    name, equals, value = word.partition("=")
    return name.replace("_", "-") + equals + value if word.startswith("--") else word


def _with_literals_attached(words: list[str]) -> list[str]:
    """Join each --assume or --project and the literals that follow it into one word, such as "--assume=1 2".

    Otherwise argparse would mistake the -1,2 of `--assume -1,2` for a flag, and the 2 of `--assume 1 2` for a file.
    After the first literal, a number that is the name of an existing file is left alone.
    """
    attached: list[str] = []
    for word in words:
        if attached[-1:] in (["--assume"], ["--project"]) and not word.startswith("--"):
            word = f"{attached.pop()}={word}"
        elif attached and attached[-1].startswith(("--assume=", "--project=")) and _is_numbers(word):
            word = word if os.path.exists(word) else f"{attached.pop()} {word}"
        attached.append(word)
    return attached


def _is_numbers(word: str) -> bool:
    """Return whether a word looks like one or more integers, separated by commas or spaces."""
    return re.fullmatch(r"[+-]?[0-9][0-9,+ -]*", word) is not None


def _literals(text: str) -> list[int | str]:
    """Parse literals and names that are separated by spaces or commas, and may end with a 0 as in DIMACS.

    Double quotes keep a name whole if it has spaces or commas, or looks like a number.
    """
    words = re.findall(r'(?:"[^"]*"|[^\s,])+', text)
    if words[-1:] == ["0"] and len(words) > 1:
        words.pop()
    literals: list[int | str] = []
    for word in words:
        if not re.fullmatch(r"[+-]?[0-9.]*", word):
            literals.append(re.sub(r'^(-?)"(.*)"$', r"\1\2", word))
        elif re.fullmatch(r"[+-]?0*[1-9][0-9]{0,17}", word):
            literals.append(int(word))
        else:
            raise ArgumentTypeError(f'expected literals such as "1 -2", found {word!r}')
    return literals


def _variables(text: str) -> list[int | str]:
    """Parse the variables of a projection. A lone 0 is none, as in `c p show 0`, but an empty text is surely a slip."""
    if not text.strip(" ,"):
        raise ArgumentTypeError('expected variables such as "1 2", or 0 for none')
    return [] if text.strip() == "0" else _literals(text)


def _count_flags(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help=FILE_HELP)
    _formula_flags(parser)
    flag = _accuracy_flags(parser, "--rel-error", "the interval's half-width, relative to the count (default 0.1)")
    epsilon = "with --method hashing, prove that the result is within a factor 1 + EPSILON of the count (default 0.8)"
    flag("--epsilon", type=float, help=epsilon)
    flag("--delta", type=float, help="the probability with which that guarantee may fail (default 0.2)")
    flag = _method_flags(parser)
    algorithm = "how Gibbs splitting crosses a level (default chains)"
    flag("--algorithm", choices=("chains", "walks", "strict-walks"), help=algorithm)
    estimator = "which of Walter's estimators to report; they differ only for walks (default non-strict)"
    flag("--estimator", choices=("non-strict", "strict", "pure-poisson"), help=estimator)
    order = "the order in which a Gibbs sweep updates the variables (default systematic)"
    flag("--order", choices=("systematic", "random"), help=order)
    flag = _long_run_and_output_flags(parser)
    formats = (
        "the output format (default text); mc is the Model Counting Competition's, approxmc is ApproxMC's, "
        "and uai is the UAI competition's for the task PR"
    )
    flag("--format", choices=("text", "json", "mc", "approxmc", "uai"), help=formats)
    flag("--json", action="store_const", const="json", dest="format", help="print one JSON object for each file")


def _marginals_flags(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help=FILE_HELP)
    _formula_flags(parser)
    _accuracy_flags(parser, "--abs-error", "the largest half-width that any interval may have (default 0.01)")
    _method_flags(parser)
    flag = _long_run_and_output_flags(parser)
    formats = "the output format (default text); uai is the UAI competition's for the task MAR"
    flag("--format", choices=("text", "json", "uai"), help=formats)
    flag("--json", action="store_const", const="json", dest="format", help="print one JSON object")


def _sample_flags(parser: ArgumentParser) -> None:
    flag = parser.add_argument
    flag("file", metavar="FILE", help=FILE_HELP)
    flag("-n", type=int, default=1, metavar="K", help="the number of models to draw (default 1)")
    flag("--distinct", action="store_true", help="draw no model twice, and print all if there are fewer than K")
    _run_flags(flag)
    layout = '{"seed": ..., "uniform": ..., "samples": [[1, -2], ...]}'
    flag("--json", action="store_true", dest="as_json", help=f"print one JSON object: {layout}")
    _formula_flags(parser)


def _formula_flags(parser: ArgumentParser) -> None:
    """Add the flags that change the formula, or how its file is read."""
    group = parser.add_argument_group("the formula")
    flag = group.add_argument
    only = 'keep only the models in which these literals are true, by number or by name, as in "1 -2" or "wifi -mesh"'
    flag("--assume", type=_literals, action="extend", dest="assumptions", metavar="LITERALS", help=only)
    flag("--evidence", metavar="FILE", help="the observed values of a UAI model's variables, as a UAI evidence file")
    either = group.add_mutually_exclusive_group().add_argument
    onto = 'project on these variables, in place of the file\'s projection, as in "1 wifi"'
    either("--project", type=_variables, action="extend", dest="projection", metavar="VARIABLES", help=onto)
    either("--no-projection", action="store_false", dest="projection", help="ignore the file's projection")
    flag("--no-weights", action="store_false", dest="weights", help="ignore the file's weights")
    flag("--strict", action="store_true", help="refuse a file that needs repair, such as a missing header")
    flag("--allow-short", action="store_true", help="read a file that looks cut short, as when clauses are missing")


def _run_flags(flag: AddFlag) -> None:
    """Add the flags that every subcommand has for its time limit, seed, threads and verbosity."""
    flag("--time-limit", type=float, metavar="SECONDS", help="the limit for each file (default 600; inf for none)")
    flag("--seed", type=int, dest="rng", metavar="N", help="the random seed (default: a fresh one, which is printed)")
    flag("--workers", type=int, metavar="N", help="the number of threads (default: one for each usable core)")
    flag("-v", "--verbose", action="count", help="say on standard error what is tried, and why; -vv adds every pilot")


def _accuracy_flags(parser: ArgumentParser, error_flag: str, error_help: str) -> AddFlag:
    """Add the group of flags for accuracy, and return the function that adds more flags to that group."""
    flag = parser.add_argument_group("accuracy").add_argument
    flag(error_flag, type=float, metavar="E", help=error_help)
    flag("--confidence", type=float, metavar="C", help="the confidence level (default 0.95)")
    return flag


def _method_flags(parser: ArgumentParser) -> AddFlag:
    """Add the group of flags that choose and size the method, and return the function that adds more flags to it."""
    flag = parser.add_argument_group("method").add_argument
    methods = (
        "auto (default) counts exactly where that is cheap; exact never estimates; "
        "hashing uses only random XORs; split uses only Gibbs splitting; annealing uses only annealing"
    )
    flag("--method", choices=("auto", "exact", "hashing", "split", "annealing"), help=methods)
    flag("--particles", type=int, metavar="N", help="the particles at each level (default: pilot runs choose)")
    flag("--sweeps", type=int, metavar="N", help="the sweeps for each draw or level (default: pilot runs choose)")
    flag("--replicates", type=int, metavar="N", help="run exactly N independent replicates, whatever the error")
    return flag


def _long_run_and_output_flags(parser: ArgumentParser) -> AddFlag:
    """Add the groups of flags "the run" and "output", and return the function that adds more flags to "output"."""
    flag = parser.add_argument_group("the run").add_argument
    _run_flags(flag)
    flag("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    flag("--checkpoint", metavar="PATH", help="save the run here as it goes; the same command resumes it")
    flag = parser.add_argument_group("output").add_argument
    flag("--plot", metavar="FILE", help="draw the result to this .png, .svg or .pdf file")
    flag("--progress", action=BooleanOptionalAction, help="show a progress bar (default: only on a terminal)")
    return flag

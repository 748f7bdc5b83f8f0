"""The flags. Those left out do not reach the library, which holds the defaults and checks the values."""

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

Flag = Callable[..., Any]  # adds one to a group

FILE_HELP = "DIMACS CNF or DNF, plain or packed with gzip, bzip2 or xz; - is standard input"
COUNT_EPILOG = """\
status:
  exact        counted exactly
  converged    the interval is as narrow as --rel-error asks
  budget       a limit came first; the interval is wider
  unreliable   the replicates disagree too much for an interval
  not-reached  no answer in time, which does not prove that there is no model

exit code: 0 exact, converged or budget; 3 unreliable or not-reached;
  2 bad input or usage; 130 after Ctrl-C; 143 after SIGTERM

example: satsplit count formula.cnf --rel-error 0.02 --seed 1"""


class _Formatter(RawDescriptionHelpFormatter):
    def __init__(self, prog: str) -> None:
        """Every flag makes one, and left to find the width itself it would import three compression libraries."""
        columns = os.environ.get("COLUMNS", "")
        with suppress(OSError):
            columns = columns or str(os.get_terminal_size().columns)
        super().__init__(prog, width=(int(columns) if columns.isdecimal() and int(columns) else 80) - 2)


class _Parser(ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(argument_default=SUPPRESS, formatter_class=_Formatter, **options)

    def error(self, message: str) -> NoReturn:
        exits.tell("error", f"{message} (see '{self.prog} --help')")
        self.exit(exits.BAD_INPUT)


def read(argv: Sequence[str]) -> Namespace:
    parser = _Parser(
        prog="satsplit", description="Count and sample the models of a CNF or DNF formula, and find its marginals."
    )
    parser.add_argument("--version", action="version", version=f"satsplit {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    summary = "count the models of DIMACS files"
    _count_flags(commands.add_parser("count", help=summary, description=summary, epilog=COUNT_EPILOG))
    summary = "print each variable's chance of being true"
    _marginals_flags(commands.add_parser("marginals", help=summary, description=summary))
    summary = "print exactly or nearly uniform models, one a line, as literals that end with 0"
    _sample_flags(commands.add_parser("sample", help=summary, description=summary))
    arguments, rest = parser.parse_known_args(_with_assumptions_attached([_with_hyphens(word) for word in argv]))
    # argparse takes only the first run of files, and leaves those that follow a flag.
    if arguments.command == "count" and not any(word.startswith("-") and word != "-" for word in rest):
        arguments.files += rest
    elif rest:
        commands.choices[arguments.command].error(f"unrecognized arguments: {' '.join(rest)}")
    return arguments


def _with_hyphens(word: str) -> str:
    """Flags may be spelled like the keywords: --rel_error."""
    name, equals, value = word.partition("=")
    return name.replace("_", "-") + equals + value if word.startswith("--") else word


def _with_assumptions_attached(words: list[str]) -> list[str]:
    """argparse would take the literals of --assume -1,2 for a flag, and the 2 of --assume 1 2 for a file."""
    attached: list[str] = []
    for word in words:
        if attached[-1:] == ["--assume"] and not word.startswith("--"):
            word = f"{attached.pop()}={word}"
        elif attached and attached[-1].startswith("--assume=") and _is_numbers(word) and not os.path.exists(word):
            word = f"{attached.pop()} {word}"
        attached.append(word)
    return attached


def _is_numbers(word: str) -> bool:
    return re.fullmatch(r"[+-]?[0-9][0-9,+ -]*", word) is not None


def _literals(text: str) -> list[int]:
    """With spaces or commas between them, and perhaps DIMACS's closing 0."""
    words = text.replace(",", " ").split()
    if words[-1:] == ["0"] and len(words) > 1:
        words.pop()
    for word in words:
        if not re.fullmatch(r"[+-]?0*[1-9][0-9]{0,17}", word):
            raise ArgumentTypeError(f'expected literals such as "1 -2", found {word!r}')
    return [int(word) for word in words]


def _count_flags(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help=FILE_HELP)
    _formula_flags(parser)
    flag = _accuracy_flags(parser, "--rel-error", "the interval's half-width over the estimate (default 0.1)")
    flag("--epsilon", type=float, help="with --method hashing: prove a factor of 1 + EPSILON (default 0.8)...")
    flag("--delta", type=float, help="...except with chance DELTA (default 0.2)")
    flag = _method_flags(parser)
    flag("--algorithm", choices=("chains", "walks", "strict-walks"), help="how levels are crossed (default chains)")
    flag("--estimator", choices=("non-strict", "strict", "pure-poisson"), help="(default non-strict)")
    flag("--order", choices=("systematic", "random"), help="of the Gibbs updates (default systematic)")
    flag = _long_run_and_output_flags(parser)
    flag("--format", choices=("text", "json", "mc", "approxmc"), help="mc is the Model Counting Competition's")
    flag("--json", action="store_const", const="json", dest="format", help="one JSON object for each file")


def _marginals_flags(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help=FILE_HELP)
    _formula_flags(parser)
    _accuracy_flags(parser, "--abs-error", "the widest half-width of an interval (default 0.01)")
    _method_flags(parser)
    _long_run_and_output_flags(parser)("--json", action="store_true", help="one JSON object")


def _sample_flags(parser: ArgumentParser) -> None:
    flag = parser.add_argument
    flag("file", metavar="FILE", help=FILE_HELP)
    flag("-n", type=int, default=1, metavar="K", help="how many models (default 1)")
    flag("--distinct", action="store_true", help="no model twice; all of them if there are fewer than K")
    _run_flags(flag)
    flag("--json", action="store_true", help='one object: {"seed": ..., "uniform": ..., "samples": [[1, -2], ...]}')
    _formula_flags(parser)


def _formula_flags(parser: ArgumentParser) -> None:
    flag = parser.add_argument_group("the formula").add_argument
    only = 'only the models with these, as in "1 -2"'
    flag("--assume", type=_literals, action="extend", dest="assumptions", metavar="LITERALS", help=only)
    flag("--no-projection", action="store_false", dest="projection", help="ignore the file's projection")
    flag("--no-weights", action="store_false", dest="weights", help="ignore the file's weights")
    flag("--strict", action="store_true", help="refuse a file that needs repair, such as a missing header")
    flag("--allow-short", action="store_true", help="read a file that looks cut short, such as by its clause count")


def _run_flags(flag: Flag) -> None:
    flag("--time-limit", type=float, metavar="SECONDS", help="for each file (default 600; inf for none)")
    flag("--seed", type=int, dest="rng", metavar="N", help="repeats a run (default: a fresh one, which is printed)")
    flag("--workers", type=int, metavar="N", help="threads (default: all usable cores)")
    flag("-v", "--verbose", action="count", help="say on standard error what is tried, and why; -vv adds every pilot")


def _accuracy_flags(parser: ArgumentParser, error_flag: str, error_help: str) -> Flag:
    flag = parser.add_argument_group("accuracy").add_argument
    flag(error_flag, type=float, metavar="E", help=error_help)
    flag("--confidence", type=float, metavar="C", help="the interval's level (default 0.95)")
    return flag


def _method_flags(parser: ArgumentParser) -> Flag:
    flag = parser.add_argument_group("method").add_argument
    methods = "auto (default) is exact where that is cheap; exact never estimates; hashing and split use only that"
    flag("--method", choices=("auto", "exact", "hashing", "split"), help=methods)
    flag("--particles", type=int, metavar="N", help="for each level (default: a pilot chooses)")
    flag("--sweeps", type=int, metavar="N", help="for each draw (default: a pilot chooses)")
    flag("--replicates", type=int, metavar="N", help="run exactly so many, whatever the error")
    return flag


def _long_run_and_output_flags(parser: ArgumentParser) -> Flag:
    flag = parser.add_argument_group("the run").add_argument
    _run_flags(flag)
    flag("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    flag("--checkpoint", metavar="PATH", help="save the run here as it goes; the same command resumes it")
    flag = parser.add_argument_group("output").add_argument
    flag("--plot", metavar="FILE", help="draw the result to this .png, .svg or .pdf file")
    flag("--progress", action=BooleanOptionalAction, help="a progress bar (default: on a terminal)")
    return flag

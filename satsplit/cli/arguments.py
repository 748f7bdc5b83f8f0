"""The flags. Those left out do not reach the library, which holds the defaults and checks the values."""

from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from typing import Any, NoReturn

from satsplit import __version__
from satsplit.cli import exits

FILE_HELP = "DIMACS CNF, plain or packed with gzip, bzip2 or xz; - is standard input"
COUNT_EPILOG = """\
status:
  exact        counted exactly
  converged    the interval is as narrow as --rel-error asks
  budget       a limit came first; the interval is wider
  unreliable   the replicates disagree too much for an interval
  not-reached  no model was found, which does not prove that there is none

exit code: 0 exact, converged or budget; 3 unreliable or not-reached;
  2 bad input or usage; 130 after Ctrl-C; 143 after SIGTERM

example: satsplit count formula.cnf --rel-error 0.02 --seed 1"""


class _Parser(ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(argument_default=SUPPRESS, formatter_class=RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        exits.tell("error", f"{message} (see '{self.prog} --help')")
        self.exit(exits.BAD_INPUT)


def read(argv: Sequence[str]) -> Namespace:
    parser = _Parser(prog="satsplit", description="Count and sample the models of a CNF formula.")
    parser.add_argument("--version", action="version", version=f"satsplit {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    summary = "count the models of DIMACS files"
    _count_flags(commands.add_parser("count", help=summary, description=summary, epilog=COUNT_EPILOG))
    summary = "print nearly uniform models, one a line, as literals that end with 0"
    _sample_flags(commands.add_parser("sample", help=summary, description=summary))
    arguments, rest = parser.parse_known_args([_with_hyphens(word) for word in argv])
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


def _count_flags(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help=FILE_HELP)
    flag = parser.add_argument_group("accuracy").add_argument
    flag("--rel-error", type=float, metavar="E", help="the interval's half-width over the estimate (default 0.1)")
    flag("--confidence", type=float, metavar="C", help="the interval's level (default 0.95)")
    flag("--time-limit", type=float, metavar="SECONDS", help="for each file (default 600; inf for none)")
    flag("--seed", type=int, dest="rng", metavar="N", help="repeats a run (default: a fresh one, which is printed)")
    flag = parser.add_argument_group("method").add_argument
    flag("--method", choices=("auto", "split"), help="auto (default) may simplify and count exactly; split does not")
    flag("--algorithm", choices=("chains", "walks", "strict-walks"), help="how levels are crossed (default chains)")
    flag("--estimator", choices=("non-strict", "strict", "pure-poisson"), help="(default non-strict)")
    flag("--order", choices=("systematic", "random"), help="of the Gibbs updates (default systematic)")
    flag("--particles", type=int, metavar="N", help="for each level (default: a pilot chooses)")
    flag("--sweeps", type=int, metavar="N", help="for each draw (default: a pilot chooses)")
    flag("--replicates", type=int, metavar="N", help="run exactly so many, whatever --rel-error")
    flag = parser.add_argument_group("long runs").add_argument
    flag("--workers", type=int, metavar="N", help="threads (default: all usable cores)")
    flag("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    flag("--checkpoint", metavar="PATH", help="save the run here as it goes; the same command resumes it")
    flag = parser.add_argument_group("input and output").add_argument
    flag("--strict", action="store_true", help="refuse a file that needs repair, such as a wrong clause count")
    flag("--format", choices=("text", "json", "mc", "approxmc"), help="mc is the Model Counting Competition's")
    flag("--json", action="store_const", const="json", dest="format", help="one JSON object for each file")
    flag("--plot", metavar="FILE", help="draw the run to this .png, .svg or .pdf file")
    flag("--progress", action=BooleanOptionalAction, help="a progress bar (default: on a terminal)")


def _sample_flags(parser: ArgumentParser) -> None:
    flag = parser.add_argument
    flag("file", metavar="FILE", help=FILE_HELP)
    flag("-n", type=int, default=1, metavar="K", help="how many models (default 1)")
    flag("--seed", type=int, dest="rng", metavar="N", help="repeats a run (default: a fresh one, which is printed)")
    flag("--time-limit", type=float, metavar="SECONDS", help="(default 600; inf for none)")
    flag("--strict", action="store_true", help="refuse a file that needs repair, such as a wrong clause count")
    flag("--json", action="store_true", help='one object: {"seed": ..., "samples": [[1, -2, ...], ...]}')

"""Fault trees and the reliability of networks, which decision diagrams count, and our kernel beside a library's."""

import itertools
import time
from importlib import metadata, util
from statistics import geometric_mean, median

import satsplit
from benchmarks.boards import Board
from benchmarks.public import NATURAL, PUBLIC, skipped, true_log10s
from satsplit.sat.dimacs import load
from satsplit.sat.methods.diagram._diagram import Diagram
from satsplit.sat.methods.diagram.method import MOST_NODES
from satsplit.sat.methods.diagram.programs import Program, circuit_programs
from satsplit.sat.simplify.reduction import split
from satsplit.sat.structure.structure import Structure

TITLE = "Fault trees and networks"
FOLDER, SECONDS = PUBLIC / "fault-trees", 20
HELD_OUT = ("edfpa15", "das9207", "isp", "elf")
# The diagrams that are timed in both kernels have at least this many nodes. Smaller ones would time Python's calls.
LARGE = 50_000


def grid(side: int, probability: float) -> satsplit.Result:
    """Count the ways in which failed links cut apart the opposite corners of a grid."""
    cells = [range(row * side, (row + 1) * side) for row in range(side)]
    links = [link for line in (*cells, *zip(*cells, strict=True)) for link in itertools.pairwise(line)]
    first = len(links) + 1
    clauses = [[first], [1 - first - side * side]]
    for link, (a, b) in enumerate(links, 1):
        clauses += [[-link, -first - a, first + b], [-link, -first - b, first + a]]
    weights = {x: probability if x > 0 else 1 - probability for link in range(1, first) for x in (link, -link)}
    return satsplit.count(clauses, weights=weights, projection=range(1, first), workers=1, time_limit=SECONDS)


def seconds_in_library(program: Program) -> float:
    """Build a circuit's diagram in OxiDD, by the same operations in the same order as our kernel."""
    from oxidd.bcdd import BCDDManager

    started = time.perf_counter()
    manager = BCDDManager(2 * MOST_NODES, 1 << 21, 1)
    registers = [manager.true(), *map(manager.var, manager.add_vars(len(program.variables)))]
    for operands in program.operands:
        result = manager.true()
        functions = [registers[x] if x > 0 else ~registers[-x] for x in operands]
        for function in sorted(functions, key=lambda each: each.node_level() or 0)[::-1]:
            result &= function
        registers.append(result)
    return time.perf_counter() - started


def beside_library(names: list[str]) -> str:
    if not util.find_spec("oxidd"):
        return "OxiDD is not installed, so the kernel was not compared with it."
    ratios = []
    for name in names:
        formula = max((part.formula for part in split(load(FOLDER / name), lambda: None).parts), key=lambda f: f.size)
        for program in circuit_programs(Structure(formula, lambda: None).netlist):
            started, diagram = time.perf_counter(), Diagram(program, MOST_NODES, lambda: None)
            diagram.advance(10**9)
            if diagram.finished and diagram.nodes >= LARGE:
                ratios.append((time.perf_counter() - started) / seconds_in_library(program))
    return (
        f"On {len(ratios)} diagrams of these trees with over {LARGE:,} nodes, our kernel takes "
        f"{geometric_mean(ratios or [1]):.2f} of the time of OxiDD {metadata.version('oxidd')} for the same "
        "operations on one thread, as a geometric mean."
    )


def run(quick: bool = False) -> str:
    if not FOLDER.is_dir():
        return skipped(TITLE)
    names = list(true_log10s(FOLDER))[: 2 if quick else None]
    board = Board(FOLDER, SECONDS, names, (), ())
    near = board.seconds(board.own)
    exact = [name for name in near if board.own[name].status == "exact"]
    held_out = [name for name in names if name.startswith(HELD_OUT)]
    rows = []
    for side in (4, 6) if quick else (4, 6, 8, 9):
        results = [grid(side, probability) for probability in (1e-6, 0.01, 0.5, 0.9, 0.999, 0.999999)]
        exactly = sum(result.status == "exact" for result in results)
        rows.append(f"| {side} x {side} | {exactly} of {len(results)} | {max(r.seconds for r in results):.2f} |")
    voting = satsplit.count(NATURAL / "voting-gate.cnf.xz", workers=1)
    return "\n".join(
        [
            f"## {TITLE}",
            "",
            f"Of {len(names)} fault trees of the Aralia set (Antoine Rauzy's, as distributed with SCRAM), {len(near)} "
            f"are answered and {len(exact)} exactly, as whole processes on one core. The median takes "
            f"{median(near.values()):.2f} s, and the slowest {max(near.values()):.1f} s. Of the {len(held_out)} that "
            f"steered no tuning, {len(set(held_out) & set(exact))} are exact. A voting gate of 6 in 40, by a "
            f"sequential counter, is `{voting.status}` in {voting.seconds:.2f} s.",
            "",
            "Whether opposite corners of a grid are cut apart, at six link probabilities from 1e-6 to 0.999999:",
            "",
            "| Grid | Exact | Most seconds |",
            "|---|---:|---:|",
            *rows,
            "",
            beside_library([name for name in names if "rare" not in name]),
        ]
    )

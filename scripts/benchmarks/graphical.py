"""Graphical models, as UAI files and as weighted CNF, beside two counters and two libraries for inference."""

import json
import math
import subprocess
import sys
import tempfile
import time
from importlib import metadata, util
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import satsplit
from benchmarks._inference import tables_of
from benchmarks.public import PUBLIC, aside, is_near, skipped, true_log10s, verdict
from benchmarks.tools import answer, one_core, own_answer, version
from benchmarks.uai_as_cnf import encode
from satsplit.sat.dimacs import Amendments, load
from satsplit.sat.factors._factors import Query
from satsplit.sat.methods.elimination import policy
from satsplit.sat.structure.factoring import Factoring

TITLE = "Graphical models"
FOLDER, SECONDS = PUBLIC / "graphical", 20
LIBRARIES = {"pgmpy": "pgmpy", "pyAgrum": "pyagrum"}
# The number of table entries from which an elimination is timed for its throughput. Smaller ones are mostly overhead.
LARGE = 1e7


def is_held_out(name: str) -> bool:
    """Return whether a file steered no tuning."""
    named = ("CSP_13.uai", "bn-link-sbk.cnf.xz", "bn-munin2-sbk.cnf.xz")
    return name in named or (name.endswith(".uai") and int(name[-6:-4]) % 4 == 2)


def inferred(tool: str, name: str) -> tuple[float, float] | None:
    """Return a tool's seconds on a UAI file, as a whole process and after its imports, or None without an answer."""
    files = str(FOLDER / name), f"{FOLDER / name}.evid"
    command = [sys.executable, "-P", str(Path(__file__).with_name("_inference.py")), tool, *files]
    started = time.perf_counter()
    try:
        done = subprocess.run(command, capture_output=True, timeout=SECONDS, preexec_fn=one_core, check=True)
    except subprocess.SubprocessError:
        return None
    whole, printed = time.perf_counter() - started, json.loads(done.stdout)
    if tool == "satsplit":
        is_right = is_near(printed["found"], true_log10s(FOLDER)[name])
    else:
        ours = satsplit.marginals(files[0], evidence=files[1]).value[tables_of(*files)[1]]
        is_right = np.allclose(printed["found"], ours, atol=1e-6)
        if not is_right:
            aside(f"{tool} has {printed['found']} on {name}, and we have {ours}")
    return (whole, printed["seconds"]) if is_right else None


def tally(duels: dict[str, list]) -> str:
    return ", ".join(f"{peer} {len(pairs)}" for peer, pairs in duels.items())


def throughput(names: list[str]) -> str:
    """Time the elimination alone on the larger models, and a copy of memory."""
    rates = []
    for name in names:
        formula = load(FOLDER / name, Amendments(evidence=f"{FOLDER / name}.evid"))
        factoring = Factoring(formula, lambda: None, weighted=True, for_marginals=False)
        while factoring.next_effort < 0.1:
            factoring.improve()
        if (plan := factoring.plan(Query.COUNT, policy.MOST_BYTES / 8)) and plan.entries >= LARGE:
            rates.append(plan.entries / _least_seconds(plan.count))
    source = np.ones(1 << 26)
    target = source.copy()
    bandwidth = 2 * source.nbytes / _least_seconds(lambda: np.copyto(target, source))
    rate = geometric_mean(rates or [math.nan])
    return (
        f"On the {len(rates)} models with over {LARGE:,.0f} table entries, elimination visits {rate / 1e9:.1f} billion "
        f"entries a second, as a geometric mean ({min(rates, default=0) / 1e9:.2f} to "
        f"{max(rates, default=0) / 1e9:.1f}). A copy of 512 MB moves {bandwidth / 1e9:.0f} GB a second here, counting "
        f"reads and writes. At one double for each entry, elimination thus runs at {8 * rate / bandwidth:.0%} "
        "of the memory's bandwidth."
    )


def _least_seconds(work) -> float:
    times = []
    for _ in range(3):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def run(quick: bool = False) -> str:
    if not FOLDER.is_dir():
        return skipped(TITLE)
    truths = dict(list(true_log10s(FOLDER).items())[1:2] if quick else true_log10s(FOLDER))
    counters = [peer for peer in ("Ganak", "d4") if version(peer)]
    libraries = [name for name, module in LIBRARIES.items() if util.find_spec(module)]
    own: dict[str, dict] = {"UAI files": {}, "The same as CNF": {}, "Networks as CNF": {}}
    # For each peer, the pairs of our seconds and its seconds on the files that it answers.
    duels: dict[str, list] = {peer: [] for peer in counters + libraries}
    with tempfile.TemporaryDirectory() as scratch:
        for name, truth in truths.items():
            path, row = FOLDER / name, "Networks as CNF"
            if name.endswith(".uai"):
                evidence = Path(f"{path}.evid")
                own["UAI files"][name] = own_answer(sys.executable, path, SECONDS, flags=("--evidence", str(evidence)))
                ours = inferred("satsplit", name) or (SECONDS, SECONDS)
                for library in libraries:
                    if theirs := inferred(library, name):
                        duels[library].append((ours, theirs))
                text, path, row = encode(path.read_text(), evidence.read_text()), Path(scratch, name), "The same as CNF"
                path.write_text(text)
            own[row][name] = counted = answer("satsplit", path, SECONDS)
            for counter in counters:
                if is_near((theirs := answer(counter, path, SECONDS)).log10, truth):
                    duels[counter].append(((counted.seconds,), (theirs.seconds,)))
            aside(f"{name}: {counted.status} in {counted.seconds:.2f} s; the peers' answers so far: {tally(duels)}")

    lines = [
        f"## {TITLE}",
        "",
        "Partition-function problems of the UAI 2014 competition (collected by Rina Dechter's group), and networks of "
        "Marco Scutari's bnlearn repository with evidence, in two encodings. Each run is a whole process on one core, "
        f"at default settings, with {SECONDS} s to come within 20%. The files that were held out steered no tuning.",
        "",
        "| Form | Files | Answered | Exact | Held out | Of those, exact | Median seconds | Most seconds |",
        "|---|" + "---:|" * 7,
    ]
    for form, answers in own.items():
        near = {name: found for name, found in answers.items() if is_near(found.log10, truths[name])}
        exact = [name for name, found in near.items() if found.status == "exact"]
        seconds = [found.seconds for found in answers.values()] or [math.nan]
        lines.append(
            f"| {form} | {len(answers)} | {len(near)} | {len(exact)} | {sum(map(is_held_out, answers))} | "
            f"{sum(map(is_held_out, exact))} | {np.median(seconds):.2f} | {max(seconds):.1f} |"
        )
    lines += [
        "",
        "Ganak and d4 get every file as CNF, through their Python bindings, and are compared with our runs on the CNF. "
        "pgmpy's variable elimination and pyAgrum's junction tree get the UAI files, and are asked for one posterior. "
        "The ratios are geometric means over the files that the peer answers.",
        "",
        "| Peer | Answered | Our time over its time | The same without the imports | It is quicker on |",
        "|---|---:|---:|---:|---:|",
    ]
    ratios = []
    for peer, pairs in duels.items():
        means = (
            [geometric_mean(ours[k] / theirs[k] for ours, theirs in pairs) for k in range(len(pairs[0][0]))]
            if pairs
            else []
        )
        ratios += means
        label = f"{peer} {metadata.version(LIBRARIES[peer])}" if peer in LIBRARIES else peer
        cells = [*(f"{mean:.2g}" for mean in means), "-", "-"][:2]
        quicker = sum(theirs[0] < ours[0] for ours, theirs in pairs)
        given = len(own["UAI files"]) if peer in LIBRARIES else len(truths)
        lines.append(f"| {label} | {len(pairs)} of {given} | {' | '.join(cells)} | {quicker} |")
    target = f"Target, at most half the time of each peer: {verdict(max(ratios, default=1) <= 0.5)}."
    return "\n".join([*lines, "", target, "", throughput(list(own["UAI files"]))])

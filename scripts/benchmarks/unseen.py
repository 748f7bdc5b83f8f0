"""Formulas that steered no tuning: fresh ones of standard families, and public files that were set aside."""

from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.boards import short
from benchmarks.fresh_formulas import FAMILIES, Fresh
from benchmarks.public import COMPETITION, MIXED, SET_ASIDE, aside, is_near, true_log10s
from benchmarks.release import RELEASE, release_python
from benchmarks.tools import MARGIN, Answer, answer, journalled, own_answer, version

TITLE = "Formulas that steered no tuning"
SECONDS, SEEDS = 20, (101, 102, 103, 104)
PEERS = ("Ganak", "ApproxMC")


def run(quick: bool = False) -> str:
    tools = ["satsplit", *([RELEASE] if release_python() else []), *filter(version, PEERS)]
    seeds, limit = ((1,), 2) if quick else (SEEDS, SECONDS)
    rows, checks, totals = [], [], dict.fromkeys(tools, 0)
    for title, family in FAMILIES.items():
        formulas = [family(seed) for seed in seeds]
        answers = [_answers(formula, tools, limit) for formula in formulas]
        aside(title, *map(str, answers))
        checks += [_agrees(formula, found) for formula, found in zip(formulas, answers, strict=True)]
        times = {tool: [found[tool].seconds for found in answers if tool in found] for tool in tools}
        totals = {tool: totals[tool] + len(times[tool]) for tool in tools}
        cells = (f"{len(seconds)} ({median(seconds):.1f} s)" if seconds else "0" for seconds in times.values())
        rows.append(f"| {title} | {' | '.join(cells)} |")
    return "\n".join(
        [
            f"## {TITLE}",
            "",
            f"Each tool has {SECONDS} s as a whole process on one core, at default settings. There are {len(seeds)} "
            "fresh formulas of each family, from `scripts/benchmarks/fresh_formulas.py`. Their families resemble some "
            "on which satsplit was tuned. A cell has the number answered, exactly or with an interval, and their "
            f"median time. {RELEASE} is the last release, and ApproxMC takes no weights.",
            "",
            f"| Family | {' | '.join(tools)} |",
            "|---|" + "---:|" * len(tools),
            *rows,
            f"| **All {len(checks)}** | {' | '.join(f'**{total}**' for total in totals.values())} |",
            "",
            f"A closed form or Ganak's exact count checks {len(checks) - checks.count(None)} of our answers, and "
            f"{checks.count(True)} of those are within 20%. The others have no known count.",
            "",
            *([] if quick else _set_aside()),
        ]
    )


def _answers(formula: Fresh, tools: list[str], limit: float) -> dict[str, Answer]:
    """Return the answers of the tools that have one in time."""
    with TemporaryDirectory() as folder:
        (path := Path(folder, "fresh.cnf")).write_text(formula.text)
        found = {tool: answer(tool, path, limit) for tool in tools if tool != RELEASE}
        if release := release_python():
            found[RELEASE] = own_answer(release, path, limit - MARGIN)
    return {t: a for t, a in found.items() if a.log10 is not None and a.status != "unreliable" and a.seconds <= limit}


def _agrees(formula: Fresh, found: dict[str, Answer]) -> bool | None:
    """Return whether our answer is within 20% of the truth, or None if either is missing."""
    truth = found["Ganak"].log10 if formula.log10 is None and "Ganak" in found else formula.log10
    return None if truth is None or "satsplit" not in found else is_near(found["satsplit"].log10, truth)


def _set_aside() -> list[str]:
    if not (COMPETITION.is_dir() and MIXED.is_dir()):
        return []
    answered, missed = [], []
    for folder in COMPETITION, MIXED:
        for name, truth in true_log10s(folder).items():
            if short(name) in SET_ASIDE:
                log10 = journalled("satsplit", folder / name, SECONDS).log10
                (answered if is_near(log10, truth) else missed).append(short(name))
    return [
        f"Of the public files below that satsplit missed before its latest methods were added, a random half was set "
        f"aside. It now answers **{len(answered)} of those {len(SET_ASIDE)}** ({', '.join(answered) or 'none'}). The "
        "other half steered the work, so expect the scores below to flatter it."
    ]

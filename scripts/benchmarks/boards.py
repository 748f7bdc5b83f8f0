"""What the scoreboards share: who answers which file within 20%, as a table, a plot and duels."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path

from benchmarks.public import ROOT, aside, is_near, true_log10s
from benchmarks.tools import PEERS, Answer, journalled, version

IMAGES = ROOT / "docs" / "images"
WIDEST_MISS = 1.5


class Board:
    """satsplit on all of `names`, and the peers that are installed on those `listed`."""

    def __init__(self, folder: Path, limit: float, names: Iterable[str], listed: Iterable[str], peers: Iterable[str]):
        self.limit, self.listed, self.truths = limit, list(listed), true_log10s(folder)
        self.peers = [peer for peer in peers if version(peer)]
        self.own = {name: journalled("satsplit", folder / name, limit) for name in names}
        self.answers = {"satsplit": {name: self.own[name] for name in self.listed}}
        self.answers |= {p: {name: journalled(p, folder / name, limit) for name in self.listed} for p in self.peers}
        self.solved = {tool: self.seconds(answers) for tool, answers in self.answers.items()}

    @property
    def versions(self) -> str:
        return ", ".join(f"{PEERS[peer]} {version(peer)}" for peer in self.peers) or "none is installed"

    def seconds(self, answers: Mapping[str, Answer]) -> dict[str, float]:
        """Of the answers within 20%."""
        return {name: answer.seconds for name, answer in answers.items() if is_near(answer.log10, self.truths[name])}

    def table(self) -> list[str]:
        lines = [
            f"| File | satsplit's status | satsplit over truth | {' | '.join(self.answers)} |",
            "|---|---|" + "---:|" * (len(self.answers) + 1),
        ]
        for name in self.listed:
            own = self.own[name]
            ratio = "-" if own.log10 is None else f"{10 ** (own.log10 - self.truths[name]):.3f}"
            times = " | ".join(_cell(answers[name], name in self.solved[t]) for t, answers in self.answers.items())
            lines.append(f"| {short(name)} | {own.status} | {ratio} | {times} |")
        totals = " | ".join(f"**{len(solved)}**" for solved in self.solved.values())
        return [*lines, f"| **Answered, of {len(self.listed)}** | | | {totals} |"]

    def duels(self) -> list[str]:
        def ahead(one: dict[str, float], two: dict[str, float]) -> list[str]:
            return [name for name in one if one[name] < two.get(name, math.inf)]

        own, lines = self.solved["satsplit"], []
        for peer in self.peers:
            other = self.solved[peer]
            losses = ahead(other, own)
            aside(f"{peer} is ahead on {', '.join(map(short, losses)) or 'none'}.")
            line = f"- satsplit answers before {peer} on {len(ahead(own, other))} files."
            if behind := {name: own[name] / other[name] for name in losses if name in own}:
                worst = max(behind, key=behind.__getitem__)
                line += (
                    f" {peer} is quicker on {len(behind)}, by up to {behind[worst]:.1f} times ({short(worst)}); the "
                    f"longest of those takes us {max(own[name] for name in behind):.1f} s."
                )
            if alone := [short(name) for name in losses if name not in own]:
                line += f" It answers {', '.join(alone)}, which we do not."
            lines.append(line)
        return lines

    def misses(self) -> str:
        near = self.seconds(self.own)
        return f"- Not answered: {', '.join(short(name) for name in self.own if name not in near) or 'none'}."

    def honesty(self) -> str:
        wrong = [short(name) for name, answer in self.own.items() if _is_confidently_wrong(answer, self.truths[name])]
        return (
            f"- Of the {len(self.own)} files run, `exact` and wrong, or with an interval that misses by a factor "
            f"{WIDEST_MISS}: {', '.join(wrong) or 'none'}."
        )

    def plot(self, name: str) -> str:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6.4, 3.8), layout="constrained")
        axes = figure.subplots()
        for tool, times in self.solved.items():
            counts = [*range(1, len(times) + 1), len(times)]
            axes.step([*sorted(times.values()), self.limit], counts, where="post", label=f"{tool} ({len(times)})")
        axes.set(xscale="log", xlabel="seconds, whole process on one core", ylim=(0, len(self.listed)))
        axes.set(ylabel=f"files answered within 20%, of {len(self.listed)}")
        axes.legend(loc="upper left")
        axes.grid(alpha=0.3)
        figure.savefig(IMAGES / name, dpi=110)
        return f"![Files answered against time](images/{name})"


def short(name: str) -> str:
    return name.removeprefix("mc2022_").partition(".cnf")[0].removesuffix(".dimacs")


def _is_confidently_wrong(answer: Answer, truth: float) -> bool:
    if answer.status == "exact":  # some published counts have six digits
        return answer.log10 is not None and not math.isclose(answer.log10, truth, rel_tol=1e-7, abs_tol=1e-5)
    if answer.status not in ("converged", "budget") or answer.low is None or answer.high is None:
        return False
    return max(answer.low - truth, truth - answer.high) > math.log10(WIDEST_MISS)


def _cell(answer: Answer, near: bool) -> str:
    if near:
        return f"{answer.seconds:.2f}"
    return {"failed": "failed", "unsupported": ""}.get(answer.status, "-" if answer.log10 is None else "off")

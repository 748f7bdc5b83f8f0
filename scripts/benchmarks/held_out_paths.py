"""Held-out processes with known hitting probabilities. They measure the estimators and must not be used to tune them.

Each maker returns (process, threshold, truth, keywords), for `satsplit.hitting_probability`. The event is that the
score reaches the threshold before the path stops, and a state that does both has reached it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse, stats
from scipy.sparse.linalg import splu


@dataclass
class Process:
    """A process whose paths all begin in one state."""

    origin: object
    step: Callable
    score: Callable
    stopped: Callable

    def start(self, n, rng):
        return np.repeat(np.asarray(self.origin)[None], n, axis=0)


def _itself(states):
    return states


def _never(states):
    return np.zeros(len(states), bool)


def _hits(steps, direct):
    """Solve hits = direct + steps @ hits. Diagonal pivots keep the signs, so tiny entries stay accurate."""
    matrix = sparse.csc_array(sparse.identity(len(direct)) - sparse.csc_array(steps))
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve(direct)


def _hits_within(steps, direct, horizon):
    hits = np.zeros(len(direct))
    for _ in range(horizon):
        hits = direct + steps @ hits
    return hits


def _jump_truth(rates, jumps, start, score, stopped, threshold, shape):
    """Solve a jump chain on a box of states, without the jumps that leave the box."""
    states = np.indices(shape).reshape(len(shape), -1).T
    hit, targets = score(states) >= threshold, states[:, None] + jumps
    speeds = rates(states) * ((targets >= 0) & (targets < shape)).all(axis=2) * (~hit & ~stopped(states))[:, None]
    rows, kinds = speeds.nonzero()
    columns = np.ravel_multi_index(targets[rows, kinds].T, shape)
    steps = sparse.csr_array((speeds[rows, kinds] / speeds.sum(axis=1)[rows], (rows, columns)), (len(states),) * 2)
    return _hits(steps, hit * 1.0)[np.ravel_multi_index(start, shape)]


def _legendre_rule(low, high, nodes):
    points, weights = np.polynomial.legendre.leggauss(nodes)
    return low + (points + 1) * (high - low) / 2, weights * (high - low) / 2


def pareto_ruin(index=4.5, premium=3, capital=300, dividend=30):
    """An insurer with rounded-up Pareto claims is ruined before its gains reach a dividend barrier.
    The state is the net loss, and the truth is a linear solve."""
    claim = stats.lomax(index, scale=5)

    def step(losses, rng):
        return losses + np.ceil(5 * rng.pareto(index, len(losses))) - premium

    losses = np.arange(1 - dividend, capital)
    needed = losses - losses[:, None] + premium
    hits = _hits(claim.sf(needed - 1) - claim.sf(needed), claim.sf(capital - losses + premium - 1))
    return Process(0.0, step, _itself, lambda losses: losses <= -dividend), capital, hits[dividend - 1], {}


def lognormal_workload(spread=0.8, gap=2.2, threshold=90, cells=800):
    """The wait in a queue with regular arrivals and lognormal jobs gets long within one busy period.
    The truth solves the integral equation on cells, at two widths with Richardson's extrapolation."""
    job = stats.lognorm(spread)

    def step(waits, rng):
        return waits + job.rvs(len(waits), random_state=rng) - gap

    def solve(count):
        edges = np.linspace(0, threshold, count + 1)
        tails = job.sf(edges - np.r_[1, (edges[1:] + edges[:-1]) / 2][:, None] + gap)
        steps = tails[:, :-1] - tails[:, 1:]
        return tails[0, -1] + steps[0] @ _hits(steps[1:], tails[1:, -1])

    truth = (4 * solve(2 * cells) - solve(cells)) / 3
    return Process(1.0, step, _itself, lambda waits: waits <= 0), threshold, truth, {}


def price_with_crashes(chance=2e-4, threshold=0.9, days=60, nodes=500):
    """A logarithmic loss with normal daily moves and rare normal crashes touches a barrier within a horizon.
    The truth iterates the integral equation by Gauss-Legendre quadrature."""
    volatility, crash, spread = 0.015, 0.12, 0.05

    def step(losses, rng):
        losses = losses + rng.normal(0, volatility, len(losses))
        crashed = rng.random(len(losses)) < chance
        losses[crashed] += rng.normal(crash, spread, crashed.sum())
        return losses

    calm, wild = stats.norm(0, volatility), stats.norm(crash, np.hypot(volatility, spread))
    points, weights = _legendre_rule(-0.8, threshold, nodes)
    points, weights = np.r_[0, points], np.r_[0, weights]
    moves = points - points[:, None]
    steps = ((1 - chance) * calm.pdf(moves) + chance * wild.pdf(moves)) * weights
    direct = (1 - chance) * calm.sf(threshold - points) + chance * wild.sf(threshold - points)
    return Process(0.0, step, _itself, _never), threshold, _hits_within(steps, direct, days)[0], {"horizon": days}


def buffer_with_surges(surge=1e-6, size=120):
    """A buffer overflows before it empties, where Poisson traffic is quiet, busy or, rarely, above the service rate.
    The score ignores the regime, and the truth is a linear solve."""
    switches = np.array([[0.95, 0.05, 0], [0.2 - surge, 0.8, surge], [0, 0.1, 0.9]])
    means, served = np.array([2.0, 3.5, 6.0]), 4

    def step(states, rng):
        regimes = states[:, 1].copy()
        for regime, chances in enumerate(switches):
            members = states[:, 1] == regime
            regimes[members] = rng.choice(3, members.sum(), p=chances)
        return np.c_[np.maximum(states[:, 0] + rng.poisson(means[regimes]) - served, 0), regimes]

    levels = np.arange(1, size)
    arrivals = stats.poisson.pmf(levels - levels[:, None] + served, means[:, None, None])
    steps = np.einsum("rs,sij->risj", switches, arrivals).reshape(3 * len(levels), -1)
    direct = switches @ stats.poisson.sf(size - levels + served - 1, means[:, None])
    process = Process([3, 0], step, lambda states: states[:, 0], lambda states: states[:, 0] == 0)
    return process, size, _hits(steps, direct.ravel())[2], {}


def disk_group_loss(failure=1e-4, overheating=1e-5, disks=14, lost=5, days=90):
    """An erasure-coded group loses too many disks within a horizon, with repairs and rare spells of failed cooling.
    The truth is a dynamic programme over the disks that are down and the cooling."""
    failures, repair = np.array([failure, 40 * failure]), 0.5
    changes = np.array([overheating, 0.3])

    def step(states, rng):
        down, hot = states.T
        down = down + rng.binomial(disks - down, failures[hot]) - rng.binomial(down, repair)
        return np.c_[down, hot ^ (rng.random(len(states)) < changes[hot])]

    steps, direct, counts = np.zeros((2, lost, 2, lost)), np.zeros((2, lost)), np.arange(disks + 1)
    for hot, down in np.ndindex(2, lost):
        law = np.convolve(
            stats.binom.pmf(counts, disks - down, failures[hot]), stats.binom.pmf(counts, down, 1 - repair)
        )
        steps[hot, down, hot], steps[hot, down, 1 - hot] = np.outer([1 - changes[hot], changes[hot]], law[:lost])
        direct[hot, down] = law[lost:].sum()
    truth = _hits_within(steps.reshape(2 * lost, -1), direct.ravel(), days)[0]
    return Process([0, 0], step, lambda states: states[:, 0], _never), lost, truth, {"horizon": days}


def plant_with_one_repairer(scale=1e-3):
    """A plant loses every unit of some kind before all are repaired, by one repairer with priorities.
    The kinds differ in number and reliability, failures can take a second unit, and the truth is a linear solve."""
    counts, failures, repairs = np.array([6, 4, 3]), scale * np.array([3, 0.3, 0.01]), np.array([1, 0.5, 2])
    unit = np.eye(3, dtype=int)
    jumps, origin = np.r_[unit, 2 * unit[:1], -unit], [1, 0, 0]

    def rates(down):
        failing = (counts - down) * failures
        repairing = (down > 0) & ((down > 0).cumsum(axis=1) == 1)
        return np.c_[failing, 1e-3 * failing[:, 0] * (down[:, 0] <= counts[0] - 2), repairing * repairs]

    def step(down, rng):
        sums = rates(down).cumsum(axis=1)
        return down + jumps[(rng.random((len(down), 1)) * sums[:, -1:] < sums).argmax(axis=1)]

    def score(down):
        return (down / counts).max(axis=1)

    def stopped(down):
        return ~down.any(axis=1)

    truth = _jump_truth(rates, jumps, origin, score, stopped, 1, tuple(counts + 1))
    return Process(origin, step, score, stopped), 1, truth, {}


def rework_network(size=30, longest_first=150):
    """The second of two stations, which sends some jobs back to the first, overflows before both are empty.
    The score ignores the slower first station, and the truth is a linear solve with that queue cut far out."""
    from satsplit.paths import JumpProcess

    jumps, origin = np.array([[1, 0], [-1, 1], [0, -1], [1, -1]]), [1, 0]

    def rates(queues):
        servers, busy = np.minimum(queues[:, 0], 2), queues[:, 1] > 0
        return np.c_[np.ones(len(queues)), 1.1 * servers, 2.4 * busy, 0.6 * busy]

    def score(queues):
        return queues[:, 1]

    def stopped(queues):
        return ~queues.any(axis=1)

    truth = _jump_truth(rates, jumps, origin, score, stopped, size, (longest_first, size + 1))
    return JumpProcess(rates, jumps, start=origin, score=score, stopped=stopped), size, truth, {}


def protein_burst(threshold=110, most_rna=40):
    """A gene that has just switched on makes many proteins before it is off and its RNA is gone.
    The score ignores the promoter and the RNA, and the truth is a linear solve with the RNA cut far out."""
    from satsplit.paths import JumpProcess

    jumps = np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [0, 0, -1]])
    origin = [1, 0, 0]

    def rates(states):
        on, rna, protein = states.T
        return np.c_[0.1 * (1 - on), 0.5 * on, 2.0 * on, 1.0 * rna, 3.0 * rna, 0.25 * protein]

    def score(states):
        return states[:, 2]

    def stopped(states):
        return ~states[:, :2].any(axis=1)

    truth = _jump_truth(rates, jumps, origin, score, stopped, threshold, (2, most_rna, threshold + 1))
    return JumpProcess(rates, jumps, start=origin, score=score, stopped=stopped), threshold, truth, {}


def superspreading_outbreak(mean=0.6, dispersion=0.2, cases=600):
    """A subcritical outbreak with negative binomial offspring reaches many cases in all.
    The truth sums Dwass's formula for the total progeny."""

    def step(states, rng):
        new = rng.poisson(rng.gamma(dispersion * states[:, 0], mean / dispersion))
        return np.c_[new, states[:, 1] + new]

    totals = np.arange(cases, cases + 20_000)
    truth = (stats.nbinom.pmf(totals - 1, dispersion * totals, dispersion / (dispersion + mean)) / totals).sum()
    return Process([1, 1], step, lambda states: states[:, 1], lambda states: states[:, 0] == 0), cases, truth, {}


def reed_frost_epidemic(people=150, reproduction=0.6, cases=90):
    """A chain-binomial epidemic in a closed group infects most of it, against the depletion of susceptibles.
    The truth is a dynamic programme over the cases so far and the newest generation."""
    escape = 1 - reproduction / people

    def step(states, rng):
        new = stats.binom.rvs(people - states[:, 1], 1 - escape ** states[:, 0], size=len(states), random_state=rng)
        return np.c_[new, states[:, 1] + new]

    hits, infection = np.zeros((cases, cases)), 1 - escape ** np.arange(cases)
    for total in range(cases - 1, 0, -1):
        new = np.arange(1, cases - total)
        onward = stats.binom.pmf(new, people - total, infection[:, None]) @ hits[new, total + new]
        hits[:, total] = onward + stats.binom.sf(cases - total - 1, people - total, infection)
    return Process([1, 1], step, lambda states: states[:, 1], lambda states: states[:, 0] == 0), cases, hits[1, 1], {}


def resistant_lineage(mutation=1e-8, threshold=40):
    """A declining population grows large, by luck or through a rare mutant that thrives.
    The score is the whole population, and the truth is a linear solve."""
    from satsplit.paths import JumpProcess

    jumps, origin = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]), [3, 0]

    def rates(cells):
        wild, mutant = cells.T
        return np.c_[0.6 * (1 - mutation) * wild, 1.0 * wild, 0.6 * mutation * wild + 1.3 * mutant, 1.0 * mutant]

    def score(cells):
        return cells.sum(axis=1)

    def stopped(cells):
        return ~cells.any(axis=1)

    truth = _jump_truth(rates, jumps, origin, score, stopped, threshold, (threshold + 1,) * 2)
    return JumpProcess(rates, jumps, start=origin, score=score, stopped=stopped), threshold, truth, {}


def autoregressive_peak(memory=0.9, threshold=19, horizon=50, nodes=250):
    """A Gaussian autoregression, with light tails, crosses a high level within a horizon.
    The truth iterates the integral equation by Gauss-Legendre quadrature."""

    def step(levels, rng):
        return memory * levels + rng.standard_normal(len(levels))

    points, weights = _legendre_rule(-20, threshold, nodes)
    points, weights = np.r_[0, points], np.r_[0, weights]
    steps = stats.norm.pdf(points - memory * points[:, None]) * weights
    truth = _hits_within(steps, stats.norm.sf(threshold - memory * points), horizon)[0]
    return Process(0.0, step, _itself, _never), threshold, truth, {"horizon": horizon}


def defect_chart_false_alarm(batch=50, p=0.04, allowance=3, threshold=60):
    """A cumulative-sum chart of binomial defect counts, with light tails, goes from its head start to an alarm
    before it returns to zero. The truth is a linear solve."""
    defects, head_start = stats.binom(batch, p), 2

    def step(sums, rng):
        return np.maximum(sums + rng.binomial(batch, p, len(sums)) - allowance, 0)

    sums = np.arange(1, threshold)
    hits = _hits(defects.pmf(sums - sums[:, None] + allowance), defects.sf(threshold - sums + allowance - 1))
    return Process(head_start, step, _itself, lambda sums: sums == 0), threshold, hits[head_start - 1], {}


PROBLEMS: dict[str, Callable[[], tuple]] = {
    maker.__name__: maker
    for maker in [
        pareto_ruin,
        lognormal_workload,
        price_with_crashes,
        buffer_with_surges,
        disk_group_loss,
        plant_with_one_repairer,
        rework_network,
        protein_burst,
        superspreading_outbreak,
        reed_frost_epidemic,
        resistant_lineage,
        autoregressive_peak,
        defect_chart_false_alarm,
    ]
}

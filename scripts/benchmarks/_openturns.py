"""OpenTURNS's subset sampling and cross-entropy sampler, on a NumPy score."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# Larger blocks wreck the accuracy of subset sampling.
SUBSET_SAMPLES, CROSS_ENTROPY_SAMPLES, BLOCK = 10_000, 2000, 1000
MOST_CALLS = 10**6


class Outcome(NamedTuple):
    estimate: float  # NaN if the run did not end
    half_width: float  # of its 95% interval
    calls: int
    seconds: float


def subset(score: Callable, threshold: float, inputs, event: str, seed: int, proposal_range: float = 2.0) -> Outcome:
    def algorithm(ot, failure):
        sampling = ot.SubsetSampling(failure, proposal_range, 0.1)
        sampling.setMinimumProbability(1e-300)
        return sampling

    return _run(algorithm, SUBSET_SAMPLES, MOST_CALLS, score, threshold, inputs, event, seed)


def cross_entropy(score: Callable, threshold: float, inputs, event: str, seed: int) -> Outcome:
    def algorithm(ot, failure):
        return ot.StandardSpaceCrossEntropyImportanceSampling(failure)

    return _run(algorithm, CROSS_ENTROPY_SAMPLES, 50 * CROSS_ENTROPY_SAMPLES, score, threshold, inputs, event, seed)


def _run(make, samples: int, most_calls: int, score, threshold, inputs, event: str, seed: int) -> Outcome:
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    ot.TBB.SetThreadsNumber(1)
    ot.RandomGenerator.SetSeed(seed)
    law, calls = _law(ot, inputs), 0

    def counted(sample):
        nonlocal calls
        if (calls := calls + len(sample)) > most_calls:
            raise RuntimeError("too many calls")
        return np.asarray(score(np.asarray(sample)), dtype=float)[:, np.newaxis]

    output = ot.CompositeRandomVector(
        ot.PythonFunction(law.getDimension(), 1, func_sample=counted), ot.RandomVector(law)
    )
    comparison = ot.LessOrEqual() if event == "<=" else ot.GreaterOrEqual()
    algorithm = make(ot, ot.ThresholdEvent(output, comparison, float(threshold)))
    algorithm.setBlockSize(BLOCK)
    algorithm.setMaximumOuterSampling(samples // BLOCK)
    started = time.process_time()
    try:
        algorithm.run()
    except (RuntimeError, TypeError, ValueError):  # the forms that its own exceptions take
        return Outcome(math.nan, math.nan, min(calls, most_calls), time.process_time() - started)
    seconds, result = time.process_time() - started, algorithm.getResult()
    return Outcome(result.getProbabilityEstimate(), result.getConfidenceLength(0.95) / 2, calls, seconds)


def _law(ot, inputs):
    if isinstance(inputs, int):
        return ot.Normal(inputs)
    families = {"expon": ot.Exponential, "poisson": ot.Poisson}
    return ot.JointDistribution([families[law.dist.name](*law.args) for law in inputs])

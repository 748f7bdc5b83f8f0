"""Held-out events with known probabilities. They measure the estimators and must not be used to tune them.

Each maker returns (score, threshold, inputs, truth, keywords), for `satsplit.probability`. The event is
`score(x) >= threshold`. Truths add up positive terms, so that they stay accurate however small they are.
"""

from collections.abc import Callable
from functools import reduce
from itertools import pairwise

import numpy as np
from scipy import linalg, special, stats

NORMAL = stats.norm()


def _any_of(chances, axis=None):
    """The chance of at least one of several independent events."""
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log1p(-np.asarray(chances)).sum(axis=axis))


def _normal_rule(nodes=1201, reach=15):
    """Points and weights of the trapezoid rule for a mean over one standard normal."""
    points, width = np.linspace(-reach, reach, nodes, retstep=True)
    return points, NORMAL.pdf(points) * width


def _enumerated(fails, chances):
    """The total chance of the patterns of independent faults for which `fails` holds."""
    patterns = (np.arange(2 ** len(chances))[:, None] >> np.arange(len(chances)) & 1).astype(bool)
    return np.where(patterns[fails(patterns) > 0], chances, 1 - chances).prod(axis=1).sum()


def _weighted_sum_law(weights, chances):
    """The mass function of a sum of integer weights, each present independently. Chances may have further axes."""
    law = np.zeros((sum(weights) + 1, *np.shape(chances)[1:]))
    law[0] = 1
    for weight, chance in zip(weights, chances, strict=True):
        law = law * (1 - chance) + np.roll(law, weight, axis=0) * chance
    return law


def cooling_fault_tree(power=1.0):
    """Three cooling trains and a steam-driven pump all fail, with common causes and chances from 1e-10 to 0.05.
    The score is pass or fail, and the truth enumerates the 17 basic events."""
    from satsplit.scores import Faults

    pumps, valves, diesels = [2e-3, 3e-3, 1e-3], [3e-4, 1e-4, 5e-4], [2e-2, 3e-2, 5e-2]
    chances = np.array([*pumps, *valves, *diesels, 1e-3, 2e-8, 3e-5, 1e-5, 1e-2, 4e-4, 1e-10, 2e-6]) ** power

    def score(x):
        grid, all_pumps, all_diesels, first_two, turbine, battery, tank, intake = x[:, 9:].T
        unpowered = grid[:, None] & (x[:, 6:9] | (all_diesels | battery & intake)[:, None])
        trains = x[:, :3] | x[:, 3:6] | unpowered | all_pumps[:, None]
        trains[:, :2] |= first_two[:, None]
        return (trains.all(axis=1) & (turbine | battery) | tank) * 1.0

    return score, 1, Faults(chances.tolist()), _enumerated(score, chances), {}


def voted_trip_channels(power=1.0):
    """Three of four channels of twelve parts are lost, through their own parts or a supply that two of them share.
    The score counts lost channels, and the truth enumerates the channels and the common causes."""
    from satsplit.scores import Faults

    parts = np.outer([1, 0.5, 2, 1.3], np.geomspace(1e-8, 2e-5, 12)) ** power
    common = np.array([3e-9, 1e-9, 2e-13]) ** power

    def lost(channels, causes):
        return (channels | causes[:, [0, 0, 1, 1]] | causes[:, 2:]).sum(axis=1)

    def score(x):
        return lost(x[:, :48].reshape(-1, 4, 12).any(axis=2), x[:, 48:])

    truth = _enumerated(lambda x: lost(x[:, :4], x[:, 4:]) >= 3, np.r_[_any_of(parts, axis=1), common])
    return score, 3, Faults([*parts.ravel().tolist(), *common.tolist()]), truth, {}


def mesh_cut_off(power=1.0):
    """A three by three mesh of unequal links no longer joins a source on its left to a sink on its right.
    The score is pass or fail, and the truth enumerates the 18 links."""
    from satsplit.scores import Faults

    source, sink, mesh = 9, 10, np.arange(9).reshape(3, 3)
    links = [link for row in mesh for link in pairwise([source, *row, sink])]
    links += [link for column in mesh.T for link in pairwise(column)]
    chances = np.geomspace(1e-5, 2e-3, 18)[np.arange(18) * 7 % 18] ** power

    def score(x):
        up, reached = np.ascontiguousarray(~x.T), np.zeros((11, len(x)), bool)
        reached[source] = True
        for _ in range(10):
            for works, (a, b) in zip(up, links, strict=True):
                joined = works & (reached[a] | reached[b])
                reached[a] |= joined
                reached[b] |= joined
        return ~reached[sink] * 1.0

    return score, 1, Faults(chances.tolist()), _enumerated(score, chances), {}


def cluster_partition(nodes=9, p=0.02):
    """A fully linked cluster falls apart as its links fail; the score is pass or fail.
    The truth is Gilbert's recursion on the size of the first node's component."""
    rows, columns = np.triu_indices(nodes, 1)

    def score(x):
        reach = np.tile(np.eye(nodes), (len(x), 1, 1))
        reach[:, rows, columns] = reach[:, columns, rows] = 1 - x
        for _ in range(nodes.bit_length()):
            reach = np.minimum(reach @ reach, 1)
        return 1 - reach[:, 0].min(axis=1)

    apart = {}
    for n in range(1, nodes + 1):
        apart[n] = sum(special.comb(n - 1, k - 1) * (1 - apart[k]) * p ** (k * (n - k)) for k in range(1, n))
    return score, 1, [stats.bernoulli(p)] * len(rows), apart[nodes], {}


def undetected_crc_error(bits=48, p=2e-4):
    """Bit errors corrupt a frame and yet pass its CRC-8, which is neither graded nor monotone.
    The truth is a dynamic programme over the syndrome."""
    from satsplit.scores import Faults

    remainders = [1]
    for _ in range(bits - 1):
        shifted = remainders[-1] << 1
        remainders.append(shifted ^ 0x107 if shifted & 0x100 else shifted)

    def score(x):
        return (x.any(axis=1) & (np.bitwise_xor.reduce(x * np.array(remainders), axis=1) == 0)) * 1.0

    corrupt = np.zeros(256)
    for bit, remainder in enumerate(remainders):
        corrupt = (1 - p) * corrupt + p * corrupt[np.arange(256) ^ remainder]
        corrupt[remainder] += p * (1 - p) ** bit
    return score, 1, Faults([p] * bits), corrupt[0], {}


def reed_muller_decoding(length=16, noise=0.55):
    """Soft decoding of a first-order Reed-Muller code picks a wrong word in Gaussian noise; the score is pass or fail.
    The code is biorthogonal, so the truth is one quadrature over the sent word's correlation."""
    words = linalg.hadamard(length).astype(float)

    def score(x):
        correlations = (1 + noise * x) @ words
        return (np.abs(correlations[:, 1:]).max(axis=1) >= correlations[:, 0]) * 1.0

    points, weights = _normal_rule()
    beaten = 2 * NORMAL.sf(np.maximum(points + length**0.5 / noise, 0))
    return score, 1, length, weights @ _any_of([beaten] * (length - 1), axis=0), {}


def consecutive_pump_stations(count=80, run=8, p=1e-3):
    """Several neighbouring stations of a pipeline, older along the line, are down; the score is the longest run.
    The truth is a dynamic programme over the current run."""
    from satsplit.scores import Faults

    chances = p * np.linspace(0.5, 2, count)

    def score(x):
        totals = x.cumsum(axis=1)
        return (totals - np.maximum.accumulate(np.where(x, 0, totals), axis=1)).max(axis=1)

    law, truth = np.eye(run)[0], 0.0
    for chance in chances:
        truth += law[-1] * chance
        law = np.r_[law.sum() * (1 - chance), law[:-1] * chance]
    return score, run, Faults(chances.tolist()), truth, {}


def stake_weighted_quorum(count=40, power=1.0):
    """A third of the stake is offline, where larger validators are more reliable. The truth is a convolution."""
    from satsplit.scores import Faults

    stakes = np.ceil(60 / np.arange(1, count + 1) ** 0.7).astype(int)
    chances, threshold = (0.03 / stakes**1.5) ** power, int(stakes.sum()) // 3 + 1
    truth = _weighted_sum_law(stakes, chances)[threshold:].sum()
    return (lambda x: x @ stakes), threshold, Faults(chances.tolist()), truth, {}


def credit_portfolio(count=60, threshold=130):
    """The default loss of unequal loans under a one-factor Gaussian copula.
    The truth is a convolution given the factor, and a quadrature over the factor."""
    index = np.arange(count)
    exposures, loadings = 1 + index * 3 % 8, np.array([0.25, 0.35, 0.45])[index % 3]
    barriers, own = NORMAL.isf(np.geomspace(5e-4, 2e-2, count)), np.sqrt(1 - loadings**2)

    def score(x):
        return (loadings * x[:, :1] + own * x[:, 1:] > barriers) @ exposures

    points, weights = _normal_rule()
    law = _weighted_sum_law(exposures, NORMAL.sf((barriers[:, None] - np.outer(loadings, points)) / own[:, None]))
    return score, threshold, count + 1, law[threshold:].sum(axis=0) @ weights, {}


def insurance_event_table(threshold=1500):
    """A year's loss from Poisson counts of claims in eight sizes, from the daily to the very rare.
    The truth is Panjer's recursion."""
    sizes = np.array([1, 2, 5, 12, 30, 80, 200, 500])
    rates = np.array([40, 15, 4, 1, 0.2, 0.02, 2e-3, 1e-4])
    law = np.zeros(threshold + 8 * sizes[-1])
    law[0] = np.exp(-rates.sum())
    for total in range(1, len(law)):
        fits = sizes <= total
        law[total] = (rates * sizes)[fits] @ law[total - sizes[fits]] / total
    return (lambda x: x @ sizes), threshold, [stats.poisson(rate) for rate in rates], law[threshold:].sum(), {}


def generation_shortfall(demand=1300):
    """A normal demand exceeds the supply of 22 units, each out, derated or at full power.
    The truth convolves the units and sums the demand's tail over the supply."""
    kinds = [
        (2, [0, 200, 400], [0.01, 0.03, 0.96]),
        (8, [0, 90, 150], [0.005, 0.04, 0.955]),
        (12, [0, 20, 35, 50], [0.02, 0.01, 0.05, 0.92]),
    ]
    units = [stats.rv_discrete(values=(levels, chances))() for count, levels, chances in kinds for _ in range(count)]
    laws = [np.bincount(levels, chances) for count, levels, chances in kinds for _ in range(count)]
    supply, load = reduce(np.convolve, laws), stats.norm(demand, 50)
    truth = supply @ load.sf(np.arange(len(supply)))
    return (lambda x: x[:, -1] - x[:, :-1].sum(axis=1)), 0, [*units, load], truth, {}


def multi_state_flow_line(stages=6, machines=5, least=3, wear=1.0):
    """The slowest stage of a line, each of parallel four-state machines, falls to a trickle.
    The truth convolves each stage and joins the stages as independent."""
    laws = [np.r_[bad, 1 - bad.sum()] for bad in np.outer(np.linspace(1, 2, stages) * wear, [2e-4, 2e-3, 2e-2])]
    states = [stats.rv_discrete(values=(range(4), law))() for law in laws]

    def score(x):
        return -x.reshape(-1, stages, machines).sum(axis=2).min(axis=1)

    truth = _any_of([reduce(np.convolve, [law] * machines)[: least + 1].sum() for law in laws])
    return score, -least, [state for state in states for _ in range(machines)], truth, {}


def rotor_imbalance(blades=48, p=2e-3, threshold=7):
    """Blades shed a unit of mass, and losses on opposite sides cancel, so that a further fault can end the event.
    The score is the larger imbalance along two axes, and the truth convolves the four quadrants."""
    from satsplit.scores import Faults

    def score(x):
        shed = x.reshape(len(x), 4, -1).sum(axis=2)
        return np.abs(shed[:, :2] - shed[:, 2:]).max(axis=1)

    side = blades // 4
    law = stats.binom(side, p).pmf(np.arange(side + 1))
    axis = np.convolve(law, law[::-1])[np.abs(np.arange(-side, side + 1)) >= threshold].sum()
    return score, threshold, Faults([p] * blades), _any_of([axis, axis]), {}


def mast_in_mixed_winds(strength=9000.0):
    """Wind pressure breaks a mast, where the Gumbel wind depends on the kind of storm and rare icing widens the mast.
    The truth sums over the regimes a quadrature over the lognormal ratio of strength to drag."""
    chances, modes, scales = np.array([[0.9, 0.0995, 5e-4], [20, 22, 30], [2.0, 2.6, 4.0]])
    icing, widening, drag_spread, strength_spread = 2e-3, 1.8, 0.12, 0.1

    def score(x):
        storm = x[:, 0].astype(int)
        speed = np.maximum(modes[storm] + scales[storm] * x[:, 2], 0)
        return widening ** x[:, 1] * x[:, 3] * speed**2 / x[:, 4]

    points, weights = _normal_rule()
    ratios, truth = strength * np.exp(np.hypot(drag_spread, strength_spread) * points), 0.0
    for chance, width in [(1 - icing, 1), (icing, widening)]:
        truth += chance * weights @ stats.gumbel_r.sf(np.sqrt(ratios / width)[:, None], modes, scales) @ chances
    inputs = [stats.rv_discrete(values=(range(3), chances))(), stats.bernoulli(icing), stats.gumbel_r()]
    inputs += [stats.lognorm(drag_spread), stats.lognorm(strength_spread, scale=strength)]
    return score, 1, inputs, truth, {}


def welds_under_one_load(count=40, strength=4.5):
    """Any of many like welds, each with a lognormal strength and stress factor, yields under one lognormal load.
    The welds are independent given the load, so the truth is one quadrature."""
    shares, load, factor, material = np.linspace(0.9, 1, count), 0.1, 0.12, 0.14

    def score(x):
        return (x[:, :1] * shares * x[:, 1 : count + 1] / x[:, count + 1 :]).max(axis=1)

    points, weights = _normal_rule()
    each = NORMAL.sf((np.log(strength / shares) - load * points[:, None]) / np.hypot(factor, material))
    inputs = [stats.lognorm(load), *[stats.lognorm(factor)] * count, *[stats.lognorm(material, scale=strength)] * count]
    return score, 1, inputs, weights @ _any_of(each, axis=1), {}


def latency_with_one_slow_call(count=30, threshold=125):
    """A request passes many gamma stages and one lognormal call, and either kind can make it late.
    The truth is a quadrature of the gamma sum's tail over the lognormal."""
    points, weights = _normal_rule(30_001)
    truth = weights @ stats.gamma(2 * count).sf(threshold - 0.2 * np.exp(points))
    return (lambda x: x.sum(axis=1)), threshold, [stats.gamma(2)] * count + [stats.lognorm(1, scale=0.2)], truth, {}


def kendall_concordance(size=36, discordant=32):
    """The exact p-value of Kendall's rank correlation. The truth convolves the uniform digits of the Lehmer code."""
    from satsplit.scores import Permutation

    first, second = np.triu_indices(size, 1)

    def score(x):
        return (x[:, first] < x[:, second]).sum(axis=1)

    law = reduce(np.convolve, [np.full(n, 1 / n) for n in range(1, size + 1)])
    return score, len(first) - discordant, Permutation(size), law[: discordant + 1].sum(), {}


def skewed_two_sample_test(size=80, k=25, threshold=650):
    """A permutation test of one group's total, on skewed counts with ties.
    The truth counts the subsets by size and sum."""
    from satsplit.scores import Subset

    values = np.rint(8 * np.exp(NORMAL.ppf((np.arange(size) * 37 % size + 0.5) / size))).astype(int)
    ways = np.zeros((k + 1, values.sum() + 1))
    ways[0, 0] = 1
    for value in values:
        ways[1:] += np.roll(ways[:-1], value, axis=1)
    truth = ways[k, threshold:].sum() / special.comb(size, k)
    return (lambda x: values[x].sum(axis=1)), threshold, Subset(size, k), truth, {}


def gene_set_enrichment(size=2000, k=40, enrichment=0.65):
    """The two-sided running-sum statistic of a gene set in a ranked list, scaled to integers.
    The truth is a dynamic programme over the members met so far, absorbed at the threshold."""
    from satsplit.scores import Subset

    threshold, met = round(enrichment * k * (size - k)), np.arange(k + 1)

    def score(x):
        before = met[:-1] * size - x.astype(np.int64) * k
        return np.maximum(before + size - k, -before).max(axis=1)

    law, truth = np.eye(k + 1)[0], 0.0
    for seen in range(size):
        member = np.minimum((k - met) / (size - seen), 1)
        law = law * (1 - member) + np.roll(law * member, 1)
        beyond = np.abs(met * size - (seen + 1) * k) >= threshold
        truth += law[beyond].sum()
        law[beyond] = 0
    return score, threshold, Subset(size, k), truth, {}


def project_overrun(phases=8, crews=3, threshold=55):
    """Each phase of a project waits for its slowest crew, with exponential times from an own sampler and Gibbs moves.
    The total is a sum of exponentials, and the truth is its phase-type tail by uniformisation."""
    from satsplit.scores import Gibbs

    means = np.linspace(0.6, 1.4, phases)

    def sample(n, rng):
        return rng.exponential(means.repeat(crews), (n, phases * crews))

    def score(x):
        return x.reshape(-1, phases, crews).max(axis=2).sum(axis=1)

    rates = np.outer(1 / means, np.arange(1, crews + 1)).ravel()
    law, leaving, truth = np.eye(len(rates))[0], rates / rates.max(), 0.0
    for chance in stats.poisson(rates.max() * threshold).pmf(np.arange(int(2 * rates.max() * threshold) + 100)):
        truth += chance * law.sum()
        law = law * (1 - leaving) + np.r_[0, (law * leaving)[:-1]]
    return score, threshold, sample, truth, {"move": Gibbs()}


def student_portfolio(assets=10, freedom=8, threshold=30):
    """A linear loss on correlated multivariate Student returns, from an own sampler with random-walk moves.
    The loss is itself a scaled Student variable, which gives the truth."""
    from satsplit.scores import RandomWalk

    shape = linalg.toeplitz(0.6 ** np.arange(assets))
    root, precision, holdings = np.linalg.cholesky(shape), np.linalg.inv(shape), np.linspace(0.5, 1.5, assets) / assets

    def sample(n, rng):
        return rng.standard_normal((n, assets)) @ root.T / np.sqrt(rng.chisquare(freedom, (n, 1)) / freedom)

    def log_density(x):
        return -(freedom + assets) / 2 * np.log1p((x @ precision * x).sum(axis=-1) / freedom)

    truth = stats.t(freedom).sf(threshold / np.sqrt(holdings @ shape @ holdings))
    return (lambda x: -x @ holdings), threshold, sample, truth, {"move": RandomWalk(log_density)}


PROBLEMS: dict[str, Callable[[], tuple]] = {
    maker.__name__: maker
    for maker in [
        cooling_fault_tree,
        voted_trip_channels,
        mesh_cut_off,
        cluster_partition,
        undetected_crc_error,
        reed_muller_decoding,
        consecutive_pump_stations,
        stake_weighted_quorum,
        credit_portfolio,
        insurance_event_table,
        generation_shortfall,
        multi_state_flow_line,
        rotor_imbalance,
        mast_in_mixed_winds,
        welds_under_one_load,
        latency_with_one_slow_call,
        kendall_concordance,
        skewed_two_sample_test,
        gene_set_enrichment,
        project_overrun,
        student_portfolio,
    ]
}

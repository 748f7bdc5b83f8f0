"""Every distribution in SciPy's catalogue as an input: each tail is right, or is refused by name.

A value is judged by adaptive quadrature of the density (or a sum of the masses), which the product does not use,
and failing that by the distribution's own tail function.
"""

import math
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import integrate, special, stats
from scipy.stats._distr_params import distcont, distdiscrete

from satsplit import InputError
from satsplit.scores.inputs.distributions.transforms import marginal

# None of them is a point at which the product checks itself.
NORMALS = (2.1, 3.6, 4.6, 5.3, 6.1, 6.9, 8.3, 11.3, 19, 33)
TOLERANCE = 0.01  # in the logarithm of the tail
DEEP = 7.0
EXTRAS = [("vonmises", (6,)), ("vonmises", (100,)), ("zipf", (2.2,)), ("beta", (0.1, 0.1)), ("gamma", (0.01,))]


def integrated(law, value, sign, scale):
    """The logarithm of the density's integral from `value` outwards, in pieces that double."""
    end = (stats.vonmises_line(*law.args) if law.dist.name == "vonmises" else law).support()[sign > 0]
    top, total = law.logpdf(value), 0.0
    for _ in range(200):
        stop = end if abs(end - value) <= scale else value + sign * scale
        piece = abs(integrate.quad(lambda x: np.exp(law.logpdf(x) - top), value, stop, epsabs=0, epsrel=1e-4)[0])
        total, value, scale = total + np.nan_to_num(piece), stop, 2 * scale
        if stop == end or not piece > 1e-5 * total:
            break
    return top + np.log(total)


def is_right(law, transform, normal):
    sign, log = int(np.sign(normal)), special.log_ndtr(-abs(normal))
    value, further = transform(np.array([normal, normal + 1 / normal]))
    own = law.logsf if sign > 0 else law.logcdf
    if hasattr(law, "logpmf"):
        masses = law.logpmf(value + sign * np.arange(min(20 * abs(further - value) + 2000, 10**6)))
        cut = value - (sign < 0)
        bounds = special.logsumexp(masses[1:]), special.logsumexp(masses)
        return bounds[0] - TOLERANCE < log < bounds[1] + TOLERANCE or (
            own(cut) - TOLERANCE < log < own(cut - sign) + TOLERANCE
        )
    end = law.support()[sign > 0] if law.dist.name != "vonmises" else sign * math.pi
    if abs(end - value) <= 1e4 * np.spacing(abs(end)) or abs(value) < 1e-300:
        return True  # floats cannot come much nearer to the end
    return (
        abs(integrated(law, value, sign, abs(further - value)) - log) < TOLERANCE or abs(own(value) - log) < TOLERANCE
    )


def judge(entry):
    """The name, the standard normal value from which a tail is refused, and the values that are wrong."""
    name, arguments = entry
    if not isinstance(name, str):
        return None
    law = getattr(stats, name)(*arguments)
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        try:
            transform = marginal(law, "input")
        except InputError as error:
            assert name in str(error)
            return name, 0.0, []
        low, high = transform.verified
        normals = [sign * z for z in NORMALS for sign in (-1, 1) if low <= sign * z <= high]
        return name, min(-low, high), [z for z in normals if not is_right(law, transform, z)]


def run(quick: bool = False) -> str:
    entries = [*distcont[:8], *distdiscrete[:4]] if quick else [*distcont, *distdiscrete, *EXTRAS]
    with ProcessPoolExecutor() as pool:
        rows = list(filter(None, pool.map(judge, entries)))
    wrong = [f"{name} at {normals}" for name, _, normals in rows if normals]
    shallow = [f"`{name}` ({special.ndtr(-verified):.0e})" for name, verified, _ in rows if 0 < verified < DEEP]
    refused = [f"`{name}`" for name, verified, _ in rows if not verified]
    return "\n".join(
        [
            "## SciPy's distributions as inputs",
            "",
            f"{len(rows)} distributions: SciPy's catalogue with the parameters of its own tests, and {len(EXTRAS)} "
            "awkward ones. Both tails of each are compared with quadrature of the density, or else its own tail "
            f"function, at {len(NORMALS)} depths down to 1e-238.",
            "",
            f"- Off by more than {TOLERANCE:.0%} and not refused: {', '.join(wrong) or 'none'}.",
            f"- Served to 1e-238 or to the end of the support: {sum(edge >= NORMALS[-1] for _, edge, _ in rows)}.",
            f"- Served to 1e-12 at least: {sum(verified >= DEEP for _, verified, _ in rows)}.",
            f"- Refused by name beyond a larger tail: {', '.join(shallow) or 'none'}.",
            f"- Refused by name altogether: {', '.join(refused) or 'none'}.",
        ]
    )

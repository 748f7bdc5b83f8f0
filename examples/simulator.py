"""An external simulator that sometimes fails, on a process pool, with a checkpoint.

The simulator here is one line of awk: the deflection of a cantilever. It diverges under the heaviest loads, and a
beam that we cannot show to be safe counts as failed. Run this again with the same path, and it makes no new runs.
"""

import math
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from scipy import stats

import satsplit

PROGRAM = "BEGIN { if (load > 2200) exit 1; print load * span ^ 3 / (3 * stiffness) }"
INPUTS = {"load": stats.lognorm(0.2, scale=1000), "stiffness": stats.lognorm(0.1, scale=2e5), "span": 2.0}
LIMIT = 0.03  # metres


def deflection(beam):
    arguments = [word for name, value in beam.items() for word in ("-v", f"{name}={value}")]
    return float(subprocess.run(["awk", *arguments, PROGRAM], capture_output=True, check=True, timeout=60).stdout)


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool, tempfile.TemporaryDirectory() as folder:
        result = satsplit.probability(
            deflection,
            LIMIT,
            INPUTS,
            vectorized=False,
            executor=pool,
            on_error="event",
            max_calls=3000,
            time_limit=None,
            checkpoint=sys.argv[1] if sys.argv[1:] else Path(folder, "beam.ckpt"),
            rng=1,
        )
    print(result)
    too_far = stats.norm.sf(math.log(LIMIT * 3 * 2e5 / (1000 * 2**3)) / math.hypot(0.2, 0.1))
    print(f"Exact, were there no failed calls: {too_far:.3e}")

"""Runs an external simulator that sometimes fails, on a process pool and with a checkpoint.

The simulator here is one line of awk, which computes the deflection of a cantilever. It exits with an error under the
heaviest loads. `on_error="event"` counts those beams as failed, since they cannot be shown to be safe. The checkpoint
is in a temporary folder. With a permanent path instead, a run that was stopped would resume where it left off.
"""

import subprocess
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from scipy import stats

import satsplit

PROGRAM = "BEGIN { if (load > 2200) exit 1; print load * span ^ 3 / (3 * stiffness) }"
INPUTS = {"load": stats.lognorm(0.2, scale=1000), "stiffness": stats.lognorm(0.1, scale=2e5), "span": 2.0}
LIMIT = 0.03  # metres


def deflection(beam):
    """Run the simulator on one beam, and return its deflection in metres."""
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
            checkpoint=Path(folder, "beam.ckpt"),
            rng=1,
        )
    print(result)
    # The exact answer has two parts: the load is too heavy for the simulator, or the beam is too soft for the load.
    too_soft = INPUTS["load"].expect(lambda load: INPUTS["stiffness"].cdf(load * 2**3 / (3 * LIMIT)), ub=2200)
    exact = INPUTS["load"].sf(2200) + too_soft
    print(f"Exact: {exact:.3e}")

"""Uses a score that is written in C. It runs without the GIL, so threads can share the work. This needs a C compiler.

The score is the squared length of a vector of 10 standard normals, which has a chi-squared distribution.
"""

import ctypes
import os
import shlex
import subprocess
import tempfile
from pathlib import Path

from scipy import LowLevelCallable, stats

import satsplit

SOURCE = """
double squared_length(int n, double *x) {
    double total = 0;
    for (int i = 0; i < n; i++) total += x[i] * x[i];
    return total;
}
"""

with tempfile.TemporaryDirectory() as folder:
    source, library = Path(folder, "score.c"), Path(folder, "score.so")
    source.write_text(SOURCE)
    compiler = shlex.split(os.environ.get("CC", "cc"))
    subprocess.run([*compiler, "-O2", "-shared", "-fPIC", source, "-o", library], check=True)
    function = ctypes.CDLL(str(library)).squared_length
function.restype, function.argtypes = ctypes.c_double, (ctypes.c_int, ctypes.POINTER(ctypes.c_double))

result = satsplit.probability(LowLevelCallable(function), 60, inputs=10, workers=2, rng=1)
exact = stats.chi2.sf(60, 10)

print(result)
print(f"Exact: {exact:.3e}")

"""Estimates the logical error rate of a quantum memory, which is the probability that its decoder fails.

The memory is a surface code with 1,953 rare faults. At this level of noise, plain sampling would take a hundred billion
shots for an error of 10%. The example needs the packages stim and pymatching.
"""

import numpy as np
import pymatching
import stim
from scipy import sparse

import satsplit
from satsplit.scores import Faults

CHANNELS = (
    "after_clifford_depolarization",
    "after_reset_flip_probability",
    "before_measure_flip_probability",
    "before_round_data_depolarization",
)


def memory(distance=5, noise=3e-5):
    """Return the independent faults of the circuit, and a function that says whether the decoder fails on each row."""
    noises = dict.fromkeys(CHANNELS, noise)
    circuit = stim.Circuit.generated("surface_code:rotated_memory_z", distance=distance, rounds=distance, **noises)
    model = circuit.detector_error_model(decompose_errors=True).flattened()
    errors, decoder = [line for line in model if line.type == "error"], pymatching.Matching(model)
    # Each fault's row says which detectors it flips. The last column says whether it flips the stored bit.
    flips = np.zeros((len(errors), model.num_detectors + 1), np.uint8)
    for row, error in zip(flips, errors, strict=True):
        for target in error.targets_copy():
            if not target.is_separator():
                row[target.val if target.is_relative_detector_id() else -1] ^= 1
    flips = sparse.csr_array(flips)

    def fails(faults):
        rows, columns = np.divmod(np.flatnonzero(faults), faults.shape[1])
        occurred = sparse.csr_array((np.ones(len(rows), np.uint8), (rows, columns)), faults.shape)
        flipped = (occurred @ flips).toarray() & 1
        return decoder.decode_batch(flipped[:, :-1])[:, 0] != flipped[:, -1]

    return Faults([error.args_copy()[0] for error in errors]), fails


if __name__ == "__main__":
    faults, fails = memory()
    print(satsplit.probability(fails, 1, faults, rng=1))  # The rate is about 3.7e-9.

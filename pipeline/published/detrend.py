"""Taking the slow baseline out of colour signals, along the first axis (Unakafov 2018, 2.2.2)."""

import numpy as np
from scipy.linalg import solveh_banded

from pipeline.arrays import Floats
from pipeline.pulse.smoothing import running_mean

_MEAN_S = 1.0
# Unakafov's lambda and the rate at which it was chosen. The cut-off goes as fs / sqrt(lambda).
_STIFFNESS, _STIFFNESS_AT_HZ = 300.0, 50.0


def mean_centred(levels: Floats, fs_hz: float) -> Floats:
    """Return positive levels as shares above their mean over 1 s. Our mean is centred; the paper's trails."""
    return levels / running_mean(levels, _MEAN_S * fs_hz) - 1


def smoothness_priors(values: Floats, fs_hz: float) -> Floats:
    """Return the values less the trend (I + lambda^2 D'D)^-1 z, D the second difference (Tarvainen 2002).

    The matrix has five diagonals, so time and memory are linear in the length.
    """
    weight = (_STIFFNESS * (fs_hz / _STIFFNESS_AT_HZ) ** 2) ** 2
    rows = np.full(len(values) - 2, weight)
    diagonals = np.zeros((3, len(values)))
    diagonals[0] = 1 + np.convolve(rows, [1, 4, 1])
    diagonals[1, :-1] = np.convolve(rows, [-2, -2])
    diagonals[2, :-2] = rows
    return np.asarray(values - solveh_banded(diagonals, values, lower=True))

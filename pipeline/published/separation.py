"""Blind separation of time x channels into sources: PCA and JADE."""

from itertools import combinations

import numpy as np

from pipeline.arrays import Floats
from pipeline.published.band import SEARCH_BAND
from pipeline.published.spectrum import spectra

_SWEEPS = 50


def principal_components(values: Floats) -> Floats:
    """Return uncorrelated sources of unit variance, largest first. Channels that repeat others give none."""
    centred = values - values.mean(axis=0)
    variances, axes = np.linalg.eigh(centred.T @ centred / len(centred))
    real = variances > 1e-10 * variances[-1]
    if not real.any():
        return np.zeros((len(values), 1))
    return np.asarray(centred @ axes[:, real] / np.sqrt(variances[real]))[:, ::-1]


def cumulants(white: Floats) -> Floats:
    """Return the fourth-order cumulants of whitened signals, an n x n x n x n array."""
    count = white.shape[1]
    pairs = (white[:, :, None] * white[:, None, :]).reshape(len(white), -1)
    moments = (pairs.T @ pairs / len(white)).reshape((count,) * 4)
    gaussian = np.multiply.outer(np.eye(count), np.eye(count))
    return np.asarray(moments - gaussian - gaussian.transpose(0, 2, 1, 3) - gaussian.transpose(0, 2, 3, 1))


def jade(values: Floats) -> Floats:
    """Return independent sources: those that make all cumulant matrices most diagonal (Cardoso 1999)."""
    white = principal_components(values)
    count = white.shape[1]
    matrices = cumulants(white).reshape(-1, count, count)
    unmixing = np.eye(count)
    # A turn much smaller than the cumulants' own sampling error means nothing.
    least_turn = 0.01 / np.sqrt(len(white))
    for _ in range(_SWEEPS):
        settled = True
        for p, q in combinations(range(count), 2):
            apart, across = matrices[:, p, p] - matrices[:, q, q], 2 * matrices[:, p, q]
            turn = np.arctan2(2 * apart @ across, apart @ apart - across @ across) / 4
            if abs(turn) > least_turn:
                givens = np.eye(count)
                givens[p, p] = givens[q, q] = np.cos(turn)
                givens[q, p], givens[p, q] = np.sin(turn), -np.sin(turn)
                matrices, unmixing, settled = givens.T @ matrices @ givens, unmixing @ givens, False
        if settled:
            break
    return np.asarray(white @ unmixing)


def most_periodic(sources: Floats, fs_hz: float) -> Floats:
    """Return the source of unit variance with the tallest peak among heart rates (Poh 2011)."""
    _, power = spectra(sources.T, fs_hz, SEARCH_BAND)
    return np.asarray(sources[:, power.max(axis=1).argmax()])

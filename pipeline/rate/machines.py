"""Finds a machine's comb of lines, and takes it out.

A codec or a stepping camera snaps within one frame, so its harmonics go on to the Nyquist rate, all tied to
one clock. Blood takes several frames to rise, and a heart's harmonics die away however steady it is.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, sparse

from pipeline.arrays import Floats, Indices, Mask
from pipeline.pulse.smoothing import soft_ends
from pipeline.pulse.trace import FS_HZ

_POINTS = 4096
BIN_HZ = FS_HZ / _POINTS
_RATES_HZ = np.geomspace(0.45, 3.9, 4096)
_ORDERS = np.arange(1, int(FS_HZ / 2 / _RATES_HZ[0]) + 1)
# Teeth count from this harmonic and this frequency, above which a pulse has next to nothing.
_FIRST_ORDER, _ABOVE_PULSE_HZ = 4, 6.5
# No tooth gives more log-likelihood than the first figure, so it takes three to reach the second.
_MOST_A_TOOTH, _PROOF = 6.0, 13.0
# A tooth must have this share of the slope of the tallest line that could be a pulse.
_UNDYING_SHARE = 0.2


@dataclass(frozen=True, slots=True, eq=False)
class Machines:
    """`scores` is the log-likelihood ratio of a comb at each rate. `hz` is the proven one's, if any."""

    scores: Floats
    hz: float | None
    part: Floats

    def score_near(self, hz: Floats) -> Floats:
        """Return the best score of a comb with a line within 1 % of each of `hz`, and within 4 %."""
        rates_hz = hz[:, None, None] / np.arange(1, 5)[:, None] * np.linspace(0.96, 1.04, 161)
        scores = np.interp(rates_hz, _RATES_HZ, self.scores, 0, 0).max(axis=1)
        return np.column_stack([scores[:, 60:-60].max(axis=1), scores.max(axis=1)])


def levelled(rows: Floats) -> Floats:
    """Scale and taper each row, and cut its jolts down, lest one raise the floor under every line."""
    most = 2 * np.sort(np.abs(rows), axis=1)[:, int(0.97 * rows.shape[1]), None]
    return np.asarray(np.clip(rows, -most, most) / (most + 1e-30) * soft_ends(rows.shape[1]), np.float32)


def fine_spectra(rows: Floats) -> tuple[Floats, Floats]:
    """Return each row's power in bins of `BIN_HZ`, and the noise under it."""
    power = np.abs(fft.rfft(rows, _POINTS)[:, :-1]) ** 2
    floors = np.median(power[:, ::2].reshape(len(rows), 16, -1), axis=2) / np.log(2) + 1e-12
    places = (np.arange(power.shape[1]) + 0.5) * 16 / power.shape[1] - 0.5
    return power, np.array([np.interp(places, np.arange(16), floor) for floor in floors])


def beyond_a_pulse(orders: Indices, hz: Floats, top_hz: float) -> Mask:
    """Say which harmonics, at `hz`, a pulse would lack and a camera that sees up to `top_hz` would show."""
    return (orders >= _FIRST_ORDER) & (hz > min(_ABOVE_PULSE_HZ, 0.6 * top_hz)) & (hz < top_hz + 0.02)


def find_machines(steps: Floats, mixes: Sequence[Floats], valid: Mask, highest_hz: float) -> Machines:
    """Search time x channels `steps`. `part` is what a proven comb adds to them."""
    top_hz = round(min(highest_hz, FS_HZ / 2), 1)
    power, floor = fine_spectra(levelled(np.array(mixes) @ steps.T))
    tallest = power[:, : round(_RATES_HZ[-1] / BIN_HZ)].max(axis=1, keepdims=True) + 1e-12
    snr = power / floor * (power > _UNDYING_SHARE**2 * tallest)
    # Seven teeth in ten show, at a mean SNR of 8.
    ratios = np.logaddexp(np.log(0.3), np.log(0.7 / 9) + snr * 8 / 9)
    scores = (_teeth(top_hz) @ np.minimum(ratios, _MOST_A_TOOTH).T).max(axis=1)
    proven_hz = _RATES_HZ[scores > _PROOF]
    if not len(proven_hz):
        return Machines(scores, None, np.zeros(steps.shape))
    # Folded teeth make several combs of one machine. Its own has the tallest teeth.
    teeth_hz = np.outer(proven_hz, _ORDERS)
    seen = teeth_hz < top_hz + 0.02
    heights = np.interp(teeth_hz / BIN_HZ, np.arange(power.shape[1]), (power / tallest).sum(axis=0)) * seen
    best = np.argmax(heights.sum(axis=1) / np.sqrt(seen.sum(axis=1)))
    angles = 2 * np.pi / FS_HZ * np.outer(np.arange(len(steps)), teeth_hz[best, seen[best]])
    waves = np.hstack([np.cos(angles), np.sin(angles)]) * valid[:, None]
    weighted = waves.T * soft_ends(len(steps))
    sizes = np.linalg.solve(weighted @ waves + np.eye(len(weighted)), weighted @ (steps - steps.mean(axis=0)))
    return Machines(scores, float(proven_hz[best]), waves @ sizes)


@lru_cache(maxsize=8)
def _teeth(top_hz: float) -> sparse.csr_array:
    """Return rates x bins, with 1 at each tooth that counts as proof."""
    hz = np.outer(_RATES_HZ, _ORDERS)
    counted = beyond_a_pulse(_ORDERS, hz, top_hz)
    bins = np.minimum(hz[counted] / BIN_HZ + 0.5, _POINTS // 2 - 1).astype(int)
    entries = np.ones(len(bins)), (np.nonzero(counted)[0], bins)
    return sparse.csr_array(entries, shape=(len(hz), _POINTS // 2))

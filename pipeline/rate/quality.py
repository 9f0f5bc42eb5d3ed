"""How likely a candidate's mean rate is to be within 5 bpm of the heart's."""

import json
from importlib.resources import files
from itertools import pairwise

import numpy as np

from pipeline.arrays import Floats, Mask
from pipeline.pulse.smoothing import bell_mean, running_mean, runs
from pipeline.pulse.trace import FS_HZ
from pipeline.rate.candidate import Candidate
from pipeline.rate.line import line_in
from pipeline.rate.odds import Odds
from pipeline.rate.phase import smoothed
from pipeline.rate.ridge import HOP

# A shorter lapse is bridged: the phase on both sides still counts the beats in it.
_LONGEST_LAPSE_S = 6.0
# A ridge may jump onto noise, so each part between jumps must show more than noise does.
_EVIDENCE_AFTER_JUMP = 12.0
# Refit with `python -m benchmarks.accuracy.fit_quality`. The last weight of each layer is its bias.
_FITTED = json.loads(files("pipeline.rate").joinpath("quality.json").read_text())
_LOWEST, _HIGHEST, _MEANS, _SPREADS = np.array(_FITTED["scales"]).T
_COMMITTEES = [
    [np.array(layers) for layers in zip(*members, strict=True)]
    for members in (_FITTED["right"], _FITTED["present"])
]


def supported(found: Candidate, valid: Mask) -> Mask:
    """Return the times at which the wave is really there, and not just carried on by the ridge."""
    accepted = valid.copy()
    for lapse in runs(running_mean(found.lock.support, 5 * FS_HZ) <= 0.002):
        if lapse.stop - lapse.start >= _LONGEST_LAPSE_S * FS_HZ:
            accepted[lapse] = False
    edges = [0, *found.ridge.jumps, len(valid)]
    for start, stop in pairwise(edges if len(edges) > 2 else []):
        if found.lock.support[start:stop].sum() < _EVIDENCE_AFTER_JUMP:
            accepted[start:stop] = False
    return accepted if accepted.sum() > 0.25 * valid.sum() else valid


def mean_rate_bpm(rate_bpm: Floats, accepted: Mask) -> float:
    """Return the mean over the accepted times. The phase is least sure at their ends, which count less."""
    inside = running_mean(np.pad(accepted, round(FS_HZ)) * 1.0, 2 * FS_HZ)[round(FS_HZ) : -round(FS_HZ)]
    return float(np.average(rate_bpm, weights=accepted * np.maximum(2 * inside - 1, 0.01)))


def features(found: Candidate, valid: Mask, accepted: Mask, rival_score: float) -> Floats:
    """Return what the fitted model judges by. None of it depends on the camera's scale or colour."""
    lock, white = found.lock, found.white
    hops = valid.sum() / HOP
    line = line_in(np.diff(white.wave, prepend=0)[:, None], lock.phase, valid * 1.0)
    # At the edge of a band of noise, the quiet side would make any bump look like a line.
    noisier_side = np.median(np.abs(line.beside.reshape(2, -1)) ** 2, axis=1).max() + 1e-30
    turned = white.wave * np.exp(-1j * lock.phase)
    local = smoothed(turned, 2.5 * FS_HZ) / (bell_mean(white.weight, 2.5 * FS_HZ) + 0.05)
    strength = (local * np.exp(-1j * np.angle(turned.sum()))).real[accepted]
    rate_bpm = bell_mean(found.rate_bpm, 2 * FS_HZ)[accepted]
    hz = found.mean_hz
    snrs = [found.tone(ratio)[0] for ratio in (1, 2, 3, 0.5, 1.5)]
    return np.array(
        [
            np.arcsinh(lock.evidence / 5),
            np.log(valid.sum() / FS_HZ),
            found.ridge.score / hops,
            np.arcsinh((found.ridge.score - rival_score) / 20),
            rival_score / hops,
            *np.log1p(np.array(snrs) / 2),
            np.log1p(line.snr[0] / 2),
            np.clip(np.log(white.gain_at(hz) / white.gain_at(hz / 2)), -1, 3),
            np.mean(lock.doubt[accepted]),
            accepted.sum() / valid.sum(),
            np.mean(running_mean(lock.support, 3 * FS_HZ)[accepted] > 0),
            min(strength.std() / (abs(strength.mean()) + 1e-9), 1.5),
            np.log1p(rate_bpm.std()),
            np.log1p(abs(rate_bpm.mean() - np.median(rate_bpm))),
            min(len(found.ridge.jumps), 3),
            np.log(max(hz, 0.4)),
            np.mean(white.weight[accepted] < 0.5),
            np.log1p(abs(line.amplitudes[0]) ** 2 / noisier_side / 2),
            np.arcsinh(min(half.sum() for half in np.array_split(lock.support, 2)) / 3),
            np.log(max(hz, 0.4) / 1.3) ** 2,
        ]
    )


def odds_of(judged: Floats) -> Odds:
    """Run the two committees of small networks that `benchmarks/accuracy/fit_quality.py` fits."""
    scaled = np.append((np.clip(judged, _LOWEST, _HIGHEST) - _MEANS) / _SPREADS, 1)
    right, present = (
        float(np.mean(np.sum(np.tanh(scaled @ hidden) * output[:, :-1], axis=1) + output[:, -1]))
        for hidden, output in _COMMITTEES
    )
    return Odds(right, present)

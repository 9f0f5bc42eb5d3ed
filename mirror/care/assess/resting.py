"""A day's resting pulse: the rate about which that day's calm readings scatter.

The mirror cannot see who has just climbed the stairs. So each reading is taken to be calm, raised by
activity or wrong, and every possible resting rate is weighed by how well it explains them all.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mirror.care.assess.baseline import OCCASION_S
from mirror.care.facts.readings import Spot
from pipeline.arrays import Floats

# Chosen on the simulated days of seeds 1000 to 1199, which the benchmark does not score.
_CALM_SD_BPM = 4.0
_RAISED_SHARE, _COMMONEST_RISE_BPM = 0.1, 8.0
# Breathing and measuring add this to a reading of one second, and less to a longer one.
_ONE_SECOND_SD_BPM = 4.2
# Wide enough for a rate that was halved.
_WRONG_SD_BPM = 25.0
# Even a sure reading may be a visitor's, and then says nothing.
_STRAY_PER_BPM = 1e-5
_RATES_BPM = np.arange(20.0, 240.0, 0.5)
# The shares of a bell curve that lie below its middle, and below one standard deviation to either side.
_QUANTILES = (0.159, 0.5, 0.841)
# Readings that leave more doubt than this contradict each other.
_MOST_UNCERTAINTY_BPM = 7.0
_RANGE_SD = 2.0


@dataclass(frozen=True, slots=True)
class Resting:
    """`uncertainty_bpm` is one standard error. `simulated` says that any of the readings was."""

    rate_bpm: float
    uncertainty_bpm: float
    readings: int
    simulated: bool

    @property
    def low_bpm(self) -> float:
        return self.rate_bpm - _RANGE_SD * self.uncertainty_bpm

    @property
    def high_bpm(self) -> float:
        return self.rate_bpm + _RANGE_SD * self.uncertainty_bpm


def pool(spots: Sequence[Spot]) -> Resting | None:
    """Return the middle and the spread of the likely resting rates, if the readings settle them."""
    if not spots:
        return None
    at_s, rates_bpm, confidences, durations_s, simulated = np.array(spots, float).T[:, :, None]
    # One occasion alone cannot show whether it was calm.
    if np.ptp(at_s) < OCCASION_S:
        return None
    above_bpm = rates_bpm - _RATES_BPM
    calm = _bell(above_bpm, np.sqrt(_CALM_SD_BPM**2 + _ONE_SECOND_SD_BPM**2 / np.maximum(durations_s, 1)))
    true = (1 - _RAISED_SHARE) * calm + _RAISED_SHARE * _rise(above_bpm)
    chances = confidences * true + (1 - confidences) * _bell(above_bpm, _WRONG_SD_BPM) + _STRAY_PER_BPM
    # The readings of one occasion share one vote.
    votes = 1 / (abs(at_s - at_s.T) < OCCASION_S).sum(axis=1)
    support = votes @ np.log(chances)
    weights = np.exp(support - support.max())
    below = (weights.cumsum() - weights / 2) / weights.sum()
    low_bpm, rate_bpm, high_bpm = np.interp(_QUANTILES, below, _RATES_BPM).tolist()
    if (uncertainty_bpm := (high_bpm - low_bpm) / 2) > _MOST_UNCERTAINTY_BPM:
        return None
    return Resting(rate_bpm, uncertainty_bpm, len(spots), bool(simulated.any()))


def _bell(offset_bpm: Floats, sd_bpm: Floats | float) -> Floats:
    return np.exp(-0.5 * (offset_bpm / sd_bpm) ** 2) / (sd_bpm * math.sqrt(math.tau))


def _rise(above_bpm: Floats) -> Floats:
    """Activity only ever raises the pulse, and now and then a long way: a gamma density of shape 2."""
    steps = np.maximum(above_bpm, 0) / _COMMONEST_RISE_BPM
    return steps * np.exp(-steps) / _COMMONEST_RISE_BPM

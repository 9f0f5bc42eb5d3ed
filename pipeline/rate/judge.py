"""Weighs the candidates' signs, by a committee of small networks that `benchmarks.accuracy.fit` fits."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from pipeline.arrays import Floats
from pipeline.rate.odds import RIVAL_BPM, Odds
from pipeline.rate.signs.scales import Signs
from pipeline.reading import Rhythm

Weights = Mapping[str, Floats]

# What a network says of each candidate, as log odds: that it is no accident of noise, that its rate is
# within 15 % of the heart's, that it is within 5 bpm, and that the rhythm is irregular.
PRESENT, NEAR, RIGHT, IRREGULAR = range(4)
# A ridge gives the most exact rate, so an earlier candidate that is this near, with this share of the
# best one's odds, takes its place.
_SAME_BPM, _SAME_ODDS = 3.0, 0.2
# The log odds that each word for the rhythm needs. A few seconds of fibrillation can be even by chance.
_REGULAR_BELOW, _IRREGULAR_ABOVE = -4.0, 2.2


@dataclass(frozen=True, slots=True)
class Verdict:
    """`choice` is the place of the likeliest candidate. `near` is the log odds that it is within 15 %."""

    choice: int
    odds: Odds
    near: float
    rhythm: Rhythm | None
    strongest_is_heart: bool


@cache
def fitted() -> Weights:
    with files("pipeline.rate").joinpath("judge.npz").open("rb") as file, np.load(file) as stored:
        return {name: stored[name].astype(np.float32) for name in stored}


def table_of(signs: Signs) -> Floats:
    return np.nan_to_num(np.column_stack(list(signs.values()))).astype(np.float32)


def network(weights: Weights, scaled: Floats) -> Floats:
    """Take candidates x signs, with any axes before them. Each candidate is seen beside the best of all."""

    def layer(inputs: Floats) -> Floats:
        return (inputs + abs(inputs)) / 2

    own = layer(scaled @ weights["signs"] + weights["signs_bias"])
    field = own.max(axis=-2, keepdims=True)
    both = layer(own @ weights["own"] + field @ weights["field"] + weights["both_bias"])
    return both @ weights["out"] + weights["out_bias"]


def judge(table: Floats, rates_bpm: Floats, weights: Weights) -> Verdict:
    scaled = (np.clip(table, weights["lowest"], weights["highest"]) - weights["mean"]) / weights["spread"]
    # Chances are averaged, not odds, so that one member's doubt about something unfamiliar is enough.
    members = np.clip(network(weights, scaled).astype(float), -25, 25)
    odds = np.mean(1 / (1 + np.exp(-members)), axis=0) / np.mean(1 / (1 + np.exp(members)), axis=0)
    apart_bpm = np.abs(rates_bpm[:, None] - rates_bpm)
    # Two waves that each look like a pulse cast doubt on each other.
    right = odds[:, RIGHT] / (1 + (apart_bpm > RIVAL_BPM) @ odds[:, RIGHT])
    near = odds[:, NEAR] / (1 + (apart_bpm > 0.25 * rates_bpm[:, None]) @ odds[:, NEAR])
    best = int(right.argmax())
    present, irregular = np.log(odds[best, [PRESENT, IRREGULAR]]).tolist()
    rhythm = Rhythm.IRREGULAR if irregular > _IRREGULAR_ABOVE else None
    rhythm = Rhythm.REGULAR if irregular < _REGULAR_BELOW else rhythm
    choice = int(np.argmax((apart_bpm[best] < _SAME_BPM) & (right > _SAME_ODDS * right[best])))
    sureness = Odds(float(np.log(right[best])), present)
    return Verdict(choice, sureness, float(np.log(near[best])), rhythm, bool(odds[0, NEAR] > 1))

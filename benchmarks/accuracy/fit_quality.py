"""Fit the model behind `confidence` on one half of the people, and score it on the other half.

    python -m benchmarks.accuracy.fit_quality [--score-only]

Fitting needs scikit-learn, and rewrites pipeline/rate/quality.json.
"""

import importlib
import json
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.accuracy.mixtures import mixture
from pipeline.arrays import Floats
from pipeline.method import Method
from pipeline.monitor.rate_methods import rate_method
from pipeline.pulse.signals import signals_of
from pipeline.pulse.trace import FS_HZ
from pipeline.rate import quality
from pipeline.rate.auto import find_pulse
from pipeline.rate.odds import RESULT_BAR

FITTED, SCORED = 45_000, 6_000
# One small network's verdict on a borderline wave depends on where its fit started.
MEMBERS = 4


def examples(seeds: range, half: int) -> Floats:
    """Return rows of seed, error in bpm (infinite where there is no pulse), and features."""
    rows = []
    for seed in seeds:
        trace, count = mixture(seed, half, with_pulse=seed % 5 < 3)
        signals = signals_of(trace)
        pulse = find_pulse(signals.face, signals).pulse
        if pulse is not None:
            truth = np.inf if count is None else 60 * FS_HZ * np.gradient(count)[pulse.accepted].mean()
            rows.append([seed, abs(pulse.rate_bpm - truth), *pulse.features])
    return np.array(rows)


def fit(rows: Floats) -> str:
    from sklearn.neural_network import MLPClassifier

    lowest, highest = np.percentile(rows[:, 2:], [0.05, 99.95], axis=0)
    features = np.clip(rows[:, 2:], lowest, highest)
    means, spreads = features.mean(axis=0), features.std(axis=0)
    right, absent = rows[:, 1] <= 5, np.isinf(rows[:, 1])

    def network(chosen: Floats, units: int, seed: int) -> list:
        model = MLPClassifier((units,), "tanh", solver="lbfgs", alpha=3.0, max_iter=400, random_state=seed)
        model.fit((features[chosen] - means) / spreads, right[chosen])
        hidden, output = (np.vstack(layer) for layer in zip(model.coefs_, model.intercepts_, strict=True))
        return [hidden.round(3).tolist(), output[:, 0].round(3).tolist()]

    return json.dumps(
        {
            "scales": np.stack([lowest, highest, means, spreads], axis=1).round(3).tolist(),
            "right": [network(np.ones(len(rows), dtype=bool), 10, seed) for seed in range(MEMBERS)],
            "present": [network(right | absent, 8, seed) for seed in range(MEMBERS)],
        }
    )


def score() -> None:
    """Run the whole method on the other half, and compare each reading's confidence with the outcome."""
    readings, false_readings = [], 0
    for seed in range(SCORED):
        trace, count = mixture(seed, 1, with_pulse=seed % 5 < 3)
        course = rate_method(Method()).estimate([trace], RESULT_BAR).course
        if course is not None:
            truth = np.inf if count is None else 60 * FS_HZ * np.gradient(count)[course.accepted].mean()
            error = abs(quality.mean_rate_bpm(course.rate_bpm, course.accepted) - truth)
            readings.append((course.odds.confidence, error <= 5))
            false_readings += count is None
    confidence, right = np.array(readings).T
    print("| Confidence | Readings | Mean confidence | Within 5 bpm |\n|---|---|---|---|")
    for low, high in pairwise((0.8, 0.94, 0.99, 1.0)):
        chosen = (confidence > low) & (confidence <= high)
        means = f"{confidence[chosen].mean():.3f} | {right[chosen].mean():.3f}"
        print(f"| {low}-{high} | {chosen.sum()} | {means} |")
    print(f"Readings on mixtures with no pulse: {false_readings} of {SCORED * 2 // 5}")


if __name__ == "__main__":
    if "--score-only" not in sys.argv:
        Path(quality.__file__).with_suffix(".json").write_text(fit(examples(range(FITTED), half=0)))
        importlib.reload(quality)
    score()

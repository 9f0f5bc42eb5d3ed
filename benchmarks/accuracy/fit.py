"""Fit the judge, on the fitted half of the people.

    python -m benchmarks.accuracy.fit

It needs the extra `fit`, and rewrites pipeline/rate/judge.npz.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.accuracy.hearings import Hearing, hearings_to_fit
from mirror.care.facts.limits import Limits
from pipeline.arrays import Floats
from pipeline.rate import judge

CASES, EPOCHS = 80_000, 30
# One network's verdict on something unfamiliar depends on where its fit started.
MEMBERS = 4
_UNITS, _SECOND_UNITS = 128, 64
_MOST_CANDIDATES, _BATCH = 12, 128
_LEARNING_RATE, _DECAY, _JITTER = 3e-3, 0.15, 0.17
# Counterfeits are made in numbers so that each sign is learned, but nothing real is so like a pulse so often.
_COUNTERFEIT_COST = 0.5
# So are very slow and very fast hearts. A wrong number there, or at a harmonic, raises a false alarm.
_URGENT_COST, _HARMONIC_COST = 2.0, 5.0
# How much each of the judge's questions counts.
_WEIGHTS = np.array([0.6, 0.6, 1, 0.7])


def _labels(hearing: Hearing) -> Floats:
    """Return candidates x the judge's questions, NaN where there is no answer to learn from."""
    rates_bpm, true_bpm = hearing.rates_bpm, hearing.true_bpm
    labels = np.full((_MOST_CANDIDATES, len(_WEIGHTS)), np.nan)
    own, irregular = labels[: len(rates_bpm)], np.nan if hearing.irregular is None else hearing.irregular
    if np.isnan(true_bpm):
        own[:, judge.IRREGULAR] = irregular
        return labels
    off_bpm = np.abs(rates_bpm - true_bpm)
    near = own[:, judge.NEAR] = off_bpm <= np.maximum(9, 0.15 * rates_bpm)
    only_noise = np.isinf(true_bpm) and hearing.family in ("none", "screen")
    own[:, judge.PRESENT] = np.where(near, 1, 0 if only_noise else np.nan)
    own[near, judge.IRREGULAR] = irregular
    own[~near, judge.RIGHT] = 0
    if hearing.exact:
        own[:, judge.RIGHT] = off_bpm <= 5
    return labels


def _costs(hearing: Hearing) -> Floats:
    rates_bpm = np.resize(hearing.rates_bpm, _MOST_CANDIDATES)
    orders = rates_bpm / hearing.true_bpm
    harmonic = np.minimum(np.abs(orders / 2 - 1), np.abs(orders / 3 - 1)) < 0.05
    false_alarm = np.array([*map(Limits().urgent_side, rates_bpm)], dtype=bool) & (np.abs(orders - 1) > 0.15)
    costs = np.where(false_alarm, _URGENT_COST, 1) * (
        _COUNTERFEIT_COST if hearing.family == "counterfeit" else 1
    )
    return np.where(harmonic, _HARMONIC_COST, costs)


def fit(hearings: Sequence[Hearing], members: int = MEMBERS, epochs: int = EPOCHS) -> dict[str, Floats]:
    import jax
    import optax

    rows = np.vstack([one.table for one in hearings[:20_000]]).astype(np.float32)
    lowest, highest = np.percentile(rows, [0.02, 99.98], axis=0).astype(np.float32)
    mean, spread = rows.mean(axis=0), rows.std(axis=0) + 0.05
    # Repeating a candidate changes nothing for the others.
    tables = np.stack([one.table[np.arange(_MOST_CANDIDATES) % len(one.table)] for one in hearings])
    labels = np.stack([_labels(one) for one in hearings]).astype(np.float32)
    costs = np.stack([_costs(one) for one in hearings]).astype(np.float32)
    batches = len(hearings) // _BATCH
    schedule = optax.warmup_cosine_decay_schedule(0, _LEARNING_RATE, 100, batches * epochs)
    optimiser = optax.adamw(schedule, weight_decay=_DECAY)

    def loss(weights, scaled, answers, costs):
        errors = optax.sigmoid_binary_cross_entropy(
            judge.network(weights, scaled), jax.numpy.nan_to_num(answers)
        )
        return (errors * (answers == answers) * costs[..., None] * _WEIGHTS).sum() / _BATCH

    @jax.jit
    def step(weights, state, table, answers, costs, jitter):
        scaled = (jax.numpy.clip(table, lowest, highest) - mean) / spread + jitter
        updates, state = optimiser.update(jax.grad(loss)(weights, scaled, answers, costs), state, weights)
        return optax.apply_updates(weights, updates), state

    def member(seed: int) -> dict[str, Floats]:
        rng = np.random.default_rng(seed)
        shapes = {
            "signs": (len(mean), _UNITS),
            "own": (_UNITS, _SECOND_UNITS),
            "field": (_UNITS, _SECOND_UNITS),
            "out": (_SECOND_UNITS, len(_WEIGHTS)),
        }
        weights = {name: rng.normal(0, 0.7 * shape[0] ** -0.5, shape) for name, shape in shapes.items()}
        biases = {"signs_bias": _UNITS, "both_bias": _SECOND_UNITS, "out_bias": len(_WEIGHTS)}
        weights |= {name: np.zeros((1, size)) for name, size in biases.items()}
        state = optimiser.init(weights := jax.tree.map(np.float32, weights))
        jitters = _JITTER * rng.standard_normal((_BATCH + 999, _MOST_CANDIDATES, len(mean)), dtype=np.float32)
        for _ in range(epochs):
            for batch in rng.permutation(len(tables))[: batches * _BATCH].reshape(batches, -1):
                jitter = jitters[rng.integers(1000) :][:_BATCH]
                weights, state = step(weights, state, tables[batch], labels[batch], costs[batch], jitter)
        return weights

    committee = jax.tree.map(lambda *parts: np.stack(parts), *map(member, range(members)))
    return committee | {"lowest": lowest, "highest": highest, "mean": mean, "spread": spread}


if __name__ == "__main__":
    fitted = {name: part.astype(np.float16) for name, part in fit(hearings_to_fit(CASES)).items()}
    np.savez_compressed(Path(judge.__file__).with_suffix(".npz"), **fitted)

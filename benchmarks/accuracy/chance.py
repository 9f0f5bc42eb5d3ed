"""Seeded random sizes and series, from which hearts, noise and disturbances are made."""

from typing import TypeVar

import numpy as np
from numpy.random import Generator

from pipeline.arrays import Floats

T = TypeVar("T")


def between(rng: Generator, low: float, high: float) -> float:
    """Return a size whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def one_of(rng: Generator, weights: dict[T, float]) -> T:
    shares = np.array(list(weights.values()), dtype=float)
    return list(weights)[rng.choice(len(shares), p=shares / shares.sum())]


def unit(series: Floats) -> Floats:
    return (series - series.mean()) / (series.std() + 1e-30)


def filtered(rng: Generator, t_s: Floats, gain_at) -> Floats:
    """Return Gaussian noise of unit variance, whose spectrum's amplitude is `gain_at(hz)`."""
    size = 1 << (2 * len(t_s)).bit_length()
    gain = gain_at(np.maximum(np.fft.rfftfreq(size, t_s[1] - t_s[0]), 0.02))
    return unit(np.fft.irfft(np.fft.rfft(rng.standard_normal(size)) * gain))[: len(t_s)]


def wander(rng: Generator, t_s: Floats, over_s: float) -> Floats:
    return filtered(rng, t_s, lambda hz: 1 / (1 + (2 * hz * over_s) ** 3))


def turns(rng: Generator, t_s: Floats, hz: float, unsteadiness: float) -> Floats:
    """Return the cycles so far of something whose rate wanders by the share `unsteadiness`."""
    rates_hz = hz * (1 + unsteadiness * wander(rng, t_s, between(rng, 1, 10)))
    return np.cumsum(rates_hz * np.gradient(t_s)) + rng.random()


def spells(rng: Generator, t_s: Floats) -> Floats:
    """Return 1 throughout, or a gate that opens for some seconds at a time."""
    if rng.random() < 0.6:
        return np.ones(len(t_s))
    return 0.5 + 0.5 * np.tanh(4 * wander(rng, t_s, between(rng, 3, 12)) + 1.5)

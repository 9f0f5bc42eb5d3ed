"""Pulse-rate variability from beat intervals, as the Task Force (1996) defines heart-rate variability."""

import math

import numpy as np
from scipy import fft

from pipeline.arrays import Floats, Indices
from pipeline.beats.timing_noise import TimingNoise
from pipeline.reading import Hrv, Reason, Withheld

NO_NOISE = TimingNoise(0.0, 0.0, 0.0)
_BANDS_HZ = {"vlf": (0.0033, 0.04), "lf": (0.04, 0.15), "hf": (0.15, 0.4)}
# 2 and 5 minutes, less the part of a beat at each end and the edges that cannot be timed.
_SPECTRUM_FROM_S, _VLF_FROM_S = 114.0, 292.0
_LEAST_CHANGES = 12
_TACHOGRAM_HZ = 10.0
# An RMSSD above the first figure must be this many standard errors clear of what noise alone gives.
_LOW_RMSSD_MS, _CLEAR_OF_NOISE = 10.0, 3.3
# The uncertainty may be this large, or this share of the value.
_MOST_UNCERTAIN_MS, _MOST_UNCERTAIN_SHARE = 5.5, 0.1
_WILD_MS = 14.0
# An interval that is further than this from its neighbours, in shares of them and in robust spreads,
# belongs to an early, missed or false beat.
_ODD_SHARE, _ODD_SPREADS = 0.05, 5.0
_ALWAYS_ODD_SHARE = 0.35


def odd_intervals(intervals_s: Floats) -> Indices:
    """Return the places of intervals that are not those of the heart's own pacemaker."""
    padded = np.pad(intervals_s, 4, constant_values=np.nan)
    known = np.flatnonzero(np.isfinite(intervals_s))
    if len(known) < 3:
        return known[:0]
    usual_s = np.nanmedian(np.lib.stride_tricks.sliding_window_view(padded, 9)[known], axis=1)
    off = np.abs(intervals_s[known] / usual_s - 1)
    changes = np.abs(np.diff(np.log(intervals_s[known])))
    spread = 1.48 * max(float(np.median(off)), float(np.median(changes)) / 1.41)
    return np.asarray(known[off > np.clip(_ODD_SPREADS * spread, _ODD_SHARE, _ALWAYS_ODD_SHARE)])


def variability(t_s: Floats, intervals_ms: Floats, noise: TimingNoise = NO_NOISE) -> Hrv | Withheld:
    """Return the figures for intervals that end at `t_s` and are NaN at breaks, less the `noise`."""
    changes_ms = np.diff(intervals_ms)
    paired = np.isfinite(changes_ms)
    known = np.isfinite(intervals_ms)
    if paired.sum() < _LEAST_CHANGES:
        return Withheld(Reason.NOISY)
    changes_ms, sums_ms = changes_ms[paired], (intervals_ms[1:] + intervals_ms[:-1])[paired]
    beat_ms2, interval_ms2, change_ms2 = (
        1e6 * s2 for s2 in (noise.beat_s2, noise.interval_s2, noise.change_s2)
    )
    rmssd_ms, rmssd_error_ms, clearness = _less_noise(
        float(np.mean(changes_ms**2)), change_ms2, 1.94 / len(changes_ms), beat_ms2
    )
    sdnn_ms, sdnn_error_ms, _ = _less_noise(
        float(intervals_ms[known].var(ddof=1)), interval_ms2, 1.5 / int(known.sum()), beat_ms2
    )
    may_be_noise = rmssd_ms > _LOW_RMSSD_MS and clearness < _CLEAR_OF_NOISE
    if may_be_noise or rmssd_error_ms > max(_MOST_UNCERTAIN_MS, _MOST_UNCERTAIN_SHARE * rmssd_ms):
        return Withheld(Reason.NOISY)
    # Each change is shrunk to the size that it would have had without the noise.
    shrunk_ms = changes_ms * rmssd_ms / max(math.sqrt(np.mean(changes_ms**2)), 1e-9)
    powers = _band_powers(t_s[known], intervals_ms[known], beat_ms2)
    lf, hf = powers.get("lf"), powers.get("hf")
    return Hrv(
        rmssd_ms=rmssd_ms,
        sdnn_ms=max(sdnn_ms, rmssd_ms / 2),
        pnn50_percent=float(100 * np.sum(np.abs(shrunk_ms) > 50 + 1e-9) / (len(changes_ms) + 1)),
        sd1_ms=math.sqrt(max(float(changes_ms.var(ddof=1)) - change_ms2, 0) / 2),
        sd2_ms=math.sqrt(max(float(sums_ms.var(ddof=1)) - (4 * interval_ms2 - change_ms2), 0) / 2),
        rmssd_uncertainty_ms=rmssd_error_ms,
        sdnn_uncertainty_ms=sdnn_error_ms,
        timing_noise_ms=math.sqrt(beat_ms2),
        lf_ms2=lf,
        hf_ms2=hf,
        lf_hf=lf / hf if lf is not None and hf else None,
        vlf_ms2=powers.get("vlf"),
    )


def _less_noise(seen: float, noise: float, scarcity: float, beat_ms2: float) -> tuple[float, float, float]:
    """Return a root mean square without the noise, its uncertainty, and its standard errors above noise.

    It is the mean of the values that could have given `seen`, so what is lost in noise is not called 0.
    `scarcity` is one over the number of independent values, which is less than the number of beats,
    since neighbouring intervals share a beat.
    """
    if not noise:
        return math.sqrt(seen), 0.0, math.inf
    # The noise's level is known to about an eighth, and worse where errors grow wild.
    by_chance = noise * math.sqrt(2 * scarcity + 1 / 64 + (beat_ms2 / _WILD_MS**2) ** 2)
    own = max(seen - noise, -by_chance)
    error = math.sqrt(by_chance**2 + 2 * max(own, 0) * noise * scarcity)
    values = np.linspace(math.sqrt(max(own - 5 * error, 0)), math.sqrt(own + 5 * error), 101)
    likelihood = np.exp(-0.5 * ((values**2 - own) / error) ** 2)
    mean = float(np.average(values, weights=likelihood))
    return mean, math.sqrt(np.average((values - mean) ** 2, weights=likelihood)), own / by_chance


def _band_powers(t_s: Floats, intervals_ms: Floats, beat_ms2: float) -> dict[str, float]:
    """Return the power in each band for which there are enough beats, by Welch's method.

    The choices are NeuroKit2's: a quadratic spline, Hann windows of half the length, nothing slower than
    two cycles a window, and the trapezoid rule.
    """
    span_s = float(t_s[-1] - t_s[0])
    if span_s < _SPECTRUM_FROM_S or intervals_ms.sum() / 1000 < 0.8 * span_s:
        return {}
    from scipy.interpolate import make_interp_spline

    even_s = np.arange(t_s[0], t_s[-1], 1 / _TACHOGRAM_HZ)
    series = make_interp_spline(t_s, intervals_ms, k=2)(even_s)
    # A spline swings widely across a break.
    period_s = float(np.median(intervals_ms)) / 1000
    broken = np.diff(t_s)[np.clip(np.searchsorted(t_s, even_s) - 1, 0, len(t_s) - 2)] > 2.5 * period_s
    series = np.where(broken, np.interp(even_s, t_s, intervals_ms), series)
    length = len(series) // 2
    parts = np.lib.stride_tricks.sliding_window_view(series - series.mean(), length)[:: length // 2][:3]
    taper = np.hanning(length + 1)[:-1]
    size = 2 * length
    density = (
        2 * np.mean(np.abs(fft.rfft(parts * taper, size)) ** 2, axis=0) / (_TACHOGRAM_HZ * np.sum(taper**2))
    )
    hz = fft.rfftfreq(size, 1 / _TACHOGRAM_HZ)
    density -= 2 * beat_ms2 * period_s * 4 * np.sin(np.pi * hz * period_s) ** 2
    powers = {}
    for name, (low, high) in _BANDS_HZ.items():
        if name != "vlf" or span_s >= _VLF_FROM_S:
            band = density[(hz >= max(low, hz[4])) & (hz < high)]
            powers[name] = max(float(band.sum() - (band[0] + band[-1]) / 2) * float(hz[1]), 0.0)
    return powers

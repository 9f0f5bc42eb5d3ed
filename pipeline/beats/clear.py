"""Beats that stand out one by one. They need no steady rate, so an irregular pulse has them too."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import fft

from pipeline.arrays import Floats, Indices, Mask
from pipeline.beats.waves import FINE_HZ, FINER, between_points, cut_out, finer, peaks_of, sharpened
from pipeline.pulse.colour import blood_vector, misfits, mixes
from pipeline.pulse.signals import BACKGROUND_SHARE, HEARTBEAT_MOTION, Signals, by_region, in_pulse_band
from pipeline.pulse.smoothing import loudness, middle
from pipeline.pulse.trace import FS_HZ
from pipeline.rate.suspicion import CLEAR_CHI2, FAINTEST, STRONGEST

_KNEE_HZ, _HIGH_HZ = 3.0, 5.5
_SHORTEST_INTERVAL_S, LONGEST_INTERVAL_S = 0.25, 2.3
# A beat after a short wait is weak, since the heart had little time to fill.
_WEAKEST_SHARE, _STRONG_SHARE = 0.1, 0.62
_DICROTIC_WITHIN_S = (0.31, 0.55)
_LEAD_S = 0.14


# In 2,500 stretches of noise, the skew never stood more than 4 standard errors from none.
_CERTAINTY = 4.6
# Upstrokes this many times the sensor's noise, this alike, and with this few doubtful rises between.
_LEAST_SNR, _LEAST_LIKENESS, _MOST_CLUTTER = 4.5, 0.89, 0.2
# The beats must fill the time. Blinks and twitches leave long waits, and of very unequal length.
_LEAST_COVER, _MOST_SCATTER = 0.8, 0.4
# Correlations: with another region at least the first, and with the light or the motion at most the second.
_LEAST_AGREEMENT, _MOST_SHARED = 0.6, 0.45


@dataclass(frozen=True, slots=True, eq=False)
class ClearBeats:
    """`times_s` count from the start of the stretch. `mix` weighs the channels, with more blood upward."""

    times_s: Floats
    mix: Floats
    snr: float


def clear_beats(steps: Floats, signals: Signals) -> ClearBeats | None:
    """Return the beats in time x channels `steps`, if they are plain to see and can only be blood."""
    valid = signals.valid
    slopes = sharpened(steps, _KNEE_HZ, min(_HIGH_HZ, 0.8 * signals.highest_hz))
    choices = mixes(steps, signals)
    if len(choices) > 1:
        # This one is the best where the sensor's noise is the only noise.
        blood = blood_vector(signals.channels)
        choices.append(blood / (blood @ blood))
    looks = [(*_lopsidedness(slopes @ mix, valid), mix) for mix in choices]
    looks = [look for look in looks if look[1] > _CERTAINTY]
    if not looks:
        return None
    skew, _, mix = min(looks, key=lambda look: float(np.std(slopes @ look[2]) / abs(look[0])))
    mix = -mix if skew.real < -0.5 * abs(skew) else mix
    noise = _white_noise(steps @ mix, signals)
    fine = finer(slopes @ mix)
    peaks, heights, clutter = _upstrokes(fine, noise, valid)
    times_s = between_points(fine, peaks) / FINE_HZ
    intervals_s = unbroken_intervals_s(times_s, valid)
    intervals_s = intervals_s[np.isfinite(intervals_s)]
    if len(intervals_s) < 5:
        return None
    snr = middle(heights) / max(noise, _unexplained(slopes @ mix, fine, times_s, heights, valid))
    plain = (
        snr > _LEAST_SNR
        and clutter < _MOST_CLUTTER
        and intervals_s.sum() + intervals_s.mean() > _LEAST_COVER * valid.sum() / FS_HZ
        and intervals_s.std() < _MOST_SCATTER * intervals_s.mean()
        and _likeness(fine, peaks) > _LEAST_LIKENESS
        and _agreement(steps, signals, mix) > _LEAST_AGREEMENT
        and _only_blood_explains(steps, signals, mix)
    )
    return ClearBeats(times_s, mix, snr) if plain else None


def unbroken_intervals_s(times_s: Floats, valid: Mask) -> Floats:
    """Return the intervals, NaN where one is too long for a heart or spans a gap."""
    gaps = np.cumsum(~valid)[np.clip((times_s * FS_HZ).astype(int), 0, len(valid) - 1)]
    intervals_s = np.diff(times_s)
    return np.where((np.diff(gaps) == 0) & (intervals_s <= LONGEST_INTERVAL_S), intervals_s, np.nan)


def _lopsidedness(slope: Floats, valid: Mask) -> tuple[complex, float]:
    """Return the wave's skew in any phase, and how many standard errors that is from none.

    A pulse rises fast and falls slowly, beat after beat. Noise, however it is filtered, looks the same
    upside down and backwards, and a jolt leans either way.
    """
    size = fft.next_fast_len(len(slope))
    analytic = fft.ifft(fft.fft(slope, size) * 2 * (fft.fftfreq(size) > 0))[: len(slope)]
    analytic = analytic / np.sqrt(loudness(np.abs(analytic), 1.5 * FS_HZ) / 2 + 1e-30)
    cubes = (0.75 * analytic**2 * analytic.conj())[valid]
    seconds = cubes[: len(cubes) // 30 * 30].reshape(-1, 30).mean(axis=1)
    skew = complex(seconds.mean())
    return skew, abs(skew) / float(np.sqrt(seconds.var() / (2 * len(seconds) - 2)) + 1e-9)


def _white_noise(steps: Floats, signals: Signals) -> float:
    """Return the sensor's noise in the slope, judged from frequencies above those of a pulse."""
    hz = fft.rfftfreq(len(steps), 1 / FS_HZ)
    top_hz = min(signals.highest_hz, FS_HZ / 2)
    above = (hz > 0.55 * top_hz) & (hz < 0.85 * top_hz)
    differencing = (2 * np.sin(np.pi * hz / FS_HZ)) ** 2
    power = np.abs(fft.rfft(steps)[above]) ** 2 / differencing[above] / signals.valid.sum()
    impulse = np.zeros(128)
    impulse[63:65] = 1, -1
    return float(
        np.sqrt(middle(power) / np.log(2) * np.sum(sharpened(impulse, _KNEE_HZ, _HIGH_HZ) ** 2)) + 1e-300
    )


def _upstrokes(fine: Floats, noise: float, valid: Mask) -> tuple[Indices, Floats, float]:
    """Return the beats, their heights, and how many doubtful rises there are for each."""
    peaks = peaks_of(fine)
    peaks = peaks[valid[peaks // FINER] & (fine[peaks] > 0)]
    kept: list[int] = []
    for peak in peaks:
        if not kept or peak - kept[-1] >= _SHORTEST_INTERVAL_S * FINE_HZ:
            kept.append(peak)
        elif fine[peak] > fine[kept[-1]]:
            kept[-1] = peak
    peaks = np.array(kept, dtype=int)
    if len(peaks) < 6:
        return peaks, fine[peaks], 1.0
    heights = fine[peaks]
    near = np.abs(peaks[:, None] - peaks) < 2.5 * FINE_HZ
    # The usual beat nearby: tall peaks count for more, but one jolt does not rule.
    capped = np.minimum(heights, np.percentile(heights, 85))
    usual = near @ capped**3 / (near @ capped**2)
    strong = heights > _STRONG_SHARE * usual
    if strong.sum() < 4:
        return peaks[:0], heights[:0], 1.0
    typical = float(np.percentile(np.diff(peaks[strong]), 40))
    own = heights - _dicrotic_rises(fine, peaks, strong, typical)
    beats, doubtful = strong.copy(), 0
    for index in np.argsort(-own / usual):
        if not strong[index] and own[index] > max(_WEAKEST_SHARE * usual[index], 2 * noise):
            # A weak rise is a beat only if there is room for one, and the weaker it is the more room.
            room = np.abs(peaks[beats] - peaks[index]).min() / typical
            share = own[index] / usual[index]
            beats[index] = room > 0.85 - 0.8 * share or (share > 0.4 and own[index] > 6 * noise)
            doubtful += bool(not beats[index] and share > 0.3)
    return peaks[beats], heights[beats], doubtful / int(beats.sum())


def _dicrotic_rises(fine: Floats, peaks: Indices, strong: Mask, typical: float) -> Floats:
    """Return how much of each peak is only the second rise of the beat before it."""
    lags_s = np.arange(0, np.clip(0.65 * typical / FINE_HZ, *_DICROTIC_WITHIN_S), 1 / FINE_HZ)
    beats = cut_out(fine, peaks[strong] / FINE_HZ, lags_s) / fine[peaks[strong], None]
    before_next = lags_s < np.diff(peaks[strong], append=len(fine))[:, None] / FINE_HZ - _LEAD_S
    shape = np.sum(beats * before_next, axis=0) / np.maximum(before_next.sum(axis=0), 3)
    since_s = np.diff(peaks, prepend=-len(fine)) / FINE_HZ
    shares = [np.interp(since_s + shift_s, lags_s, shape, right=0) for shift_s in (-0.04, 0, 0.04)]
    return np.asarray(np.clip(np.max(shares, axis=0), 0, None) * np.roll(fine[peaks], 1))


def _unexplained(slope: Floats, fine: Floats, times_s: Floats, heights: Floats, valid: Mask) -> float:
    """Return the noise that is left between the beats. A codec may hide it from `_white_noise`."""
    t_s = np.flatnonzero(valid) / FS_HZ
    owner = np.searchsorted(times_s - _LEAD_S, t_s) - 1
    lags_s = np.arange(-_LEAD_S, np.percentile(np.diff(times_s), 75) - _LEAD_S, 1 / FINE_HZ)
    beats = cut_out(fine, times_s, lags_s) / heights[:, None]
    own = lags_s < np.diff(times_s, append=np.inf)[:, None] - _LEAD_S
    usual = np.sum(beats * own, axis=0) / np.maximum(own.sum(axis=0), 1)
    left = slope[valid] - heights[owner] * np.interp(t_s - times_s[owner], lags_s, usual)
    return 1.48 * middle(np.abs(left))


def _likeness(fine: Floats, peaks: Indices) -> float:
    beats = cut_out(fine, peaks / FINE_HZ, np.arange(-0.2, 0.3, 1 / FS_HZ))
    beats /= np.linalg.norm(beats, axis=1, keepdims=True) + 1e-300
    usual = beats.mean(axis=0)
    return float(np.percentile(beats @ usual, 35) / (np.linalg.norm(usual) + 1e-300))


def _agreement(steps: Floats, signals: Signals, mix: Floats) -> float:
    """Return the correlation of the two regions that agree best, or 1 if there is only one.

    Two regions that go opposite ways show an edge that moves, and then theirs is returned.
    """
    waves = [sharpened(region @ mix, _KNEE_HZ, 4.0) for region in by_region(steps, signals).values()]
    waves = [wave / (np.linalg.norm(wave) + 1e-300) for wave in waves]
    pairs = [float(one @ other) for one, other in combinations(waves, 2)] or [1.0]
    return min(pairs) if min(pairs) < -_MOST_SHARED else max(pairs)


def _only_blood_explains(steps: Floats, signals: Signals, mix: Floats) -> bool:
    channels = in_pulse_band(steps)
    wave = channels @ mix
    size = float(wave.std())
    for others, least in ((signals.background, BACKGROUND_SHARE * size), (signals.motion, HEARTBEAT_MOTION)):
        if others is not None:
            passed = in_pulse_band(others)
            shared = np.abs(wave @ passed) / (len(wave) * size)
            if np.any(shared > np.maximum(least, _MOST_SHARED * passed.std(axis=0))):
                return False
    if not signals.relative:
        return True
    amplitudes = wave @ channels / (len(wave) * size)
    # The pulse band holds about five independent values a second.
    noise = np.atleast_2d(np.cov((channels - np.outer(wave / size, amplitudes)).T)) / (5 * len(wave) / FS_HZ)
    return FAINTEST < size < STRONGEST and misfits(signals.channels, amplitudes, noise)[0] < CLEAR_CHI2

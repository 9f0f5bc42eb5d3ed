"""The truth that readings are scored against: the beats of a contact sensor, or a device's own rate."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from drivers.errors import InputError
from drivers.files.trace_csv import read_columns
from pipeline.arrays import Floats, Mask
from pipeline.beats.detect import r_peaks_s, upstrokes_s
from pipeline.published.band import WIDE_BAND
from pipeline.published.filters import butterworth
from pipeline.published.wavelets import wavelet_filter
from pipeline.pulse.smoothing import running_mean
from pipeline.pulse.trace import FS_HZ

_FS_HZ = 250.0
# A wave that is blank or does not change for this long comes from a sensor that is off.
_DEAD_S = 1.0
_LONGEST_RATE_GAP_S = 5.0
_POSSIBLE_BPM = (20.0, 300.0)
# A finger probe drops beats. A pulse interval this many times its neighbours' median spans one.
_MISSED_BEAT = 1.75
# A piece has a truth if sound intervals fill this share of it.
_COVERED_SHARE = 0.7
# The usual rule for normal-to-normal intervals, and the share of others at which a rhythm is uneven.
_NORMAL_DEVIATION, _UNEVEN_SHARE = 0.2, 0.1
# The median step from one interval to the next is up to 5 % of an interval in the sinus rhythms of our
# ECG records, and 9 % or more in the irregular ones.
_UNEVEN_STEP = 0.08
_NEIGHBOURS = 9
_LARGEST_SPAN_S = 48 * 3600.0


class Variability(NamedTuple):
    rmssd_ms: float
    sdnn_ms: float


@dataclass(frozen=True, slots=True, eq=False)
class Reference:
    """Beat times, with `sound` false for each interval that the sensor did not see whole.

    A device's own rate is kept as the beats that it implies, which have no variability to score.
    """

    beats_s: Floats
    sound: Mask
    has_beats: bool = True

    def rate_bpm(self, start_s: float, end_s: float) -> float | None:
        """Return 60 over the mean interval, or None if the reference misses too much of the time."""
        intervals_s = np.diff(self.beats_s)[self._inside(start_s, end_s)]
        if intervals_s.sum() < _COVERED_SHARE * (end_s - start_s):
            return None
        return float(60 / intervals_s.mean())

    def is_even(self, start_s: float, end_s: float) -> bool | None:
        """Return whether the intervals keep near their neighbours, or None if they are not known."""
        if not self.has_beats or self.rate_bpm(start_s, end_s) is None:
            return None
        intervals_s, inside = np.diff(self.beats_s), self._inside(start_s, end_s)
        odd = np.abs(_relative(intervals_s)[inside] - 1) > _NORMAL_DEVIATION
        step = np.median(np.abs(np.diff(intervals_s[inside]))) / np.median(intervals_s[inside])
        return bool(odd.mean() <= _UNEVEN_SHARE and step <= _UNEVEN_STEP)

    def variability(self, start_s: float, end_s: float) -> Variability | None:
        """Return RMSSD and SDNN of the normal intervals, or None where the rhythm is uneven."""
        if not self.is_even(start_s, end_s):
            return None
        intervals_ms = 1000 * np.diff(self.beats_s)
        relative = _relative(intervals_ms)
        normal = self._inside(start_s, end_s) & (np.abs(relative - 1) <= _NORMAL_DEVIATION)
        # The pause after an early beat is not normal, however near the median it falls.
        normal[1:] &= relative[:-1] >= 1 - _NORMAL_DEVIATION
        steps_ms = np.diff(intervals_ms)[normal[1:] & normal[:-1]]
        if len(steps_ms) < 2:
            return None
        return Variability(float(np.sqrt(np.mean(steps_ms**2))), float(intervals_ms[normal].std(ddof=1)))

    def _inside(self, start_s: float, end_s: float) -> Mask:
        return self.sound & (self.beats_s[:-1] >= start_s) & (self.beats_s[1:] <= end_s)


def read_reference(path: Path | str) -> Reference:
    """Read a table with `t` and `ecg`, `ppg` or `hr`."""
    return reference_from(read_columns(path, ("ecg", "ppg", "hr")), str(path))


def reference_from(columns: Mapping[str, Floats], source: str = "The reference") -> Reference:
    """Use the first of `ecg`, `ppg` and `hr` in which there are beats. `t` is in seconds."""
    names = [name for name in ("ecg", "ppg", "hr") if name in columns]
    if not names:
        raise InputError(f"{source} has no column ppg, ecg or hr.")
    for name in names:
        known = np.isfinite(columns[name]) & np.isfinite(columns["t"])
        t_s, first = np.unique(columns["t"][known], return_index=True)
        values = columns[name][known][first]
        if len(t_s) < 2:
            continue
        if t_s[-1] - t_s[0] > _LARGEST_SPAN_S or (name != "hr" and np.median(np.diff(t_s)) > 0.2):
            raise InputError(f"{source} has times t that are too far apart for {name}. They must be seconds.")
        reference = _from_rates(t_s, values) if name == "hr" else _from_wave(t_s, values, name == "ecg")
        if reference.sound.sum() > 2:
            return reference
    raise InputError(f"{source} shows no heartbeats in {' or '.join(names)}.")


def camera_reference(t_s: Floats, light: Floats, source: str) -> Reference:
    """Count the beats in a clean camera channel, which is too coarse to give their variability.

    Repeated frames make steps that look like upstrokes, so the wave is first cut down to its fundamental.
    """
    seen = reference_from({"t": t_s, "ppg": -light}, source)
    known = np.isfinite(light)
    grid_s = np.arange(t_s[known][0], t_s[known][-1], 1 / FS_HZ)
    wave = butterworth(-np.interp(grid_s, t_s[known], light[known]), FS_HZ, WIDE_BAND)
    # An even loudness keeps a burst of motion from steering the filter.
    wave = wave / np.sqrt(np.maximum(running_mean(wave**2, 3 * FS_HZ), 1e-6 * wave.var()))
    beats_s = grid_s[0] + upstrokes_s(wavelet_filter(wave, FS_HZ), FS_HZ)
    lost = np.interp(beats_s, seen.beats_s, np.concatenate([[0], np.cumsum(~seen.sound)]))
    return Reference(beats_s, np.diff(lost) == 0, has_beats=False)


def _from_wave(t_s: Floats, wave: Floats, is_ecg: bool) -> Reference:
    changes_s = t_s[np.flatnonzero(np.diff(wave, prepend=np.nan))]
    if changes_s[-1] - changes_s[0] < 3:
        return Reference(np.zeros(1), np.zeros(0, dtype=bool))
    even = np.interp(np.arange(t_s[0], t_s[-1], 1 / _FS_HZ), t_s, wave)
    beats_s = t_s[0] + (r_peaks_s if is_ecg else upstrokes_s)(even, _FS_HZ)
    intervals_s = np.diff(beats_s)
    # A drawn or heavily rounded ECG is flat between its beats.
    sound = _clear_of_gaps(beats_s, changes_s, 60 / _POSSIBLE_BPM[0] if is_ecg else _DEAD_S)
    sound &= _clear_of_gaps(beats_s, t_s, _DEAD_S / 2) & (intervals_s < 60 / _POSSIBLE_BPM[0])
    if not is_ecg and intervals_s.size:
        sound &= _relative(intervals_s) < _MISSED_BEAT
    return Reference(beats_s, sound)


def _from_rates(t_s: Floats, rates_bpm: Floats) -> Reference:
    # Oximeters write 0 while they have no finger.
    possible = (rates_bpm >= _POSSIBLE_BPM[0]) & (rates_bpm <= _POSSIBLE_BPM[1])
    t_s, rates_bpm = t_s[possible], rates_bpm[possible]
    if len(t_s) < 2:
        return Reference(np.zeros(1), np.zeros(0, dtype=bool), has_beats=False)
    counted = np.concatenate([[0], np.cumsum(np.diff(t_s) * (rates_bpm[1:] + rates_bpm[:-1]) / 120)])
    beats_s = np.interp(np.arange(int(counted[-1]) + 1), counted, t_s)
    longest_s = max(_LONGEST_RATE_GAP_S, 2 * float(np.median(np.diff(t_s))))
    return Reference(beats_s, _clear_of_gaps(beats_s, t_s, longest_s), has_beats=False)


def _clear_of_gaps(beats_s: Floats, seen_s: Floats, longest_s: float) -> Mask:
    """Return which intervals touch no wait longer than `longest_s` between the times `seen_s`."""
    waits_s = np.diff(seen_s)
    lost_s = np.concatenate([[0], np.cumsum(np.where(waits_s > longest_s, waits_s, 0))])
    within = (beats_s[:-1] >= seen_s[0]) & (beats_s[1:] <= seen_s[-1])
    return np.asarray(within & (np.diff(np.interp(beats_s, seen_s, lost_s)) < 1e-9))


def _relative(intervals: Floats) -> Floats:
    return np.asarray(intervals / median_filter(intervals, _NEIGHBOURS, mode="reflect"))

"""One camera's rate: from the ridge, unless single beats are clear and tell another story."""

from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Floats
from pipeline.beats.clear import ClearBeats, clear_beats, unbroken_intervals_s
from pipeline.beats.rhythm import SAFE_SNR, hides_a_steady_rhythm, irregular_rate_bpm, rhythm_of
from pipeline.beats.timing import times_from_phase
from pipeline.pulse.signals import Signals
from pipeline.rate.auto import FASTEST_BPM, SLOWEST_BPM, Pulse
from pipeline.rate.fusion import Course
from pipeline.rate.odds import LIVE_BAR, RESULT_BAR, Odds
from pipeline.reading import Rhythm

# Confidence 0.95. This is set, not fitted: there are too few real irregular records to fit it on.
_COUNTED = Odds(3.0, 8.0)
_SAME_COUNT_SHARE = 0.04


@dataclass(frozen=True, slots=True, eq=False)
class CameraRate:
    """`steps` are the channels' changes and `mix` their weights. `pulse` is None if beats were counted."""

    signals: Signals
    steps: Floats
    mix: Floats
    course: Course
    pulse: Pulse | None
    clear: ClearBeats | None


def camera_rate(signals: Signals, steps: Floats, pulse: Pulse | None, bar: Odds) -> CameraRate | None:
    # A live value needs no rhythm, so a ridge that is beyond doubt saves the search for single beats.
    enough = bar == LIVE_BAR and pulse is not None and pulse.odds.reach(bar.raised(1.5))
    clear = None if enough else clear_beats(steps, signals)
    ridge_holds = pulse is not None and pulse.odds.reach(RESULT_BAR)
    if clear is not None and pulse is not None and ridge_holds:
        steady_s = times_from_phase(pulse.found.lock.phase, steps @ clear.mix)
        clear = None if hides_a_steady_rhythm(clear.times_s, steady_s, signals.valid) else clear
    if clear is None:
        return None if pulse is None else _from_ridge(signals, pulse, pulse.odds, None)
    intervals_s = unbroken_intervals_s(clear.times_s, signals.valid)
    rate_bpm, rhythm = irregular_rate_bpm(intervals_s), rhythm_of(intervals_s, clear.snr)
    if pulse is not None and rhythm != Rhythm.IRREGULAR:
        if pulse.checked and abs(pulse.rate_bpm / rate_bpm - 1) < _SAME_COUNT_SHARE:
            odds = Odds(max(pulse.odds.right, _COUNTED.right), max(pulse.odds.present, _COUNTED.present))
            return _from_ridge(signals, pulse, odds, clear)
        if rhythm == Rhythm.REGULAR or clear.snr < SAFE_SNR:
            return _from_ridge(signals, pulse, pulse.odds, clear)
    uneven = rhythm == Rhythm.IRREGULAR or (rhythm is None and clear.snr >= SAFE_SNR and not ridge_holds)
    if uneven and SLOWEST_BPM < rate_bpm < FASTEST_BPM:
        course = Course(np.full(len(steps), rate_bpm), signals.valid, _COUNTED)
        return CameraRate(signals, steps, clear.mix, course, None, clear)
    return None


def _from_ridge(signals: Signals, pulse: Pulse, odds: Odds, clear: ClearBeats | None) -> CameraRate:
    course = Course(pulse.found.rate_bpm, pulse.accepted, odds)
    return CameraRate(signals, pulse.steps, pulse.found.mix, course, pulse, clear)

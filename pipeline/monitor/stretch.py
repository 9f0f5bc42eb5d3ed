"""What a few seconds of every source's trace show: the step from traces to a rate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Floats, Mask
from pipeline.method import Method
from pipeline.monitor.camera_rate import Source, source_of
from pipeline.pulse.signals import Signals, cancelled, in_pulse_band, main_channel, signals_of
from pipeline.pulse.trace import FS_HZ, Trace
from pipeline.rate.auto import Pulse, find_pulse
from pipeline.rate.fusion import Course, fused
from pipeline.rate.odds import Odds
from pipeline.reading import Reading, Reason

# Just under 8 s, so that a recording of 8 s is enough and a first live value comes within 8 s.
SHORTEST_S = 7.4
# Below this, a fast pulse would be aliased to a normal-looking one.
_LOWEST_FRAME_RATE_HZ = 7.0
_SAME_LINE_BPM = 3.0
# When no pulse is found, this much motion (face widths rms) or flicker in the pulse band gets the blame.
_RESTLESS, _FLICKERING = 0.006, 0.003


@dataclass(frozen=True, slots=True, eq=False)
class Stretch:
    """`course` is None when the rate is withheld for `reason`. `source` is the best that `auto` had."""

    course: Course | None
    reason: Reason = Reason.NO_PULSE
    wave: Floats | None = None
    source: Source | None = None

    @property
    def pulse(self) -> Pulse | None:
        return self.source.pulse if self.source else None


def analyse(traces: Sequence[Trace], method: Method, bar: Odds) -> Stretch:
    fast_enough = [trace for trace in traces if trace.frame_rate_hz >= _LOWEST_FRAME_RATE_HZ]
    if traces and not fast_enough:
        return Stretch(None, Reason.LOW_FRAME_RATE)
    long_enough = [trace for trace in fast_enough if _is_long_enough(trace.valid)]
    if method.name == "auto":
        return _by_auto([signals_of(trace) for trace in long_enough], bar)
    return _by_published(long_enough, method)


def _is_long_enough(valid: Mask) -> bool:
    return bool(valid.sum() >= SHORTEST_S * FS_HZ)


def _by_auto(cameras: Sequence[Signals], bar: Odds) -> Stretch:
    cleaned = [(one, cancelled(one.face, one)) for one in cameras if _is_long_enough(one.valid)]
    if not cleaned:
        # Enough frames came, but most of them were repeats.
        return Stretch(None, Reason.FROZEN if cameras else Reason.TOO_SHORT)
    searches = [find_pulse(steps, signals) for signals, steps in cleaned]
    sources = []
    for (signals, steps), search in zip(cleaned, searches, strict=True):
        # What one camera has shown to be a lamp is a lamp in the other too.
        elsewhere = [rate for other in searches if other is not search for rate in other.impostors_bpm]
        pulse = search.pulse
        if pulse is not None and any(abs(pulse.rate_bpm - rate) < _SAME_LINE_BPM for rate in elsewhere):
            continue
        peeled = pulse.steps if pulse is not None and search.disturbance else steps
        if source := source_of(signals, peeled, pulse, bar):
            sources.append(source)
    disturbance = next((search.disturbance for search in searches if search.disturbance), None)
    if not sources:
        return Stretch(None, disturbance or _likely_cause(cleaned[0][0]))
    # Where one camera sees uneven beats one by one, another's ridge through them adds nothing.
    best = max(sources, key=lambda source: (source.pulse is None, source.course.odds.right))
    course = fused([best.course] if best.pulse is None else [source.course for source in sources], bar)
    reason = Reason.NO_PULSE if course else disturbance or _likely_cause(best.signals)
    return Stretch(course, reason, in_pulse_band(best.steps @ best.mix, 6.0), best)


def _likely_cause(signals: Signals) -> Reason:
    if signals.motion is not None and in_pulse_band(signals.motion).std(axis=0).max() > _RESTLESS:
        return Reason.MOVING
    if signals.background is not None and signals.relative:
        light = in_pulse_band(signals.background[:, main_channel(signals.channels)])
        if light.std() > _FLICKERING:
            return Reason.UNSTEADY_LIGHT
    return Reason.NO_PULSE


def _by_published(traces: Sequence[Trace], method: Method) -> Stretch:
    # These bring in scipy.signal and PyWavelets, which the default method can start without.
    from pipeline.published.chains import rate_by, usable, wave_by

    results = [(rate_by(method, trace), trace) for trace in traces if usable(method, trace.channels)]
    if not results:
        return Stretch(None, Reason.TOO_SHORT)
    result, trace = max(results, key=lambda one: one[0].confidence if isinstance(one[0], Reading) else -1)
    wave = wave_by(method, trace)
    wave = None if wave is None else np.nan_to_num(wave)
    if not isinstance(result, Reading):
        return Stretch(None, result.reason, wave)
    log_odds = float(2 * np.arctanh(np.clip(2 * result.confidence - 1, -0.999999, 0.999999)))
    odds = Odds(log_odds, log_odds)
    return Stretch(Course(np.full(len(trace.skin), result.heart_rate_bpm), trace.valid, odds), wave=wave)

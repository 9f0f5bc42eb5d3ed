"""Every sign of every candidate. The judge is fitted to their order, so a change here needs a new fit."""

import numpy as np

from pipeline.arrays import Floats
from pipeline.pulse.colour import colour_signs
from pipeline.pulse.signals import Signals, in_pulse_band
from pipeline.pulse.trace import FS_HZ
from pipeline.rate.candidate import Field
from pipeline.rate.machines import Machines
from pipeline.rate.ridge import HOP
from pipeline.rate.signs.scales import Signs, of_ratio, of_snr
from pipeline.rate.signs.wave import harmonics, sisters, steadiness
from pipeline.rate.signs.witnesses import agreement, face_lines, testimony
from pipeline.reading import Reason

# On the scale of `of_snr`, chance passes this about once in a thousand tries.
_PLAIN = 2.0


def signs_of(field: Field, signals: Signals, machines: Machines) -> Signs:
    found = field.candidates
    phases = np.array([one.lock.phase for one in found])
    hz = np.array([max(one.rate_bpm / 60, 0.2) for one in found])
    mixes = np.array([one.look.mix for one in found])
    weight = found[0].look.white.weight
    channels, patches = face_lines(found, signals, phases, weight)
    common = np.asarray(np.sum(channels.amplitudes * mixes, axis=1) + 1e-15, complex)
    sizes = np.abs(common)
    beside = np.sort(np.abs(channels.beside @ mixes[:, :, None]).reshape(len(hz), 2, -1) ** 2)
    series = np.array([one.look.steps @ one.look.mix for one in found]) * weight
    others_hz = np.array([hz[0], *(count.rate_bpm / 60 + 1e-3 for count in field.counts)])
    from_tooth = np.inf if machines.hz is None else np.abs(hz - machines.hz * np.round(hz / machines.hz))
    return {
        "rate": np.column_stack([np.log(hz), np.clip(0.75 - hz, 0, 0.4)]),
        "origin": np.array([[np.log(one.ratio), one.beneath, one.count is not None] for one in found]),
        "rate_against_others": np.arcsinh(np.clip(np.log(hz[:, None] / others_hz), -1.2, 1.2) / 0.03),
        "size": np.column_stack([of_ratio(sizes, 1e-3) * signals.relative, of_ratio(sizes, sizes[0])]),
        # At the edge of a band of noise, the quiet side alone would make any bump look like a line.
        "above_each_side": of_snr(sizes[:, None] ** 2 / (beside[:, :, 3] + 1e-30)),
        "colour": colour_signs(signals, channels.amplitudes * (sizes / common)[:, None], channels.beside),
        "agreement": agreement(patches, common, signals.weights[signals.valid].mean(axis=0)),
        "sisters": sisters(series, phases, hz, min(signals.highest_hz, FS_HZ / 2)),
        "comb": np.arcsinh(machines.score_near(hz) / 4),
        "from_tooth": np.log1p(np.minimum(from_tooth * np.full(len(hz), len(weight) / FS_HZ), 9)),
        **harmonics(found, phases, hz),
        **steadiness(found, phases),
        **testimony(signals, mixes[0], phases, weight, sizes),
        "setting": np.tile(_setting(field, signals, machines), (len(hz), 1)),
    }


def _setting(field: Field, signals: Signals, machines: Machines) -> Floats:
    """What all candidates share: what the input can show, how restless it is, and how its beats count."""
    first, second = ({one.beneath: one.ridge.score for one in field.candidates if one.ridge}).values()
    look, seconds = field.candidates[0].look, signals.valid.sum() / FS_HZ
    shared = [
        np.log(seconds),
        np.log(min(signals.frame_rate_hz, FS_HZ)),
        signals.relative,
        signals.channels == ("ppg",),
        len(signals.channels) > 1,
        np.log(signals.patches.shape[1]),
        *(part is not None for part in (signals.background, signals.motion, signals.keyframes)),
        *np.log(np.maximum([first, second], 1) / (seconds * FS_HZ / HOP)),
        np.arcsinh((first - second) / 20),
        of_ratio((look.steps @ look.mix).std(), (signals.face @ look.mix).std()),
        0 if signals.motion is None else np.log(in_pulse_band(signals.motion).std() + 1e-5) + 7,
        np.arcsinh(machines.scores.max() / 6),
        field.skew.real,
        field.skew.imag,
        np.log1p(field.skew_certainty),
        *np.concatenate([count.signs for count in field.counts]),
    ]
    return np.array(shared, dtype=float)


def other_cause(signs: Signs) -> Reason | None:
    """Say what plainly makes the strongest wave. It is for the reason, and for the other camera."""
    if signs["tones"][0, 0] < _PLAIN:
        return None
    if signs["motion"][0, :2].max() > _PLAIN and signs["motion"][0, 2:].max() > 0:
        return Reason.MOVING
    return Reason.UNSTEADY_LIGHT if max(signs["light"][0, 0], signs["colour"][0, 0]) > _PLAIN else None

"""Tests for a wave that is real but is not a pulse: a lamp, a nodding head, a codec."""

import numpy as np

from pipeline.arrays import Floats
from pipeline.pulse.colour import misfits
from pipeline.pulse.signals import BACKGROUND_SHARE, HEARTBEAT_MOTION, Signals, main_channel
from pipeline.rate.candidate import Candidate
from pipeline.rate.keyframes import is_keyframes
from pipeline.rate.line import Line, line_in
from pipeline.reading import Reason

# A face pulses by 0.02-0.5 % rms of its light. These bounds leave room on both sides.
FAINTEST, STRONGEST = 3e-5, 0.02
# A pulse this strong would show its harmonics. A bare sine wave is a lamp.
_STRONGEST_SINE = 0.008
# A peeled wave leaves overtones and their aliases behind, of up to this share of its size.
_CRUMB_SHARE = 0.15
# Chance passes these about once in a thousand tries.
_CLEAR_SNR, CLEAR_CHI2 = 9.0, 16.0
# Motion slower than this is breathing, whose overtones are too weak to pass for a pulse.
_SLOWEST_SHAKE_HZ = 0.45
# Skin changes by less than this share of its light when the head moves by its own width.
_SHADING_PER_MOTION = 3.0


def other_cause(found: Candidate, steps: Floats, signals: Signals, peeled_size: float = 0) -> Reason | None:
    """Return what explains the wave in `steps` better than blood does, if anything.

    `peeled_size` is that of the largest wave that has been taken out of `steps`.
    """
    phase, weight = found.lock.phase, found.white.weight
    line = line_in(steps, phase, weight)
    size = float(abs(line.amplitudes @ found.mix))
    not_blood, not_white = _colour_misfits(line, signals)
    is_blood = not_white > not_blood + CLEAR_CHI2 and not_blood < CLEAR_CHI2
    if signals.background is not None and _lights_the_room(found, signals, size):
        return Reason.UNSTEADY_LIGHT
    if signals.motion is not None and _moves_the_head(found, signals.motion, size, is_blood):
        return Reason.MOVING
    toneless = size > _STRONGEST_SINE and not is_blood and found.tone(2)[1] < 0.08 * found.tone(1)[1]
    if not_blood > CLEAR_CHI2 or (signals.relative and (size > STRONGEST or toneless)):
        return Reason.UNSTEADY_LIGHT
    if (signals.relative and size < FAINTEST) or is_keyframes(found, steps, signals, is_blood):
        return Reason.NO_PULSE
    if size < _CRUMB_SHARE * peeled_size and not is_blood:
        return Reason.NO_PULSE
    return Reason.NO_PULSE if _patches_differ(found, signals, is_blood) else None


def _colour_misfits(line: Line, signals: Signals) -> tuple[float, float]:
    if not signals.relative or len(signals.channels) == 1:
        return 0.0, 0.0
    turn = np.exp(-0.5j * np.angle(np.sum(line.amplitudes**2)))
    loudness = np.sum(np.abs(line.beside) ** 2, axis=1)
    beside = line.beside * np.minimum(1, np.sqrt(4 * np.median(loudness) / (loudness + 1e-60)))[:, None]
    noise = (beside.T @ beside.conj()).real / (2 * len(beside))
    # The factor allows for the noise itself being known from a dozen neighbours only.
    return misfits(signals.channels, (line.amplitudes * turn).real, 1.5 * noise)


def _lights_the_room(found: Candidate, signals: Signals, size: float) -> bool:
    assert signals.background is not None
    phase, weight = found.lock.phase, found.white.weight
    behind = line_in(signals.background, phase, weight)
    sizes = np.abs(behind.amplitudes)
    # The same line as strong in the background as on the skin needs less proof than a faint one.
    needed = np.where(sizes > 0.6 * size, _CLEAR_SNR / 2, _CLEAR_SNR) * (1 + 0.15 * (len(sizes) - 1))
    if np.any((behind.snr > needed) & (sizes > BACKGROUND_SHARE * size)):
        return True
    main = main_channel(signals.channels)
    for ratio in (1 / 2, 1 / 3):
        below = line_in(signals.background[:, main, None], ratio * phase, weight)
        if below.snr[0] > 3 * _CLEAR_SNR and abs(below.amplitudes[0]) > 3 * size:
            return True
    return False


def _moves_the_head(found: Candidate, motion: Floats, size: float, is_blood: bool) -> bool:
    """Shading and resampling are not linear in the motion, so its overtones count too."""
    for ratio in (1, 1 / 2, 1 / 3, 1 / 4, 2):
        if ratio != 1 and ratio * found.mean_hz < _SLOWEST_SHAKE_HZ:
            continue
        line = line_in(motion, ratio * found.lock.phase, found.white.weight)
        least = HEARTBEAT_MOTION * (2 if is_blood else 0.75) * (1 if ratio == 1 else 2)
        if np.any(
            (line.snr > _CLEAR_SNR) & (np.abs(line.amplitudes) > max(least, size / _SHADING_PER_MOTION))
        ):
            return True
    return False


def _patches_differ(found: Candidate, signals: Signals, is_blood: bool) -> bool:
    """Blood fills the whole face at once. An edge that moves brightens one patch and darkens another."""
    used = signals.weights[signals.valid].mean(axis=0) > 0.05
    if used.sum() < 3:
        return False
    line = line_in(signals.patches[:, used] @ found.mix, found.lock.phase, found.white.weight)
    weights = signals.weights[signals.valid][:, used].mean(axis=0)
    clear = np.maximum(np.abs(line.amplitudes) ** 2 - 2 * line.noise_power, 0) ** 0.5
    together = abs(np.sum(weights * clear * np.exp(1j * np.angle(line.amplitudes))))
    return bool(
        np.sum(line.snr > _CLEAR_SNR) >= 2 and together < (0.3 if is_blood else 0.7) * np.sum(weights * clear)
    )

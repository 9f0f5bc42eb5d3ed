"""The blocks of one person's stay, and the one reading that they make."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.arrays import Floats
from pipeline.beats.survey import Survey, survey_of, with_beats
from pipeline.monitor.stretch import Stretch
from pipeline.pulse.trace import FS_HZ
from pipeline.rate.quality import mean_rate_bpm
from pipeline.reading import Reading, Reason, Withheld

# With two people in view, a change of rate by this share may be a change of person.
_ANOTHER_HEART_SHARE = 0.12


@dataclass(frozen=True, slots=True, eq=False)
class Block:
    """What is kept of up to 45 s. `weight_s` is how much of the stay a withheld block speaks for."""

    rate: Reading | Withheld
    weight_s: float
    survey: Survey | None = None


def block_of(stretch: Stretch, t_s: Floats, crowded: bool, with_survey: bool) -> Block:
    course = stretch.course
    if course is None:
        return Block(Withheld(stretch.reason), len(t_s) / FS_HZ)
    accepted = course.accepted
    if crowded and stretch.pulse is not None:
        parts = np.searchsorted(stretch.pulse.found.ridge.jumps, np.arange(len(t_s)))
        accepted = accepted & (parts == np.bincount(parts[accepted]).argmax())
    accepted_s = float(accepted.sum() / FS_HZ)
    reading = Reading(mean_rate_bpm(course.rate_bpm, accepted), course.odds.confidence, accepted_s)
    source = stretch.source
    if source is None or not with_survey:
        return Block(reading, accepted_s)
    own = accepted & source.course.accepted
    survey = survey_of(float(t_s[0]), source.signals, source.steps, source.pulse, source.clear, own)
    return Block(reading, accepted_s, survey)


def summarised(blocks: Sequence[Block], crowded: bool, in_full: bool) -> Reading | Withheld:
    read = [(block, block.rate) for block in blocks if isinstance(block.rate, Reading)]
    if not read:
        reasons: Counter[Reason] = Counter()
        for block in blocks:
            if isinstance(block.rate, Withheld):
                reasons[block.rate.reason] += round(block.weight_s * FS_HZ)
        return Withheld(reasons.most_common(1)[0][0] if reasons else Reason.TOO_SHORT)
    if crowded:
        first_bpm = read[0][1].heart_rate_bpm
        read = [one for one in read if abs(one[1].heart_rate_bpm / first_bpm - 1) < _ANOTHER_HEART_SHARE]
    lengths_s = [rate.accepted_s for _, rate in read]
    rate_bpm = float(np.average([rate.heart_rate_bpm for _, rate in read], weights=lengths_s))
    confidence = float(np.average([rate.confidence for _, rate in read], weights=lengths_s))
    reading = Reading(rate_bpm, confidence, sum(lengths_s))
    if in_full:
        return with_beats(reading, [block.survey for block, _ in read if block.survey is not None])
    no_more = Withheld(Reason.NOT_MEASURED)
    return replace(reading, hrv=no_more, breathing=no_more, shape=no_more)

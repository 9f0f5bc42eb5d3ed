"""Tells the wide sway that deep breaths give a sound heart from a rhythm that is irregular."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pipeline.arrays import Floats

_ORDER = 4
# With fewer intervals than this, chance alone makes them look foreseeable.
_LEAST_ROWS = 20
# A heart that follows the breath is foreseeable from its last beats to this share of its variation.
_FORESEEABLE = 0.55
# Beats that alternate between short and long are foreseeable too, but differ by more than breath can do.
_ALTERNATING_CHANGE = 0.3


def is_swaying(intervals_s: Floats) -> bool:
    """Say whether each interval follows from those before it. Breaks are NaN."""
    rows = sliding_window_view(np.log(np.append(intervals_s, [np.nan] * (_ORDER + 1))), _ORDER + 1)
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < _LEAST_ROWS or np.median(np.abs(rows[:, 1] - rows[:, 0])) > _ALTERNATING_CHANGE:
        return False
    # An extra beat spoils a few rows, so the worst fitted are left out.
    kept = rows = rows - rows.mean()
    for _ in range(3):
        foreseen = rows[:, :-1] @ np.linalg.lstsq(kept[:, :-1], kept[:, -1], rcond=None)[0]
        errors = np.abs(rows[:, -1] - foreseen)
        kept = rows[errors <= np.percentile(errors, 80)]
    unforeseen = np.percentile(errors, 70) * len(rows) / (len(rows) - _ORDER)
    return bool(unforeseen < _FORESEEABLE * np.percentile(np.abs(rows[:, -1]), 70))

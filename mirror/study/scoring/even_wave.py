"""A reading's wave on an unbroken grid, for spectra."""

import numpy as np

from pipeline.arrays import Floats
from pipeline.monitor.report_waves import Detail
from pipeline.pulse.trace import FS_HZ

# Longer gaps are cut to this, so that memory does not depend on a file's clock.
_LONGEST_GAP_S = 600.0


def even_wave(detail: Detail) -> tuple[Floats, Floats]:
    """Return times and the wave at `FS_HZ`, with zeros in the gaps."""
    steps = np.clip(np.round(np.diff(detail.t_s) * FS_HZ), 1, _LONGEST_GAP_S * FS_HZ)
    places = np.concatenate([[0], np.cumsum(steps)]).astype(int)
    wave = np.zeros(places[-1] + 1)
    wave[places] = np.nan_to_num(detail.wave)
    return np.interp(np.arange(len(wave)), places, detail.t_s), wave

"""The bands of rates that the published methods keep and search."""

from typing import NamedTuple


class Band(NamedTuple):
    low_bpm: float
    high_bpm: float

    @property
    def hz(self) -> tuple[float, float]:
        return self.low_bpm / 60, self.high_bpm / 60


SEARCH_BAND = Band(35.0, 200.0)
# Wider than the search, so that a filter's slope does not favour the harmonic of a slow pulse.
WIDE_BAND = Band(30.0, 240.0)
THESIS_BAND = Band(42.0, 240.0)


def adaptive_band(mean_rate_bpm: float) -> Band:
    """Return the pass band for the second look at a pulse, which leans upward (Nasrabadi 2015).

    It stops at `WIDE_BAND`, so that a slow pulse does not let breathing in. No rate in the thesis's
    own band reaches that limit.
    """
    return Band(max(mean_rate_bpm - 10, WIDE_BAND.low_bpm), mean_rate_bpm + 20)

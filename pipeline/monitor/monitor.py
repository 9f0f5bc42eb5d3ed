"""Samples in, live values and a reading out. Files, traces, the simulator and cameras all come this way."""

import math

import numpy as np

from pipeline.arrays import Floats
from pipeline.method import Method
from pipeline.monitor.blocks import Block, block_of, summarised
from pipeline.monitor.live import LiveView
from pipeline.monitor.report_waves import Detail, detail_of, joined_details
from pipeline.monitor.sample_buffer import Streams
from pipeline.monitor.stretch import SHORTEST_S, Stretch, analyse
from pipeline.pulse.trace import Trace, grid
from pipeline.rate.odds import LIVE_BAR, RESULT_BAR, Odds
from pipeline.reading import Live, Reading, Reason, Withheld
from pipeline.sample import Sample

_LIVE_EVERY_S = 0.5
# A number outlives the skin that it came from by no more than this.
_CLEAR_AFTER_S = 1.3
# When this much is waiting, the oldest block of it is summed up and dropped, so that memory stays flat.
_MOST_WAITING_S, _BLOCK_S = 45.0, 30.0
# The samples just before what is waiting are kept for the long live window and for `recent`.
_KEPT_S = 31.0


class Monitor:
    """Measures one visit or one recording. Feed it the samples of every camera, in the order of time.

    Without `live` it gives only results. `keep_detail` keeps the waves, for which memory grows with time.
    """

    def __init__(self, method: Method | None = None, keep_detail: bool = False, live: bool = True) -> None:
        self._method = method or Method()
        self._keep_detail = keep_detail
        self._live = live
        self._next_live_s: float | None = None
        self._now_s = -math.inf
        self._earlier: tuple[Reading | Withheld, Detail | None] | None = None
        self._begin()

    def _begin(self) -> None:
        self._streams = Streams()
        self._blocks: list[Block] = []
        self._details: list[Detail] = []
        self._waiting_from_s: float | None = None
        self._view = LiveView(lambda start_s, end_s: self._stretch(start_s, end_s, LIVE_BAR)[0])

    def add(self, sample: Sample) -> Live | None:
        """Take a sample. Every half second of the samples' time, return what to show."""
        if not math.isfinite(sample.t_s):
            return None
        if self._streams.shows_somebody_else(sample):
            self._earlier = self._best()
            self._begin()
        if self._waiting_from_s is None:
            self._waiting_from_s = sample.t_s
        while sample.t_s - self._waiting_from_s > _MOST_WAITING_S:
            self._waiting_from_s = self._sum_up(self._waiting_from_s, sample.t_s)
        if self._streams.add(sample) is None:
            return None
        self._now_s = max(self._now_s, sample.t_s)
        if self._next_live_s is None:
            self._next_live_s = sample.t_s + _LIVE_EVERY_S
        late_s = sample.t_s - self._next_live_s + 1e-4
        if not self._live or late_s < 0:
            return None
        self._next_live_s += _LIVE_EVERY_S * (1 + late_s // _LIVE_EVERY_S)
        return self._to_show(sample.t_s)

    def result(self) -> Reading | Withheld:
        """Return the reading so far: of the person who was measured longest, if there were several."""
        self._check_channels()
        return self._best()[0]

    def detail(self) -> Detail | None:
        return self._best()[1] if self._keep_detail else None

    def recent(self, duration_s: float) -> Reading | Withheld:
        """Return the rate in the last 8 to 30 seconds alone."""
        block, _ = self._block(self._now_s - min(duration_s, _KEPT_S), self._now_s, in_full=False)
        return block.rate

    def _best(self) -> tuple[Reading | Withheld, Detail | None]:
        blocks, details = list(self._blocks), list(self._details)
        if self._waiting_from_s is not None:
            block, detail = self._block(self._waiting_from_s, self._now_s, in_full=True)
            blocks.append(block)
            details += [] if detail is None else [detail]
        result = summarised(blocks, self._streams.crowded, in_full=self._method.name == "auto")
        present = (result, joined_details(details))
        return max([self._earlier, present] if self._earlier else [present], key=lambda one: _worth(one[0]))

    def _sum_up(self, start_s: float, now_s: float) -> float:
        """Close the oldest block, and return where the next one starts."""
        end_s = start_s + _BLOCK_S
        block, detail = self._block(start_s, end_s - 1e-4, in_full=True)
        self._blocks.append(block)
        self._details += [] if detail is None else [detail]
        self._streams.forget_before(min(end_s, now_s - _KEPT_S))
        return end_s if self._now_s >= end_s else now_s

    def _block(self, start_s: float, end_s: float, in_full: bool) -> tuple[Block, Detail | None]:
        stretch, t_s, traces = self._stretch(start_s, end_s, RESULT_BAR)
        if not len(t_s):
            return Block(Withheld(stretch.reason), min(end_s - start_s, SHORTEST_S) / 100 + 0.04), None
        detail = detail_of(stretch, t_s, traces) if self._keep_detail and in_full else None
        return block_of(stretch, t_s, self._streams.crowded, in_full), detail

    def _stretch(self, start_s: float, end_s: float, bar: Odds) -> tuple[Stretch, Floats, list[Trace]]:
        span = self._streams.span(start_s, end_s)
        if span is not None:
            t_s = grid(*span)
            traces = self._streams.traces(t_s)
            stretch = analyse(traces, self._method, bar)
            if stretch.course is not None or stretch.reason != Reason.TOO_SHORT:
                return stretch, t_s, traces
        return Stretch(None, self._why_so_little(start_s, end_s)), np.empty(0), []

    def _why_so_little(self, start_s: float, end_s: float) -> Reason:
        problems = self._streams.problems(start_s, end_s)
        if 2 * problems[None] >= problems.total():
            return Reason.TOO_SHORT
        return max((reason for reason in problems if reason is not None), key=problems.__getitem__)

    def _to_show(self, t_s: float) -> Live:
        signal_s, gone = self._streams.signal_s, t_s - self._streams.seen_s > _CLEAR_AFTER_S
        if not gone and signal_s >= SHORTEST_S - 0.1:
            return self._view.at(t_s, signal_s)
        self._view.interrupt()
        reason = self._why_so_little(t_s - 1, t_s)
        return Live(
            t_s,
            Withheld(Reason.NO_FACE if reason == Reason.TOO_SHORT and gone and signal_s else reason),
            signal_s,
        )

    def _check_channels(self) -> None:
        if self._method.name == "auto" or not self._streams.channels:
            return
        from pipeline.published.chains import needs, usable

        if not any(usable(self._method, channels) for channels in self._streams.channels):
            raise ValueError(needs(self._method))


def _worth(result: Reading | Withheld) -> float:
    if isinstance(result, Reading):
        return result.accepted_s
    return -2 if result.reason in (Reason.TOO_SHORT, Reason.NO_FACE) else -1

"""People as they stand at a mirror: talking and turning, or gone after six seconds.

    python -m benchmarks.accuracy.at_the_mirror painted|peer|glances|heads

`peer` installs open-rppg under build/peers, and gives it the clips that `painted` has written.
"""

import json
import sys
from collections.abc import Iterable, Iterator
from fractions import Fraction
from multiprocessing import Pool
from pathlib import Path

import av
import numpy as np

import mirror
from benchmarks.accuracy import hearts, outcomes, recordings
from benchmarks.accuracy.case import Case
from benchmarks.accuracy.clips import dithered
from benchmarks.accuracy.mixtures import real_traces
from benchmarks.accuracy.outcomes import outcome_of
from benchmarks.accuracy.painting import SIZE_PX, footage, painted
from benchmarks.accuracy.recordings import LEFT_OUT
from benchmarks.accuracy.simulated import PORTRAITS, PULSE_RMS, filmed
from benchmarks.speed.clips import PEERS, installed, timed
from drivers.simulator import RecordedWave, Scene
from pipeline import Frame

_FOLDER = recordings.CACHE / "painted"
_STRENGTHS, _SEEDS, _LENGTH_S, _GLANCE_S = (0.0022, 0.0044), 3, 30.0, 6.0


def _written(frames: Iterable[Frame], fps: float, path: Path) -> None:
    """Write without loss, so that every program sees the same pixels."""
    with av.open(str(path), "w") as video:
        stream = video.add_stream("utvideo", rate=Fraction(fps).limit_denominator(1001))
        encoder = stream.codec_context
        encoder.pix_fmt, (encoder.width, encoder.height) = "gbrp", SIZE_PX
        for frame in frames:
            video.mux(stream.encode(av.VideoFrame.from_ndarray(frame.pixels, "rgb24")))
        video.mux(stream.encode())


def _resting(rng: np.random.Generator, t_s: np.ndarray) -> tuple[hearts.Heart, float]:
    """Return a recorded wave of a person who is left out, with an even rhythm, and its rate."""
    while True:
        heart = hearts.recorded(rng, t_s, LEFT_OUT)
        rate_bpm = Case(t_s, t_s).with_heart(heart, t_s).true_bpm()
        if heart.exact and heart.irregular is False and 48 < rate_bpm < 125:
            return heart, rate_bpm


def _painted_clips(person: Path) -> list[tuple[str, float, float, float | None]]:
    source, rows = footage(person), []
    t_s = np.arange(round(_LENGTH_S * source.fps)) / source.fps
    for rms, seed in [(rms, seed) for rms in _STRENGTHS for seed in range(_SEEDS)]:
        rng = np.random.default_rng([seed, round(1e4 * rms), *person.stem.encode()])
        heart, true_bpm = _resting(rng, t_s)
        path = _FOLDER / f"{person.stem}-{rms}-{seed}.avi"
        _written(dithered(rng, painted(rng, source, heart.volume, rms)), source.fps, path)
        rows.append((str(path), rms, true_bpm, mirror.measure(path).heart_rate_bpm))
    return rows


def _tally(name: str, pairs: list[tuple[float, float | None]]) -> None:
    errors = [abs(found - true) for true, found in pairs if found is not None]
    right = sum(error <= 5 for error in errors)
    print(f"{name}: {right} right and {len(errors) - right} wrong of {len(pairs)}", flush=True)


def painted_faces() -> None:
    _FOLDER.mkdir(parents=True, exist_ok=True)
    with Pool() as pool:
        rows = [row for one in pool.map(_painted_clips, recordings.files("faces", LEFT_OUT)) for row in one]
    (_FOLDER / "truth.json").write_text(json.dumps({row[0]: row[2] for row in rows}))
    for person in recordings.files("faces", LEFT_OUT):
        for rms in _STRENGTHS:
            _tally(
                f"{person.stem} at {rms:.2%}", [r[2:] for r in rows if person.stem in r[0] and r[1] == rms]
            )
    _tally("all", [row[2:] for row in rows])


def peer() -> None:
    truth = json.loads((_FOLDER / "truth.json").read_text())
    python = installed(recordings.CACHE.parent / "peers" / "open_rppg", PEERS["open_rppg"])
    found = timed(python, "open_rppg", [Path(path) for path in truth])
    _tally("open-rppg", [(true_bpm, found[path].get("rate_bpm")) for path, true_bpm in truth.items()])


def _glances_of(case: Case) -> Iterator[outcomes.Outcome]:
    for start_s in np.arange(case.t_s[0], case.t_s[-1] - _GLANCE_S + 0.1, _GLANCE_S):
        yield outcome_of(case.only((case.t_s >= start_s) & (case.t_s < start_s + _GLANCE_S)), live=False)


def _portrait(index: int, band: str = "rgb", length_s: float = 60.0, **manner: float) -> Case:
    t_s = np.arange(round(30 * length_s)) / 30
    heart = _resting(np.random.default_rng([index, len(manner)]), t_s)[0]
    scene = Scene(
        duration_s=length_s,
        seed=100 + index,
        wave=RecordedWave(t_s, heart.volume),
        portrait=PORTRAITS[index % len(PORTRAITS)],
        pulse_rms=PULSE_RMS[index % len(PORTRAITS)],
        **manner,
    )
    return Case.of(filmed(scene, band)).with_heart(heart, t_s)


def _portrait_glances(index: int) -> list[outcomes.Outcome]:
    return list(_glances_of(_portrait(index)))


def glances() -> None:
    print(outcomes.HEADER)
    with Pool() as pool:
        found = pool.map(_portrait_glances, range(len(PORTRAITS)))
    for name, part in (("all", found), ("lightest two", found[:2]), ("darkest two", found[-2:])):
        print(f"simulated portraits, {name}", outcomes.row([one for each in part for one in each]))
    for name, folder in (("infrared, at rest", "traces/nir"), ("green, playing a game", "traces/green")):
        cases = real_traces(folder, LEFT_OUT)
        print(f"real, {name}", outcomes.row([one for case in cases for one in _glances_of(case)]), flush=True)


def _head(index: int) -> outcomes.Outcome:
    return outcome_of(_portrait(index, length_s=_LENGTH_S, turn_deg=20, talking=0.7, gloss=0.5), live=True)


def heads() -> None:
    print(outcomes.HEADER)
    with Pool() as pool:
        found = pool.map(_head, range(len(PORTRAITS)))
    for name, part in (("lighter four", found[:4]), ("darker four", found[4:])):
        print(name, outcomes.row(part))


if __name__ == "__main__":
    {"painted": painted_faces, "peer": peer, "glances": glances, "heads": heads}[sys.argv[1]]()

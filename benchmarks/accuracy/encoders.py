"""Frames through real encoders, as cameras, editors and video sites send them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
from numpy.random import Generator

from benchmarks.accuracy.chance import one_of
from benchmarks.accuracy.painting import read
from pipeline import Frame

CODECS = {"libx264": 4, "libx265": 2, "libvpx-vp9": 1.5, "mjpeg": 1}


def through_encoders(rng: Generator, frames: Iterable[Frame], fps: float, folder: Path) -> Iterator[Frame]:
    """Encode once. Two times in five, perhaps convert the frame rate, and encode again."""
    frames = _encoded(rng, frames, fps, folder / "first.mkv")
    if rng.random() < 0.6:
        return frames
    new_fps = one_of(rng, {30: 3, 25: 1, 24: 1})
    return _encoded(rng, _converted(frames, new_fps), new_fps, folder / "second.mkv")


def _converted(frames: Iterable[Frame], fps: float) -> Iterator[Frame]:
    """Repeat or drop frames."""
    count = 0
    for frame in frames:
        while count <= round(frame.t_s * fps):
            yield replace(frame, t_s=count / fps)
            count += 1


def _encoded(rng: Generator, frames: Iterable[Frame], fps: float, path: Path) -> Iterator[Frame]:
    codec = one_of(rng, CODECS)
    every = one_of(rng, {8: 1, 10: 1, 12: 3, 15: 2, 18: 1, 24: 1, 25: 1, 30: 2, 50: 1, 250: 1})
    between, quality = rng.integers(4), rng.integers(10, 27)
    options = {
        "libx264": {"crf": quality, "preset": "veryfast", "g": every, "bf": between},
        "libx265": {
            "crf": quality,
            "preset": "ultrafast",
            "x265-params": f"keyint={every}:bframes={between}:pools=none:frame-threads=1:log-level=none",
        },
        "libvpx-vp9": {"crf": quality + 4, "b": 0, "g": every, "deadline": "realtime", "cpu-used": 8},
        "mjpeg": {"qmin": quality // 3, "qmax": quality // 3},
    }[codec]
    with av.open(str(path), "w") as video:
        stream = video.add_stream(
            codec,
            rate=Fraction(fps).limit_denominator(1001),
            options={"threads": "1", **{name: str(value) for name, value in options.items()}},
        )
        stream.codec_context.pix_fmt = "yuvj422p" if codec == "mjpeg" else "yuv420p"
        for index, frame in enumerate(frames):
            if not index:
                stream.codec_context.height, stream.codec_context.width = frame.pixels.shape[:2]
            video.mux(stream.encode(av.VideoFrame.from_ndarray(frame.pixels, "rgb24")))
        video.mux(stream.encode())
    return read(path)

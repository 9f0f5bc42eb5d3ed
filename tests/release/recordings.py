"""Seeded recordings of a clean pulse, and the files that the releases wrote, which are never remade."""

from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image

# A frame of the simulator's drawn person.
FACE = Path(__file__).with_name("face.png")
# From `mirror record --camera simulated --ir-camera simulated`, whose person's pulse is 72 bpm.
TRACE_V1 = Path(__file__).with_name("trace_v1.csv")
# Simulated readings, and the caregiver Anna, whose password is "simulated password".
HISTORY_V1 = Path(__file__).with_name("history_v1.db")
# From the second release: Walter, Rosa and Zoë, the same caregiver, and the token "simulated-token".
HISTORY_V3 = Path(__file__).with_name("history_v3.db")

RATE_BPM, BREATHS_HZ = 72, 0.25
THE_RATE = pytest.approx(RATE_BPM, abs=2)
# How strongly skin pulses in each channel. Infrared bands get `nir`'s unless they are named.
# A contact wave rises with the blood, where skin darkens.
STRENGTHS = {"r": 0.4, "g": 1.0, "b": 0.6, "nir": 0.5, "nir_780": 0.25, "ppg": -3.0}
RGB = np.array([STRENGTHS[channel] for channel in "rgb"])
NEARLY_LOSSLESS = {
    "ffv1": {},
    "mjpeg": {"qmin": "1", "qmax": "1"},
    "libvpx-vp9": {"lossless": "1", "cpu-used": "8"},
}


def pulse(t_s):
    """Return the pulse as a share of the skin's level. Breathing sways its rate, height and level."""
    breath = np.sin(2 * np.pi * BREATHS_HZ * t_s)
    phase = 2 * np.pi * RATE_BPM / 60 * t_s + 0.25 * breath
    return 0.006 * ((1 + 0.15 * breath) * (np.sin(phase) + 0.3 * np.sin(2 * phase)) + 0.5 * breath)


def trace_text(columns="r,g,b", duration_s=12, size=1):
    t_s, rng = np.arange(30 * duration_s) / 30, np.random.default_rng(0)
    table = [t_s]
    for column in columns.split(","):
        strength = STRENGTHS.get(column) or STRENGTHS.get(column.split("_")[-1], STRENGTHS["nir"])
        strength *= 0 if column.startswith("background") else size
        table.append(140 * (1 - strength * pulse(t_s)) + rng.normal(0, 0.01, len(t_s)))
    return "\n".join([f"t,{columns}", *(",".join(f"{v:.4f}" for v in row) for row in np.transpose(table))])


def write_trace(path, *arguments, **options):
    path.write_text(trace_text(*arguments, **options))
    return path


def face_frames(duration_s=11, fps=15):
    """Yield times and pictures of a face in which only what has the colour of skin pulses."""
    picture, rng = np.array(Image.open(FACE), dtype=float), np.random.default_rng(0)
    skin = picture[..., :1] > picture[..., 2:] + 25
    for t_s in np.arange(duration_s * fps) / fps:
        pixels = picture * (1 - skin * RGB * pulse(t_s)) + rng.uniform(-1, 1, picture.shape)
        yield float(t_s), pixels.round().clip(0, 255).astype(np.uint8)


def patch_frames(duration_s=11, fps=15):
    """Yield times and small pictures with pulsing skin in the middle, for use with a rectangle."""
    rng = np.random.default_rng(0)
    # On skin with no grain, JPEG rounds the whole patch alike and leaves a staircase of the wrong colour.
    skin = np.array([190, 140, 120]) + rng.uniform(-8, 8, (32, 32, 3))
    for t_s in np.arange(duration_s * fps) / fps:
        pixels = np.full((64, 64, 3), 100.0)
        pixels[16:48, 16:48] = skin * (1 - RGB * pulse(t_s))
        yield float(t_s), (pixels + rng.uniform(-1, 1, pixels.shape)).round().astype(np.uint8)


def write_video(path, frames, codec="libx264rgb", pixel_format="rgb24", fps=15):
    with av.open(str(path), "w") as video:
        stream = video.add_stream(codec, fps, NEARLY_LOSSLESS.get(codec, {"crf": "0"}))
        stream.codec_context.pix_fmt = pixel_format
        for index, (_, pixels) in enumerate(frames):
            if index == 0:
                stream.codec_context.height, stream.codec_context.width = pixels.shape[:2]
            video.mux(stream.encode(av.VideoFrame.from_ndarray(pixels, "rgb24")))
        video.mux(stream.encode())
    return path


def write_folder(path, name=lambda index, t_s: f"f{index}.png"):
    path.mkdir()
    for index, (t_s, pixels) in enumerate(patch_frames()):
        Image.fromarray(pixels).save(path / name(index, t_s))
    return path

"""Choosing the reader for a path that the user gave."""

import math
from pathlib import Path

from drivers.errors import InputError
from drivers.files.frame_folder import FrameFolder, band_in_name
from drivers.files.video import VideoFile


def is_trace(path: Path | str) -> bool:
    return Path(path).suffix.lower() in (".csv", ".tsv") and not Path(path).is_dir()


def open_recording(
    path: Path | str, band: str | None = None, fps: float | None = None
) -> VideoFile | FrameFolder:
    """Return a camera, still to be opened, for a video or a folder of frames.

    A name that states a wavelength (nir_850, face_940nm.mkv) sets the band, or refines "nir".
    """
    path = Path(path)
    if fps is not None and not (math.isfinite(fps) and fps > 0):
        raise InputError(f"The frame rate must be above 0, not {fps:g}.")
    if is_trace(path):
        raise InputError(f"{path} is a trace, but a video or a folder of frames is needed here.")
    if band in (None, "nir"):
        band = band_in_name(path) or band
    return FrameFolder(path, band, fps) if path.is_dir() else VideoFile(path, band, fps)

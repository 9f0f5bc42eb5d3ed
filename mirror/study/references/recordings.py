"""Finding the recordings in a folder, and what each can be scored against."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.files.inputs import is_trace
from drivers.files.table import open_table
from drivers.files.trace_csv import read_columns
from mirror.study.references import public_sets
from mirror.study.references.reference import Reference, camera_reference, read_reference, reference_from
from pipeline.sample import Sample

_VIDEO_SUFFIXES = {".avi", ".mp4", ".m4v", ".mkv", ".mov", ".webm", ".ogv", ".mpg", ".mpeg", ".wmv", ".mts"}
_REFERENCE, _BREATHS = ".ref.csv", ".breaths.csv"
_UBFC = {"ground_truth.txt": public_sets.read_ubfc_rows, "gtdump.xmp": public_sets.read_ubfc_columns}
_SKIN = re.compile(r"(?:(?:forehead|left_cheek|right_cheek)_)?(r|g|b|nir)(?:_\d+)?")


class Kind(StrEnum):
    """What is compared with what. Kinds are never pooled."""

    CAMERA = "camera"
    CONTACT = "contact"
    AGREEMENT = "agreement"

    @property
    def heading(self) -> str:
        return {
            Kind.CAMERA: "Camera against a contact reference",
            Kind.CONTACT: "Contact pulse wave against its reference",
            Kind.AGREEMENT: "Infrared alone against green (agreement, not accuracy)",
        }[self]

    def measures(self, sample: Sample) -> bool:
        """Return whether the sample is to be measured, and not a part of the reference."""
        if self is Kind.AGREEMENT:
            return sample.channels[0].startswith("nir")
        return (sample.channels == ("ppg",)) == (self is Kind.CONTACT)


@dataclass(frozen=True, slots=True)
class Recording:
    name: str
    path: Path
    kind: Kind
    read_reference: Callable[[], Reference]
    breaths: Path | None = None


@dataclass(frozen=True, slots=True)
class Unscored:
    """A file that was passed over, and why. It is `broken` if it should have been scored."""

    name: str
    why: str
    broken: bool = False


def find_recordings(folder: Path) -> list[Recording | Unscored]:
    """Return what is in the folder and those below it, in the order of their names."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder." if folder.exists() else f"{folder} does not exist.")
    return list(_found_in(folder, folder, set()))


def _found_in(folder: Path, root: Path, visited: set[Path]) -> Iterator[Recording | Unscored]:
    if folder.resolve() in visited:
        return
    visited.add(folder.resolve())
    try:
        paths = [path for path in sorted(folder.iterdir()) if not path.name.startswith(".")]
    except OSError as error:
        yield Unscored(str(folder), f"Cannot read {folder}: {error.strerror}.", broken=True)
        return
    beside = {path.name.lower(): path for path in paths}
    unused = {name for name in beside if name.endswith(_REFERENCE)}
    for path in paths:
        lower = path.name.lower()
        if lower.endswith((_REFERENCE, _BREATHS)):
            continue
        name = path.relative_to(root).as_posix()
        stem = lower if path.is_dir() else path.stem.lower()
        own = next((key for key in (stem + _REFERENCE, lower + _REFERENCE) if key in beside), None)
        reference = None if own is None else partial(read_reference, beside[own])
        breaths = beside.get(stem + _BREATHS)
        if is_trace(path):
            yield _trace(name, path, reference, breaths)
        elif path.is_dir():
            if reference is None and f"{lower}.json" in beside and any(path.glob("Image*")):
                reference = partial(public_sets.read_pure, beside[f"{lower}.json"], path)
            if reference is None:
                yield from _found_in(path, root, visited)
            else:
                yield Recording(name, path, Kind.CAMERA, reference, breaths)
        elif path.suffix.lower() in _VIDEO_SUFFIXES:
            ubfc = (partial(read, beside[file]) for file, read in _UBFC.items() if file in beside)
            if (reference := reference or next(ubfc, None)) is None:
                yield Unscored(name, f"There is no {path.stem}{_REFERENCE} beside it.")
            else:
                yield Recording(name, path, Kind.CAMERA, reference, breaths)
        else:
            continue
        unused -= {own}
    for key in sorted(unused):
        name = beside[key].relative_to(root).as_posix()
        yield Unscored(name, "No video, folder of frames or trace has its name.")


def _trace(
    name: str, path: Path, reference: Callable[[], Reference] | None, breaths: Path | None
) -> Recording | Unscored:
    try:
        with open_table(path) as table:
            columns = table.columns
    except InputError as error:
        return Unscored(name, str(error), broken=reference is not None)
    skin = {column: match[1] for column in columns if (match := _SKIN.fullmatch(column))}
    kind = Kind.CAMERA if skin else Kind.CONTACT
    if reference is not None:
        return Recording(name, path, kind, reference, breaths)
    if skin and {"ecg", "ppg", "hr"} & set(columns):
        return Recording(name, path, kind, partial(read_reference, path), breaths)
    if "ppg" in columns and {"ecg", "hr"} & set(columns):
        return Recording(
            name, path, kind, lambda: reference_from(read_columns(path, ("ecg", "hr")), str(path)), breaths
        )
    if {"g", "nir"} <= set(skin.values()):
        greens = [column for column, channel in skin.items() if channel == "g"]
        return Recording(name, path, Kind.AGREEMENT, partial(_green_reference, path, greens), breaths)
    return Unscored(name, f"There is no {path.stem}{_REFERENCE} beside it.")


def _green_reference(path: Path, greens: list[str]) -> Reference:
    columns = read_columns(path, greens)
    green = np.mean([columns[name] for name in greens], axis=0)
    return camera_reference(columns["t"], green, f"The green channel of {path}")

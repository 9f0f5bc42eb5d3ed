"""The picture of a person: drawn, or cut from a portrait."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import cv2
import dlib
import numpy as np

from pipeline.arrays import Floats
from pipeline.errors import InputError

# Every figure is this many pixels square, with a face of FACE_PX across in its middle.
SIZE_PX = 512
FACE_PX = 220
_LIGHT_SKIN, _DARK_SKIN = np.array([226.0, 180.0, 158.0]), np.array([84.0, 56.0, 44.0])
# Centre and half axes of what hides each part, and its colour, where None is the person's skin.
_COVERS: dict[str, list[tuple[tuple[int, int], tuple[int, int], tuple[int, int, int] | None]]] = {
    "fringe": [((256, 135), (110, 42), (52, 38, 30))],
    "glasses": [((206, 232), (44, 36), (70, 78, 90)), ((306, 232), (44, 36), (70, 78, 90))],
    "beard": [((190, 320), (38, 55), (48, 38, 32)), ((322, 320), (38, 55), (48, 38, 32))],
    "hand": [((178, 300), (48, 62), None)],
}


@dataclass(frozen=True, slots=True, eq=False)
class Figure:
    """RGB levels, how much each pixel pulses, how much it hides the wall, and the row where the lips meet."""

    colour: Floats
    skin: Floats
    opacity: Floats
    lips_px: int


def _blob(centre: tuple[int, int], axes: tuple[int, int], blur: float, angle: float = 0) -> Floats:
    mask = np.zeros((SIZE_PX, SIZE_PX), np.float32)
    cv2.ellipse(mask, centre, axes, angle, 0, 360, (1,), cv2.FILLED)
    return np.asarray(cv2.GaussianBlur(mask, (0, 0), blur), np.float32)


def _painted(under: Floats, mask: Floats, colour: Floats | tuple[float, ...]) -> Floats:
    return under + mask[:, :, None] * (np.asarray(colour, np.float32) - under)


@lru_cache(maxsize=4)
def drawn_figure(skin_tone: float) -> Figure:
    """Draw a face that the real detector finds. `skin_tone` runs from 0, light, to 1, dark."""
    tone = _LIGHT_SKIN + skin_tone * (_DARK_SKIN - _LIGHT_SKIN)
    hair, shirt = _blob((256, 200), (124, 135), 3), _blob((256, 530), (220, 115), 2)
    neck, head = _blob((256, 390), (58, 70), 2), _blob((256, 248), (108, 146), 2)
    picture: Floats = np.zeros((SIZE_PX, SIZE_PX, 3), np.float32)
    picture[:] = (44, 34, 28)
    picture = _painted(picture, shirt, (60, 80, 120))
    picture = _painted(picture, neck, 0.72 * tone)
    picture = _painted(picture, head, 0.75 * tone)
    picture = _painted(picture, head * _blob((256, 240), (92, 135), 14), tone)
    features = np.zeros_like(head)
    for side in (-1, 1):
        x = 256 + 50 * side
        picture = _painted(picture, 0.6 * _blob((x, 208), (30, 17), 7), 0.55 * tone)
        picture = _painted(picture, 0.5 * _blob((256 + 18 * side, 262), (5, 26), 5, -10 * side), 0.6 * tone)
        for mask, colour in (
            (_blob((x + 3 * side, 184), (31, 6), 2, 6 * side), (36, 27, 22)),
            (_blob((x, 211), (23, 10), 1.2), (30, 22, 20)),
            (_blob((x, 213), (20, 7), 1), (205, 198, 190)),
            (_blob((x, 212), (9, 9), 1), (40, 30, 24)),
            (_blob((256 + 14 * side, 286), (9, 4), 2), tuple(0.3 * tone)),
        ):
            picture, features = _painted(picture, mask, colour), np.maximum(features, mask)
    picture = _painted(picture, 0.5 * _blob((256, 291), (25, 6), 3), 0.55 * tone)
    picture = _painted(picture, _blob((256, 329), (40, 13), 2), tone * [0.8, 0.58, 0.62])
    picture = _painted(picture, _blob((256, 327), (41, 2), 1.5), 0.25 * tone)
    picture = _painted(picture, 0.4 * _blob((256, 353), (24, 4), 4), 0.6 * tone)
    grain = np.random.default_rng(0).standard_normal((SIZE_PX, SIZE_PX)).astype(np.float32)
    picture = picture * (1 + 0.1 * cv2.GaussianBlur(grain, (0, 0), 1.5))[:, :, None]
    skin = np.maximum(head, neck) * (1 - features)
    return Figure(picture.astype(np.float32), skin, np.maximum.reduce([hair, shirt, neck, head]), lips_px=328)


@lru_cache(maxsize=8)
def portrait_figure(path: Path) -> Figure:
    """Cut the largest face, with its hair and shoulders, from a photograph."""
    photo = cv2.imread(str(path)) if path.is_file() else None
    if photo is None:
        raise InputError(f"{path}: not a picture that can be read")
    shrink = min(1.0, 800 / max(photo.shape[:2]))
    photo = cv2.resize(
        cv2.cvtColor(photo, cv2.COLOR_BGR2RGB), None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA
    )
    faces = _detector()(photo, int(max(photo.shape[:2]) < 400))
    if not faces:
        raise InputError(f"{path}: no face was found in the portrait")
    box = max(faces, key=lambda face: face.width())
    scale = FACE_PX / box.width()
    to_figure = np.array([[scale, 0, 256 - scale * box.center().x], [0, scale, 256 - scale * box.center().y]])
    colour = cv2.warpAffine(
        photo.astype(np.float32), to_figure, (SIZE_PX, SIZE_PX), borderMode=cv2.BORDER_REPLICATE
    )
    logs = np.log(cv2.GaussianBlur(colour, (0, 0), 2) + 4.0)
    traits = np.dstack(
        [logs[..., 1] / 0.9, (logs[..., 0] - logs[..., 1]) / 0.25, (logs[..., 2] - logs[..., 1]) / 0.25]
    )
    distance = np.sum((traits - np.median(traits[240:300, 180:332], axis=(0, 1))) ** 2, axis=2)
    skin = np.exp(-(distance**2)) * _blob((256, 250), (118, 175), 4)
    opacity = np.maximum(_blob((256, 235), (150, 205), 4), _blob((256, 520), (220, 120), 4))
    # The lips meet in the darkest row between the nose and the chin.
    lips_px = 292 + int(colour[292:328, 226:286, 1].mean(axis=1).argmin())
    return Figure(np.asarray(colour, np.float32), skin.astype(np.float32), opacity, lips_px)


@lru_cache(maxsize=1)
def _detector() -> "dlib.fhog_object_detector":
    return dlib.get_frontal_face_detector()


def covered(figure: Figure, part: str) -> Figure:
    """Hide some of the face behind a "fringe", "glasses", a "beard" or a "hand", none of which pulses."""
    if part not in _COVERS:
        raise InputError(f"unknown cover {part!r}; choose from {', '.join(_COVERS)}")
    own = 0.9 * np.median(figure.colour[240:300, 180:332], axis=(0, 1))
    for centre, axes, colour in _COVERS[part]:
        mask = _blob(centre, axes, 2)
        # Lenses let the eyes show through.
        paint = _painted(
            figure.colour, mask * (0.45 if part == "glasses" else 1), own if colour is None else colour
        )
        figure = replace(figure, colour=paint, skin=figure.skin * (1 - mask))
    return figure

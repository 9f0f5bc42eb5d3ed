"""Where on the face to look: regions placed from the landmarks and cut into patches."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from pipeline.arrays import Floats, Indices
from pipeline.face.view import EYE_GAP_PX, VIEW_PX, Window


@dataclass(frozen=True, eq=False)
class Patches:
    """`labels` gives each pixel of the view its patch, or -1. `regions` names each patch's region."""

    labels: Indices
    regions: tuple[str, ...]

    @cached_property
    def window(self) -> Window:
        """The smallest part of the view that holds every patch."""
        left, top, width, height = cv2.boundingRect((self.labels >= 0).astype(np.uint8))
        return left, top, left + max(width, 1), top + max(height, 1)

    @cached_property
    def labels_in_window(self) -> Indices:
        left, top, right, bottom = self.window
        return self.labels[top:bottom, left:right].copy()


def forehead_and_cheeks(landmarks: Floats) -> Patches:
    """Nasrabadi's three regions. Hers are 40 x 80 pixels at any distance; ours scale with the face."""
    x, y = landmarks.T
    brows = y[17:27].min() - 0.07 * EYE_GAP_PX
    top = y[36:48].max() + 0.16 * EYE_GAP_PX
    bottom = y[33] + 0.1 * EYE_GAP_PX
    rim = 0.14 * EYE_GAP_PX
    # Left and right are the person's own, so the right cheek is on the left of the picture.
    return _cut(
        ("forehead", (x[18], brows - 0.48 * EYE_GAP_PX, x[25], brows), (4, 2)),
        ("right_cheek", (x[2:4].max() + rim, top, x[31] - 2, bottom), (2, 2)),
        ("left_cheek", (x[35] + 2, top, x[13:15].min() - rim, bottom), (2, 2)),
    )


def whole_face(landmarks: Floats) -> Patches:
    """The face's rectangle at 80 % of its width (Unakafov 2018)."""
    left, right = _middle_width(landmarks)
    top = landmarks[17:27, 1].min() - 0.45 * EYE_GAP_PX
    return _cut(("face", (left, top, right, landmarks[8, 1]), (4, 4)))


def below_the_eyes(landmarks: Floats) -> Patches:
    """The same rectangle from the lower eyelids down (Unakafov 2018)."""
    left, right = _middle_width(landmarks)
    top = landmarks[36:48, 1].max() + 0.1 * EYE_GAP_PX
    return _cut(("face", (left, top, right, landmarks[8, 1]), (4, 3)))


def whole_view() -> Patches:
    """All of a rectangle given by hand (Nangia 2022)."""
    return _cut(("face", (0, 0, VIEW_PX, VIEW_PX), (3, 3)))


REGIONS: dict[str, Callable[[Floats], Patches]] = {
    "patches": forehead_and_cheeks,
    "face": whole_face,
    "below-eyes": below_the_eyes,
}


def _middle_width(landmarks: Floats) -> tuple[float, float]:
    left, right = landmarks[:17, 0].min(), landmarks[:17, 0].max()
    return float(left + 0.1 * (right - left)), float(right - 0.1 * (right - left))


def _cut(*areas: tuple[str, tuple[float, float, float, float], tuple[int, int]]) -> Patches:
    labels = np.full((VIEW_PX, VIEW_PX), -1, dtype=np.int32)
    regions: list[str] = []
    for name, (left, top, right, bottom), (columns, rows) in areas:
        xs = np.linspace(left, max(left, right), columns + 1).round().astype(int).tolist()
        ys = np.linspace(top, max(top, bottom), rows + 1).round().astype(int).tolist()
        for row in range(rows):
            for column in range(columns):
                if xs[column + 1] > xs[column] and ys[row + 1] > ys[row]:
                    corner = (xs[column + 1] - 1, ys[row + 1] - 1)
                    cv2.rectangle(labels, (xs[column], ys[row]), corner, (len(regions),), cv2.FILLED)
                regions.append(name)
    return Patches(labels, tuple(regions))

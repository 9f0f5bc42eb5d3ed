"""Where on the face to look: regions placed from the landmarks and cut into patches."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from pipeline.arrays import Floats, Indices
from pipeline.face.finder import Landmarks
from pipeline.face.view import EYE_GAP_PX, VIEW_PX
from pipeline.picture import Window

# Each cell's point on the mesh. Four in a row are neighbours. A cheek takes in its half of the nose and chin.
# fmt: off
_SEEDS = [
    68, 103, 104, 69,  67, 109, 108, 107,  297, 338, 337, 336,  298, 332, 333, 299,
    116, 117, 123, 137,  118, 119, 101, 50,  147, 187, 205, 207,
    100, 36, 203, 206,  193, 174, 220, 165,  213, 214, 211, 201,
    345, 346, 352, 366,  347, 348, 330, 280,  376, 411, 425, 427,
    329, 266, 423, 426,  417, 399, 440, 391,  433, 434, 431, 421,
]
# fmt: on
CELL_REGIONS = ("forehead",) * 16 + ("right_cheek",) * 24 + ("left_cheek",) * 24
# Each eye with its brow, the nostrils and the mouth, among the 68 points.
_FEATURES = (np.r_[17:22, 36:42], np.r_[22:27, 42:48], np.r_[31:36], np.r_[48:60])
# The mesh ends half way up the forehead. Hair in the rest is left out by its colour.
_MORE_FOREHEAD = 0.5
_RIM_PX = 7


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


def forehead_and_cheeks(landmarks: Landmarks) -> Patches:
    return (
        _rectangles(landmarks.points) if landmarks.mesh is None else _cells(landmarks.points, landmarks.mesh)
    )


def _cells(points: Floats, mesh: Floats) -> Patches:
    """All the face but its eyes, brows and mouth, each pixel given to the nearest seed on the mesh."""
    chin, brows = points[8], points[17:27].mean(axis=0)
    above_brows = np.maximum((mesh - brows) @ (brows - chin) / np.sum((brows - chin) ** 2), 0)
    mesh = mesh + _MORE_FOREHEAD * np.outer(above_brows, brows - chin)
    skin = np.zeros((VIEW_PX, VIEW_PX), np.uint8)
    cv2.fillConvexPoly(skin, cv2.convexHull(mesh.round().astype(np.int32)), (1,))
    skin = np.asarray(cv2.erode(skin, np.ones((_RIM_PX, _RIM_PX), np.uint8)), np.uint8)
    for feature in _FEATURES:
        outline = cv2.convexHull(points[feature].round().astype(np.int32))
        cv2.fillConvexPoly(skin, outline, (0,))
        cv2.polylines(skin, [outline], True, (0,), _RIM_PX)
    xs, ys = np.clip(mesh[_SEEDS].round().astype(int), 0, VIEW_PX - 1).T
    others = np.ones(skin.shape, np.uint8)
    others[ys, xs] = 0
    _, nearest = cv2.distanceTransformWithLabels(others, cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL)
    seed_of, nearest = np.zeros(len(_SEEDS) + 1, np.int32), np.asarray(nearest, np.int32)
    seed_of[nearest[ys, xs]] = np.arange(len(_SEEDS))
    return Patches(np.where(skin, seed_of[nearest], -1), CELL_REGIONS)


def _rectangles(landmarks: Floats) -> Patches:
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


def whole_face(landmarks: Landmarks) -> Patches:
    """The face's rectangle at 80 % of its width (Unakafov 2018)."""
    left, right = _middle_width(landmarks.points)
    top = float(landmarks.points[17:27, 1].min()) - 0.45 * EYE_GAP_PX
    return _cut(("face", (left, top, right, landmarks.points[8, 1]), (4, 4)))


def below_the_eyes(landmarks: Landmarks) -> Patches:
    """The same rectangle from the lower eyelids down (Unakafov 2018)."""
    left, right = _middle_width(landmarks.points)
    top = float(landmarks.points[36:48, 1].max()) + 0.1 * EYE_GAP_PX
    return _cut(("face", (left, top, right, landmarks.points[8, 1]), (4, 3)))


def whole_view() -> Patches:
    """All of a rectangle given by hand (Nangia 2022)."""
    return _cut(("face", (0, 0, VIEW_PX, VIEW_PX), (3, 3)))


REGIONS: dict[str, Callable[[Landmarks], Patches]] = {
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

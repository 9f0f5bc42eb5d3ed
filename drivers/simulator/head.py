"""A head with depth: how a flat figure bends, shades and shines as it turns and talks."""

import cv2
import numpy as np

from drivers.simulator.figure import SIZE_PX, Figure
from drivers.simulator.gestures import Gesture, Gestures
from drivers.simulator.scene import Scene
from pipeline.arrays import Floats
from pipeline.errors import InputError

# Beyond 45 degrees much of what the camera should see is not in a picture taken from the front.
_LIMITS = {"turn_deg": 45, "talking": 1, "gloss": 1}
# The shape is smooth, so it is worked out on a coarse grid. Lengths are the figure's pixels, from its middle.
_GRID = 128
_STEP_PX = SIZE_PX / _GRID
_AXIS = ((np.arange(_GRID) + 0.5) * _STEP_PX - SIZE_PX / 2).astype(np.float32)
_X, _Y = np.meshgrid(_AXIS, _AXIS)
# A face is about 14 cm across, so the jaw drops by 1 cm and each corner of the mouth moves by 4 mm.
_JAW_DROP_PX, _LIP_SPREAD_PX = 16.0, 6.0
# Towards a lamp above the mirror, and halfway between that and the camera: right, down and out.
_LAMP = np.array([0.2, -0.6, 0.775])
_HALFWAY = (_LAMP + np.array([0, 0, 1])) / np.linalg.norm(_LAMP + np.array([0, 0, 1]))
# The rest of the room's light, against the lamp's 1.
_AMBIENT = 0.8
# Blinn's exponent: a highlight falls to half within 12 degrees.
_SHININESS = 30
_HIGHLIGHT_LEVELS = 100.0


class Head:
    """Poses a figure that has been scaled to `side_px`. `white` is the band's level for white, out of 1."""

    def __init__(self, scene: Scene, figure: Figure, side_px: int, white: float) -> None:
        for name, most in _LIMITS.items():
            if not 0 <= getattr(scene, name) <= most:
                raise InputError(f"{name} must be from 0 to {most}, not {getattr(scene, name)}")
        self._gestures = Gestures(scene)
        self._side_px = side_px
        self._depth = _depth()
        # The neck twists, and the shoulders stay.
        self._turning = _ramp(_Y, 190, 130)
        down, right = np.gradient(self._depth, _STEP_PX)
        normals = np.dstack([-right, -down, np.ones_like(right)])
        self._normals = normals / np.linalg.norm(normals, axis=2, keepdims=True)
        self._at_rest = _diffuse(self._normals, _LAMP)
        skin = cv2.resize(figure.skin, (_GRID, _GRID), interpolation=cv2.INTER_AREA)
        self._shine = scene.gloss * _HIGHLIGHT_LEVELS * white * skin * self._turning
        below_lips = _Y + SIZE_PX / 2 - _STEP_PX * round(figure.lips_px / _STEP_PX)
        # The lips part along a line. Towards the ears the same drop stretches the whole cheek.
        reach = _STEP_PX / 2 + 60 * _ramp(np.abs(_X), 25, 80)
        self._jaw = _ramp(below_lips / reach, -1, 1) * _ramp(np.abs(_X), 150, 50) * _ramp(_Y, 220, 140)
        self._corners = _bump(_X - 45, below_lips, 30, 35) - _bump(_X + 45, below_lips, 30, 35)
        self._mouth = _ramp(np.abs(below_lips), _STEP_PX, _STEP_PX / 2) * _ramp(np.abs(_X), 45, 25)

    def posed(self, colour: Floats, opacity: Floats, t_s: float) -> tuple[Floats, Floats]:
        """Return both layers as they look at this time. A pulse in `colour` moves with the skin."""
        gesture = self._gestures.at(t_s)
        shade, highlight = (cv2.merge([self._sized(one)] * colour.shape[2]) for one in self._light(gesture))
        lit = colour * shade.reshape(colour.shape) + highlight.reshape(colour.shape)
        scale = self._side_px / SIZE_PX
        pixels = np.arange(self._side_px, dtype=np.float32)
        right, down = (scale * self._sized(shift) for shift in self._shifts(gesture))
        from_x, from_y = pixels - right, pixels[:, None] - down

        def bent(layer: Floats) -> Floats:
            moved = cv2.remap(layer, from_x, from_y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
            return np.asarray(moved, np.float32).reshape(layer.shape)

        return bent(lit), bent(opacity)

    def _light(self, gesture: Gesture) -> tuple[Floats, Floats]:
        """Return the factor on the figure's own shading, and the highlights' levels."""
        to_head = cv2.Rodrigues(np.array([gesture.pitch, -gesture.yaw, 0.0]))[0]
        shade = 1 + self._turning * (_diffuse(self._normals, to_head @ _LAMP) / self._at_rest - 1)
        inside_mouth = self._mouth * min(1.0, 3 * gesture.jaw)
        highlight = self._shine * _facing(self._normals, to_head @ _HALFWAY) ** _SHININESS
        return shade * (1 - 0.8 * inside_mouth), highlight * (1 - inside_mouth)

    def _shifts(self, gesture: Gesture) -> tuple[Floats, Floats]:
        """Return how far right and down the skin that is seen at each place has come.

        Rows are bent first and columns second (Catmull and Smith 1980), as each is easily inverted.
        """
        right: Floats = self._turned(_X, gesture.yaw) + _LIP_SPREAD_PX * gesture.lips * self._corners
        down: Floats = self._turned(_Y, gesture.pitch) + _JAW_DROP_PX * gesture.jaw * self._jaw
        right = _arrived(right, gesture.yaw)
        down = _arrived(_sampled(down, _X - right, _Y).T, gesture.pitch).T
        return _sampled(right, _X, _Y - down), down

    def _turned(self, along: Floats, angle: float) -> Floats:
        return np.asarray(self._turning * (along * (np.cos(angle) - 1) + self._depth * np.sin(angle)))

    def _sized(self, grid: Floats) -> Floats:
        return np.asarray(cv2.resize(grid.astype(np.float32), (self._side_px, self._side_px)), np.float32)


def _depth() -> Floats:
    """Return an ellipsoid with a nose and cheekbones."""
    skull = 110 * np.sqrt(np.maximum(0, 1 - (_X / 128) ** 2 - ((_Y + 10) / 180) ** 2))
    nose = 28 * _bump(_X, _Y - 14, 14, np.where(_Y < 14, 32, 12))
    cheeks = 16 * _bump(np.abs(_X) - 62, _Y - 22, 22, 20)
    return np.asarray(cv2.GaussianBlur(skull, (0, 0), 2) + nose + cheeks, np.float32)


def _arrived(shift: Floats, direction: float) -> Floats:
    """Turn each row's shifts by where they start into shifts by where they end.

    Where the surface folds, the part that moves furthest in `direction` is nearest, and hides the rest.
    """
    # Laid end to end and well apart, the rows need only one interpolation.
    places = (_X + 2.0 * SIZE_PX * np.arange(_GRID)[:, None]).ravel()
    ends = places + shift.ravel()
    ends = np.maximum.accumulate(ends) if direction >= 0 else np.minimum.accumulate(ends[::-1])[::-1]
    return np.asarray(np.interp(places, ends, shift.ravel()), np.float32).reshape(shift.shape)


def _sampled(grid: Floats, x: Floats, y: Floats) -> Floats:
    columns, rows = (((along - _AXIS[0]) / _STEP_PX).astype(np.float32) for along in (x, y))
    found = cv2.remap(
        grid.astype(np.float32), columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
    )
    return np.asarray(found, np.float32)


def _facing(normals: Floats, direction: Floats) -> Floats:
    # The floor keeps high powers clear of subnormal numbers, which are slow.
    return np.asarray(np.maximum(cv2.transform(normals, direction[None]), 0.1))


def _diffuse(normals: Floats, lamp: Floats) -> Floats:
    return _AMBIENT + _facing(normals, lamp)


def _bump(x: Floats, y: Floats, width: float, height: float | Floats) -> Floats:
    return np.asarray(np.exp(-0.5 * ((x / width) ** 2 + (y / height) ** 2)), np.float32)


def _ramp(values: Floats, zero_at: float, one_at: float) -> Floats:
    share = np.clip((values - zero_at) / (one_at - zero_at), 0, 1)
    return np.asarray(share * share * (3 - 2 * share), np.float32)

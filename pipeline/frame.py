"""One picture from a camera, with the time at which it was taken."""

from dataclasses import dataclass

from pipeline.arrays import Pixels


@dataclass(frozen=True, slots=True)
class Box:
    """A rectangle in shares of the frame's width and height, so that it fits any frame size."""

    left: float
    top: float
    width: float
    height: float


@dataclass(frozen=True, slots=True, eq=False)
class Frame:
    """Pixels and their capture time.

    `pixels` is uint8 or full-scale uint16: height x width x 3 in R, G, B order when `band` is
    "rgb", else height x width. Other bands are "g" (visible light without colour), "nir" and
    "nir_<nm>". Frames that are measured together have `t_s` on one clock. `settled` is false while
    the camera is changing its exposure: the face is followed, but its colour is not used. `keyframe`
    says whether a video's decoder started afresh here, which makes the picture snap. A camera leaves it None.
    """

    t_s: float
    pixels: Pixels
    band: str = "rgb"
    settled: bool = True
    keyframe: bool | None = None

    def __post_init__(self) -> None:
        shape = self.pixels.shape
        fits = len(shape) == 3 and shape[2] == 3 if self.band == "rgb" else len(shape) == 2
        if not fits:
            raise ValueError(f"pixels of shape {shape} do not fit band {self.band!r}")

    @property
    def channels(self) -> tuple[str, ...]:
        return ("r", "g", "b") if self.band == "rgb" else (self.band,)

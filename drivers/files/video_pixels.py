"""From a decoded picture to upright pixels, rounded once.

FFmpeg's accurate conversion takes longer than decoding. Its fast one rounds luma and chroma apart, which
changes the size of a pulse of less than one level. That does no harm at full range, where luma is not
scaled; OpenCV converts the other common layouts.
"""

from functools import cache

import av
import cv2
import numpy as np
from av.video.plane import VideoPlane
from av.video.reformatter import ColorRange, Interpolation, VideoReformatter

from pipeline.arrays import Floats, Pixels

_ACCURATE = Interpolation.BILINEAR | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT
_PLANAR = {f"yuv{j}{sampling}p" for j in ("", "j") for sampling in (420, 422, 444)}
# The shares of red and blue in luma, by ITU-T H.273 matrix code. 2 is "not stated".
_BT601, _BT709 = (0.299, 0.114), (0.2126, 0.0722)
_LUMA_SHARES = {1: _BT709, 2: _BT601, 5: _BT601, 6: _BT601, 9: (0.2627, 0.0593)}
# Few enough to stay in the processor's cache from one step to the next.
_STRIP_ROWS = 64
_TURNS = {1: cv2.ROTATE_90_COUNTERCLOCKWISE, 2: cv2.ROTATE_180, 3: cv2.ROTATE_90_CLOCKWISE}


class Converter:
    """Converts the pictures of one video."""

    def __init__(self) -> None:
        self._reformatter = VideoReformatter()

    def pixels(self, picture: av.VideoFrame, *, colour: bool) -> Pixels:
        turn = _TURNS.get(round(picture.rotation / 90) % 4)
        name, shares = picture.format.name, _LUMA_SHARES.get(picture.colorspace)
        if name not in _PLANAR or shares is None or picture.planes[0].line_size < 0:
            deep = picture.format.components[0].bits > 8
            # Planar, because FFmpeg's packed 16-bit output loses green and blue on all rows but the first.
            layout = (("gray", "gray16le"), ("rgb24", "gbrp16le"))[colour][deep]
            return _turned(self._by_ffmpeg(picture, layout, _ACCURATE), turn)
        if "j" in name or picture.color_range == ColorRange.JPEG:
            return _turned(
                self._by_ffmpeg(picture, "rgb24" if colour else "gray", Interpolation.BILINEAR), turn
            )
        y, *chroma = (_turned(_array(plane), turn) for plane in picture.planes[: 3 if colour else 1])
        if not colour:
            return cv2.addWeighted(y, 255 / 219, y, 0, -16 * 255 / 219)
        if shares == _BT601 and y.shape == (2 * chroma[0].shape[0], 2 * chroma[0].shape[1]):
            return cv2.cvtColorTwoPlane(np.ascontiguousarray(y), cv2.merge(chroma), cv2.COLOR_YUV2RGB_NV12)
        return _rgb(y, chroma, _matrix(*shares))

    def _by_ffmpeg(self, picture: av.VideoFrame, layout: str, how: int) -> Pixels:
        converted = self._reformatter.reformat(
            picture, format=layout, interpolation=how, dst_color_range="JPEG", threads=1
        )
        return np.ascontiguousarray(converted.to_ndarray())


def _rgb(y: Pixels, chroma: list[Pixels], matrix: Floats) -> Pixels:
    height, width = y.shape
    down = 1 if len(chroma[0]) == height else 2
    rgb = np.empty((height, width, 3), np.uint8)
    for top in range(0, height, _STRIP_ROWS):
        rows, chroma_rows = slice(top, top + _STRIP_ROWS), slice(top // down, (top + _STRIP_ROWS) // down)
        luma, planes = y[rows], [plane[chroma_rows] for plane in chroma]
        if planes[0].shape[1] < width:
            planes = [cv2.merge([plane, plane]).reshape(len(plane), -1)[:, :width] for plane in planes]
        if down == 2:
            planes = [np.repeat(plane, 2, axis=0)[: len(luma)] for plane in planes]
        cv2.transform(cv2.merge([luma, *planes]), matrix, dst=rgb[rows])
    return rgb


def _array(plane: VideoPlane) -> Pixels:
    return np.frombuffer(memoryview(plane), np.uint8).reshape(-1, plane.line_size)[
        : plane.height, : plane.width
    ]


def _turned(pixels: Pixels, turn: int | None) -> Pixels:
    return pixels if turn is None else cv2.rotate(pixels, turn)


@cache
def _matrix(red: float, blue: float) -> Floats:
    green = 1 - red - blue
    to_rgb = np.array(
        [
            [1, 0, 2 * (1 - red)],
            [1, -2 * blue * (1 - blue) / green, -2 * red * (1 - red) / green],
            [1, 2 * (1 - blue), 0],
        ]
    ) * (255 / np.array([219, 224, 224]))
    return np.column_stack([to_rgb, -to_rgb @ np.array([16, 128, 128])])

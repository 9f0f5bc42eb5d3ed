import pytest

import mirror
from pipeline import Box, Sampling
from tests.release.recordings import (
    THE_RATE,
    TRACE_V1,
    patch_frames,
    trace_text,
    write_folder,
    write_trace,
    write_video,
)

MIDDLE = Sampling(rectangle=Box(0.3, 0.3, 0.4, 0.4))


def rate_bpm(path, **options):
    return mirror.measure(path, sampling=MIDDLE, **options).heart_rate_bpm


def test_a_trace_that_the_first_release_saved_is_read():
    assert rate_bpm(TRACE_V1) == THE_RATE


@pytest.mark.parametrize(
    "columns", ["g", "nir", "nir_850", "ppg", "forehead_g,background_g", "left_cheek_g", "right_cheek_g,x"]
)
def test_a_trace_may_hold_any_of_these_columns(tmp_path, columns):
    assert rate_bpm(write_trace(tmp_path / "a.csv", columns)) == THE_RATE


@pytest.mark.parametrize(
    ("name", "encoding", "rewrite"),
    [
        ("tabs.tsv", "utf-16", lambda text: text.replace(",", "\t")),
        ("bars.csv", "utf-8-sig", lambda text: text.replace(",", "|").upper()),
        ("commas.csv", "cp1252", lambda text: "Größe\n" + text.replace(",", ";").replace(".", ",")),
        (
            "units.csv",
            "utf-8",
            lambda text: "# a note\n\n" + text.replace("\n", "\ns,level,level,level\n", 1),
        ),
    ],
)
def test_a_trace_may_come_from_any_spreadsheet(tmp_path, name, encoding, rewrite):
    (tmp_path / name).write_text(rewrite(trace_text()), encoding)
    assert rate_bpm(tmp_path / name) == THE_RATE


@pytest.mark.parametrize(
    ("name", "codec", "pixel_format", "fps"),
    [
        ("a.mov", "libx264", "yuv420p10le", None),
        ("a.avi", "mjpeg", "yuvj444p", None),
        ("a.webm", "libvpx-vp9", "yuv444p", None),
        ("nir_850.mkv", "ffv1", "gray", None),
        ("a.h264", "libx264", "yuv444p", 15),
    ],
)
def test_a_video_may_come_in_any_of_these_forms(tmp_path, name, codec, pixel_format, fps):
    assert rate_bpm(write_video(tmp_path / name, patch_frames(), codec, pixel_format), fps=fps) == THE_RATE


def test_frames_are_timed_by_a_file_or_by_their_names_or_by_a_rate(tmp_path):
    folder = write_folder(tmp_path / "numbered")
    assert rate_bpm(folder, fps=15) == THE_RATE
    (folder / "timestamps.txt").write_text("\n".join(str(t_s) for t_s, _ in patch_frames()))
    assert rate_bpm(folder, fps=25) == THE_RATE
    named = write_folder(tmp_path / "named", lambda _, t_s: f"{1_700_000_000_000 + round(1000 * t_s)}.bmp")
    assert rate_bpm(named) == THE_RATE


def test_infrared_may_come_as_one_companion_or_two(tmp_path):
    colour = write_trace(tmp_path / "colour.csv", size=0)
    bands = [write_trace(tmp_path / f"{band}.csv", band) for band in ("nir_780", "nir_900")]
    assert rate_bpm(colour, ir=bands[1]) == THE_RATE
    assert rate_bpm(colour, ir=bands, method="two-band") == THE_RATE

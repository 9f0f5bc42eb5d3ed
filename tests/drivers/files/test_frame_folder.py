import cv2
import numpy as np
import pytest

from drivers.files.inputs import open_recording
from pipeline.errors import InputError


def folder_of(path, names):
    """Make red pictures that grow brighter in the order of `names`."""
    path.mkdir(exist_ok=True)
    for index, name in enumerate(names):
        cv2.imwrite(str(path / name), np.full((8, 8, 3), (0, 0, 100 + index), np.uint8))
    return path


def frames_of(path, **options):
    camera = open_recording(path, **options)
    camera.open()
    return list(iter(camera.read, None))


def test_pictures_come_in_natural_order_with_red_first(tmp_path):
    folder_of(tmp_path, ["f1.png", "f2.png", "f10.PNG"])
    (tmp_path / "._f1.png").write_text("left by a Mac")
    frames = frames_of(tmp_path, fps=20)
    assert [tuple(frame.pixels[0, 0]) for frame in frames] == [(100, 0, 0), (101, 0, 0), (102, 0, 0)]
    assert [frame.t_s for frame in frames] == [0, 0.05, 0.1]


@pytest.mark.parametrize(
    "stems",
    [
        ["Image1392643993642815000", "Image1392643993892815000", "Image1392643994142815000"],
        ["1700000000000", "1700000000250", "1700000000500"],
        ["1700000000.0", "1700000000.25", "1700000000.5"],
    ],
)
def test_names_that_are_timestamps_give_the_times(tmp_path, stems):
    frames = frames_of(folder_of(tmp_path, [f"{stem}.png" for stem in stems]))
    assert [frame.t_s for frame in frames] == pytest.approx([0, 0.25, 0.5], abs=1e-6)


@pytest.mark.parametrize("text", ["7.0\n7.1\n7.4\n", "t\n7.0\n7.1\n7.4", "frame;t\n1;7,0\n2;7,1\n3;7,4\n"])
def test_a_timestamps_file_gives_the_times(tmp_path, text):
    (folder_of(tmp_path, ["1.png", "2.png", "3.png"]) / "timestamps.csv").write_text(text)
    assert [frame.t_s for frame in frames_of(tmp_path, fps=99)] == pytest.approx([0, 0.1, 0.4])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0\n0.1\n", "2 times for 3"),
        ("0\n0.2\n0.1\n", "do not rise"),
        ("# timecode format v1\nassume 30", "v2"),
    ],
)
def test_unusable_timestamps_are_refused(tmp_path, text, cause):
    (folder_of(tmp_path, ["1.png", "2.png", "3.png"]) / "timestamps.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        frames_of(tmp_path)


def test_a_folder_with_no_times_needs_its_frame_rate(tmp_path):
    with pytest.raises(InputError, match="--fps"):
        frames_of(folder_of(tmp_path, ["1700000000_1.png", "1700000000_2.png"]))


@pytest.mark.parametrize(
    ("numbers", "steps"), [((7, 8, 9, 12), (0, 1, 2, 5)), ((0, 5, 10, 15), (0, 1, 2, 3))]
)
def test_a_missing_number_is_a_gap(tmp_path, numbers, steps):
    frames = frames_of(folder_of(tmp_path, [f"cam2_{number}.bmp" for number in numbers]), fps=1)
    assert tuple(frame.t_s for frame in frames) == steps


def test_stray_files_and_broken_pictures_are_left_out_and_named(tmp_path):
    folder_of(tmp_path, ["f1.jpg", "f2.jpg", "f3.jpg", "f4.jpg", "f1 copy.jpg", "preview.png"])
    (tmp_path / "Thumbs.db").touch()
    (tmp_path / "old.png").mkdir()
    (tmp_path / "f3.jpg").write_bytes(b"")
    folder = open_recording(tmp_path, fps=10)
    folder.open()
    assert [frame.t_s for frame in iter(folder.read, None)] == [0, 0.1, 0.3]
    assert "f1 copy.jpg and 1 more" in folder.warnings[0]
    assert "f3.jpg: cut off" in folder.warnings[1]


@pytest.mark.parametrize("patterns", [("colour{}.png", "depth{}.png"), ("f{}.png", "f{}.jpg")])
def test_two_series_in_one_folder_are_not_mixed(tmp_path, patterns):
    with pytest.raises(InputError, match="more than one series"):
        frames_of(folder_of(tmp_path, [name.format(i) for name in patterns for i in range(4)]), fps=30)


@pytest.mark.parametrize("bits", [10, 12, 16])
def test_deep_pictures_fill_the_scale(tmp_path, bits):
    cv2.imwrite(str(tmp_path / "1.png"), np.full((8, 8), 600 << (bits - 10), np.uint16))
    assert frames_of(tmp_path, fps=30)[0].pixels[0, 0] == 600 << 6


def test_a_picture_past_the_limit_is_refused(tmp_path):
    cv2.imwrite(str(tmp_path / "1.png"), np.zeros((2, 8200), np.uint8))
    with pytest.raises(InputError, match="8192 a side"):
        frames_of(tmp_path, fps=30)


@pytest.mark.parametrize("name", ["nir_850", "face_850nm"])
def test_the_folders_name_gives_the_band(tmp_path, name):
    (frame,) = frames_of(folder_of(tmp_path / name, ["1.png"]), band="nir", fps=30)
    assert (frame.band, frame.pixels.shape) == ("nir_850", (8, 8))


def test_an_empty_folder_and_a_broken_picture_are_named(tmp_path):
    with pytest.raises(InputError, match="no pictures"):
        frames_of(tmp_path)
    (tmp_path / "2.png").touch()
    with pytest.raises(InputError, match=r"2\.png is cut off"):
        frames_of(tmp_path, fps=30)

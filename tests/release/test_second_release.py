"""What the second release added to the library, the commands and the settings."""

import re
import shutil

import pytest

import mirror
from pipeline import FaceSampler, Frame, MeshModel, Monitor
from tests.programs import missing
from tests.release.recordings import HISTORY_V3, RATE_BPM, THE_RATE, face_frames, trace_text
from tests.release.test_python_api import check_signature
from tests.release.test_settings_file import EVERY_KEY

FLAGS = {
    "measure": "--force-fps --time-column --signal-column --time-unit",
    "evaluate": "--force-fps --jobs",
    "doctor": "--report",
    "models fetch": "--68-point",
}


def test_the_calls_keep_their_parameters():
    check_signature(MeshModel, lambda detector, mesh: ...)
    # fmt: off
    check_signature(
        mirror.measure,
        lambda path, *, ir=(), method="auto", sampling=None, fps=None, model_dir=None, progress=None,
            force_fps=None, columns=None: ...,
    )
    # fmt: on


def test_the_example_with_the_mesh_model_reads_a_face(downloads):
    paths = [downloads / name for name in ("face_detection_short_range.tflite", "face_landmark.tflite")]
    if not all(path.is_file() for path in paths):
        missing("the mesh model is not installed")
    sampler, monitor = FaceSampler(MeshModel(*(path.read_bytes() for path in paths))), Monitor()
    for t_s, rgb in face_frames():
        monitor.add(sampler.sample(Frame(t_s, rgb)))
    assert monitor.result().heart_rate_bpm == THE_RATE


def test_a_forced_rate_replaces_the_times_in_a_video(clip, model_file):
    result = mirror.measure(clip, force_fps=12, model_dir=model_file.parent)
    assert result.heart_rate_bpm == pytest.approx(RATE_BPM * 12 / 15, abs=2)


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_keeps_its_flags(cli, command):
    offered = re.findall(r"--[a-z0-9-]+", cli.run(*command.split(), "--help"))
    assert set(offered) >= set(FLAGS[command].split())


def test_the_columns_of_a_trace_may_be_named(cli):
    (cli.home / "a.csv").write_text(trace_text("ppg").replace("t,ppg", "when,wave"))
    flags = ("--time-column", "when", "--signal-column", "wave", "--time-unit", "s")
    assert cli.json("measure", "a.csv", *flags)[0]["heart_rate_bpm"] == THE_RATE


def test_every_key_of_the_settings_is_accepted(cli):
    text = EVERY_KEY.replace("[lights]", "[lights]\nwhite_in_lit_room = true")
    cli.settings.write_text(text.replace("[alerts]", '[alerts]\ndaily_line_at = "19:00"'))
    shutil.copy(HISTORY_V3, cli.data / "history.sqlite3")
    assert cli.json("history", "--data-dir", cli.data)

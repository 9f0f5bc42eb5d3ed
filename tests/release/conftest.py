"""What the releases promised, used as an outside program uses it.

Add to these tests, but do not change one to make it pass: its failure is somebody's broken program. They
import public names only, and let additions through.
"""

import os
from pathlib import Path

import pytest

from tests.programs import missing
from tests.release.command import Command
from tests.release.recordings import face_frames, write_trace, write_video

MODEL_NAME = "shape_predictor_68_face_landmarks.dat"


@pytest.fixture(scope="session")
def downloads():
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "pulse-mirror/models"


@pytest.fixture(scope="session")
def model_file(downloads):
    places = (Path("/usr/share/dlib") / MODEL_NAME, downloads / MODEL_NAME)
    return next(filter(Path.is_file, places), None) or missing("the face model is not installed")


@pytest.fixture(scope="session")
def new_user(tmp_path_factory, model_file):
    """Return a function that gives the command of a user who has the face model and nothing else."""

    def make():
        command = Command(tmp_path_factory.mktemp("user"))
        (command.data / "models").mkdir(parents=True)
        (command.data / "models" / MODEL_NAME).symlink_to(model_file)
        command.settings.parent.mkdir(parents=True)
        command.settings.touch()
        return command

    return make


@pytest.fixture
def cli(new_user):
    return new_user()


@pytest.fixture(scope="session")
def clip(tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("clip") / "clip.mp4", face_frames())


@pytest.fixture(scope="session")
def long_trace(tmp_path_factory):
    """A trace that is long and clear enough for every further value."""
    return write_trace(tmp_path_factory.mktemp("trace") / "long.csv", duration_s=62)

"""Eight people, enrolled with a neutral face and met smiling, and the other way round."""

from collections import Counter
from math import dist

import cv2
import numpy as np
import pytest

from drivers.errors import InputError, MirrorError
from mirror import models
from mirror.care.records.people import Face
from mirror.recognition.looks import Look, look_at, probes
from mirror.recognition.matching import Probe, identify, learn
from pipeline.frame import Box, Frame

# No portrait was taken in infrared. The red channel stands in for a single band.
LIGHTS = {
    "rgb": lambda pixels: pixels,
    "nir": lambda pixels: pixels[..., 0].copy(),
    "dim": lambda pixels: pixels // 4,
}


@pytest.fixture(scope="module")
def seen(data_dir, face_model, model_dir):
    """Return a probe for each (person, smiling, light), from a face about 130 pixels wide."""
    looks = {}
    for path in sorted((data_dir / "portraits").glob("*.jpg")):
        pixels = cv2.cvtColor(cv2.imread(str(path)), cv2.COLOR_BGR2RGB)
        box = face_model.detect(cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY), 320)[0]
        size = np.array(pixels.shape[1::-1])
        face = Box(*box[:2] / size, *(box[2:] - box[:2]) / size)
        scale = 130 / (box[2] - box[0])
        pixels = cv2.resize(pixels, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        for light, lit in LIGHTS.items():
            frame = Frame(0, lit(pixels), "nir" if light == "nir" else "rgb")
            looks[int(path.name[:3]), "smiling" in path.name, light] = look_at(frame, face)
    found = probes(list(looks.values()), face_model, model_dir / models.RECOGNISER.name)
    return dict(zip(looks, found, strict=True))


def enrolled(seen, smiling, light):
    return [
        Face(key[0], probe.infrared, probe.embedding)
        for key, probe in seen.items()
        if key[1:] == (smiling, light)
    ]


def test_each_is_recognised_and_nobody_is_taken_for_somebody_else(seen):
    named = Counter()
    for (person, smiling, light), probe in seen.items():
        faces = enrolled(seen, not smiling, "nir" if light == "nir" else "rgb")
        assert identify([probe] * 2, faces) in (person, None)
        named[light] += identify([probe] * 2, faces) == person
    assert named == {"rgb": 16, "dim": 16, "nir": 16}


def test_a_stranger_is_a_guest_even_beside_their_nearest_likeness_alone(seen):
    for (person, _, _), probe in seen.items():
        for (other, _, _), known in seen.items():
            if other != person:
                assert identify([probe] * 2, [Face(other, known.infrared, known.embedding)]) is None


def test_a_face_known_only_in_colour_is_a_guest_in_infrared(seen):
    faces = enrolled(seen, False, "rgb")
    assert {identify([probe] * 3, faces) for probe in seen.values() if probe.infrared} == {None}


def test_doubt_makes_a_guest():
    def at(x):
        return Probe(False, (x, 0.0))

    faces = [Face(1, False, (0.0, 0.0)), Face(2, False, (0.6, 0.0))]
    assert identify([at(0.1), at(0.1), at(9)], faces) == 1
    assert identify([at(0.28)] * 3, faces) is None
    assert identify([at(0.1), at(0.1), at(0.6)], faces) is None
    assert identify([at(0.1)], faces) is None


def test_a_face_is_not_learned_twice_or_from_two_people(seen):
    faces = enrolled(seen, False, "rgb")
    own, other = seen[2, True, "rgb"], seen[5, True, "rgb"]
    assert dist(learn(2, [own, own], faces)[0].embedding, own.embedding) < 1e-9
    with pytest.raises(InputError, match="too like another"):
        learn(99, [own, own], faces)
    with pytest.raises(InputError, match="not clear enough"):
        learn(99, [own, other], [])


def test_the_pinned_checksum_is_that_of_the_published_model(model_dir):
    assert models.is_intact(model_dir / models.RECOGNISER.name, models.RECOGNISER.sha256)


def test_a_damaged_model_names_the_fix_and_a_blank_picture_needs_none(data_dir, face_model, tmp_path):
    pixels = cv2.resize(cv2.imread(str(data_dir / "portraits" / "002.jpg")), (320, 320))
    (tmp_path / "model").write_text("damaged")
    assert probes([Look(pixels * 0, False)], face_model, tmp_path / "model") == []
    with pytest.raises(MirrorError, match="fetch --recognition"):
        probes([Look(pixels, False)], face_model, tmp_path / "model")

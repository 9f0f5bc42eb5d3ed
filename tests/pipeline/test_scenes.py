"""Scenes that break this kind of product, from pixels to the reading."""

from dataclasses import replace

import numpy as np
import pytest

from drivers.simulator import Flicker, Scene, SimulatedCamera
from pipeline import FaceSampler, Frame, Reason, Withheld
from tests.pipeline.watching import follow, watch

PHOTOGRAPH = Scene(duration_s=14, rate_bpm=None)


@pytest.mark.parametrize("band", ["rgb", "nir"])
@pytest.mark.parametrize(
    "scene",
    [
        PHOTOGRAPH,
        replace(PHOTOGRAPH, nod_hz=1.2),
        replace(PHOTOGRAPH, nod_hz=1.2, nod_size=0.005),
        replace(PHOTOGRAPH, flicker=Flicker(1.2, 0.01)),
        replace(PHOTOGRAPH, flicker=Flicker(1.2, 0.003, (0.43, 1.0, 0.69))),
    ],
    ids=["still", "shaken", "trembling", "white flicker", "flicker the colour of blood"],
)
def test_a_photograph_gets_no_reading_and_no_live_value(face_model, scene, band):
    seen = watch(face_model, scene, [band])
    assert seen.lives[-1].signal_s > 13
    assert isinstance(seen.result, Withheld)
    assert not len(seen.rates_bpm)


def test_the_first_live_value_comes_within_eight_seconds(face_model):
    seen = watch(face_model, Scene(duration_s=8.0))
    assert seen.times_s[0] <= 8
    assert seen.rates_bpm[0] == pytest.approx(72, abs=2)
    assert seen.rate_bpm == pytest.approx(72, abs=2)


def test_the_number_clears_when_the_person_leaves_and_only_their_time_counts(face_model):
    seen = watch(face_model, Scene(duration_s=26, visits=((0, 20),)))
    assert 19 < seen.times_s[-1] < 23
    assert seen.lives[-1].estimate == Withheld(Reason.NO_FACE)
    assert seen.rate_bpm == pytest.approx(72, abs=1)
    assert seen.result.accepted_s == pytest.approx(20, abs=0.5)


def test_it_waits_for_a_face_and_then_measures_it_tilted(face_model):
    seen = watch(face_model, Scene(duration_s=15, visits=((3, 15),), tilt_deg=20))
    assert seen.lives[3].estimate == Withheld(Reason.NO_FACE)
    assert seen.rate_bpm == pytest.approx(72, abs=1.5)


def _crossing(start, end):
    return lambda t_s: (float(np.interp(t_s, (10, 13), (start, end))), 0.5, 1.0)


def _jumping(start, end):
    return lambda t_s: (start if t_s < 11 else end, 0.5, 1.0)


def _growing(x, start, end):
    return lambda t_s: (x, 0.5, float(np.interp(t_s, (9, 13), (start, end))))


@pytest.mark.parametrize(
    "places",
    [
        (_crossing(0.27, 0.73), _crossing(0.73, 0.27)),
        (_jumping(0.27, 0.73), _jumping(0.73, 0.27)),
        (_growing(0.27, 1.15, 0.85), _growing(0.73, 0.85, 1.15)),
    ],
    ids=["walking past each other", "swapped at a cut", "swapping sizes"],
)
def test_two_faces_give_one_persons_rate_and_never_a_blend(face_model, places):
    other = Scene(rate_bpm=95, place=places[1], skin_tone=0.6, covered="beard", seed=1)
    scene = Scene(duration_s=24, rate_bpm=60, place=places[0], size_px=(480, 240), companion=other)
    seen = watch(face_model, scene)
    assert len(seen.rates_bpm)
    for rate_bpm in (seen.rate_bpm, *seen.rates_bpm):
        assert min(abs(rate_bpm - 60), abs(rate_bpm - 95)) < 4


def test_a_falling_frame_rate_with_drops_and_a_gap_gives_the_true_rate(face_model):
    scene = Scene(duration_s=22, fps=lambda t_s: 30 if t_s < 9 else 15, dropped_share=0.1, gaps=((13, 14),))
    assert watch(face_model, scene).rate_bpm == pytest.approx(72, abs=1)


@pytest.mark.parametrize(("rate_bpm", "fps"), [(38, 15), (180, 15), (45, 30), (150, 120)])
def test_slow_and_fast_pulses_are_read_from_pixels(face_model, rate_bpm, fps):
    seen = watch(face_model, Scene(duration_s=16 if fps < 100 else 9, rate_bpm=rate_bpm, fps=fps))
    assert seen.rate_bpm == pytest.approx(rate_bpm, abs=2)
    assert seen.rates_bpm == pytest.approx(rate_bpm, abs=5)


@pytest.mark.parametrize("band", ["rgb", "nir"])
@pytest.mark.parametrize(
    "trouble", [{"nod_hz": 1.0}, {"flicker": Flicker(1.0, 0.05)}], ids=["nod", "pumping"]
)
def test_nodding_or_pumping_exposure_at_sixty_does_not_hide_eighty(face_model, trouble, band):
    seen = watch(face_model, Scene(duration_s=20, rate_bpm=80, **trouble), [band])
    assert seen.rate_bpm == pytest.approx(80, abs=2)
    assert seen.rates_bpm == pytest.approx(80, abs=5)


@pytest.mark.parametrize(
    "trouble",
    [
        {"flicker": Flicker(None, 0.01, (0.3, 0.6, 1.0), on_background=0)},
        {"flicker": Flicker(1.7, 0.005, (1.0, 0.4, 0.8), on_background=0)},
        {"flicker": Flicker(100.0, 0.02), "fps": 24.6},
    ],
    ids=["television", "blinking screen", "mains aliased to 96 bpm"],
)
def test_a_television_or_mains_light_leaves_the_true_rate(face_model, trouble):
    seen = watch(face_model, Scene(duration_s=16, **trouble))
    assert seen.rate_bpm == pytest.approx(72, abs=2)
    assert seen.rates_bpm == pytest.approx(72, abs=5)


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda pixels, first: pixels * 0, Reason.TOO_DARK),
        (lambda pixels, first: pixels * 0 + 255, Reason.TOO_BRIGHT),
        (lambda pixels, first: first, Reason.FROZEN),
    ],
    ids=["black", "white", "frozen"],
)
def test_useless_frames_get_their_reason_and_then_it_recovers(face_model, spoil, reason):
    frames = list(SimulatedCamera(Scene(duration_s=15)))
    frames[:150] = [Frame(frame.t_s, spoil(frame.pixels, frames[0].pixels)) for frame in frames[:150]]
    samples = list(map(FaceSampler(face_model).sample, frames))
    assert follow(samples[:150]).result == Withheld(reason)
    seen = follow(samples)
    assert seen.lives[7].estimate == Withheld(reason)
    assert seen.rate_bpm == pytest.approx(72, abs=2)
    assert seen.rates_bpm[-1] == pytest.approx(72, abs=3)


def test_a_face_of_thirty_pixels_is_told_to_come_closer_and_is_then_read(face_model):
    scene = Scene(duration_s=18, place=lambda t_s: (0.5, 0.5, float(np.interp(t_s, (5, 7), (30 / 110, 1)))))
    seen = watch(face_model, scene)
    assert seen.lives[8].estimate.reason in (Reason.TOO_FAR, Reason.NO_FACE)
    assert seen.rate_bpm == pytest.approx(72, abs=2)


@pytest.mark.parametrize("count", [0, 1, 10])
def test_a_few_frames_are_too_short(face_model, count):
    assert watch(face_model, Scene(duration_s=count / 30)).result == Withheld(Reason.TOO_SHORT)


@pytest.mark.parametrize("cover", ["fringe", "glasses", "beard", "hand"])
def test_the_other_regions_carry_the_reading_when_one_is_covered(face_model, cover):
    seen = watch(face_model, Scene(duration_s=12, covered=cover), live=False)
    assert seen.rate_bpm == pytest.approx(72, abs=2)


def test_a_visit_survives_the_room_light_going_off(face_model):
    seen = watch(face_model, Scene(duration_s=24, dark=((11, 24),)), ["rgb", "nir"])
    assert seen.rate_bpm == pytest.approx(72, abs=1.5)
    assert seen.result.accepted_s > 22
    assert np.diff(seen.times_s).max() < 1.1
    assert seen.times_s[-1] > 23

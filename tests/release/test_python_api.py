import dataclasses
import inspect
import json

import dlib
import numpy as np
import pytest

import mirror
import pipeline
from drivers.errors import MirrorError
from pipeline import (
    METHOD_NAMES,
    Box,
    FaceModel,
    FaceSampler,
    Frame,
    Live,
    Method,
    Monitor,
    Reading,
    Reason,
    Rhythm,
    Sample,
    Sampling,
    Withheld,
)
from tests.release.recordings import THE_RATE, face_frames, pulse, write_trace
from tests.release.shapes import MEASUREMENT, check

NOT_YET, DEFAULT_SAMPLING = Withheld(Reason.TOO_SHORT), Sampling("patches", None, False, True)
METHODS = ("auto", "green", "grd", "agrd", "pca", "ica", "cica", "chrom", "pos", "nasrabadi", "two-band")

# Each signature as released is written as a lambda.
# fmt: off
FUNCTIONS = {
    mirror.measure:
        lambda path, *, ir=(), method="auto", sampling=None, fps=None, model_dir=None, progress=None: ...,
    mirror.Measurement.to_json: lambda self: ...,
    mirror.Measurement.failed: lambda name, message: ...,
    FaceModel: lambda predictor: ...,
    FaceModel.detect: lambda self, grey, long_side_px, leniency=0.0: ...,
    FaceModel.landmarks: lambda self, grey, box: ...,
    FaceSampler: lambda model, sampling=DEFAULT_SAMPLING: ...,
    FaceSampler.sample: lambda self, frame: ...,
    Monitor: lambda method=None, keep_detail=False, live=True: ...,
    Monitor.add: lambda self, sample: ...,
    Monitor.result: lambda self: ...,
}
DATACLASSES = {
    mirror.Measurement: lambda input, status, reason=None, message=None, duration_s=None, series=(),
        reading=None, warnings=(): ...,
    Box: lambda left, top, width, height: ...,
    Frame: lambda t_s, pixels, band="rgb", settled=True: ...,
    Live: lambda t_s, estimate, signal_s=0.0, wave=(): ...,
    Method: lambda name="auto", detrend=None, filters=None, estimator=None, reject_jumps=False,
        gated=True: ...,
    Reading: lambda heart_rate_bpm, confidence, accepted_s, rhythm=None, hrv=NOT_YET, breathing=NOT_YET,
        shape=NOT_YET, beats=(): ...,
    Sample: lambda t_s, channels, skin=None, regions=(), background=None, motion=None, face=None, person=0,
        crowded=False, problem=None: ...,
    Sampling: lambda region="patches", rectangle=None, skin_mask=False, reject_outliers=True: ...,
    Withheld: lambda reason: ...,
}
PARTS_OF_A_READING = {
    "hrv": lambda rmssd_ms, sdnn_ms, pnn50_percent, sd1_ms, sd2_ms, rmssd_uncertainty_ms=0.0,
        sdnn_uncertainty_ms=0.0, timing_noise_ms=0.0, lf_ms2=None, hf_ms2=None, lf_hf=None,
        vlf_ms2=None: ...,
    "breathing": lambda rate_per_min: ...,
    "shape": lambda wave, ap1, tpt_ms, tp1_ms, ap2=None, tp2_ms=None, iwt_ms=None, shifts_ms=(): ...,
    "beats": lambda t_s, interval_ms, sure=True: ...,
}
# fmt: on


def check_signature(present, released):
    now, then = (list(inspect.signature(each).parameters.values()) for each in (present, released))
    assert [each.replace(annotation=each.empty) for each in now[: len(then)]] == then
    for added in now[len(then) :]:
        assert added.default is not added.empty or added.kind in (added.VAR_POSITIONAL, added.VAR_KEYWORD)


def check_fields(present, released):
    check_signature(present, released)
    names = list(inspect.signature(released).parameters)
    assert [field.name for field in dataclasses.fields(present)][: len(names)] == names


@pytest.fixture(scope="module")
def measured(long_trace):
    return mirror.measure(long_trace)


def test_every_name_is_still_exported():
    from pipeline.monitor import Monitor as ByItsModule

    assert ByItsModule is Monitor
    assert set(mirror.__all__) >= {"Measurement", "measure"}
    assert set(pipeline.__all__) >= {
        *("Box", "FaceModel", "FaceSampler", "Frame", "Live", "Method", "METHOD_NAMES"),
        *("Monitor", "Reading", "Reason", "Rhythm", "Sample", "Sampling", "Withheld"),
    }


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__qualname__)
def test_a_call_keeps_its_parameters_and_defaults(function):
    check_signature(function, FUNCTIONS[function])


@pytest.mark.parametrize("kind", DATACLASSES, ids=lambda kind: kind.__name__)
def test_a_dataclass_keeps_its_fields_and_defaults(kind):
    check_fields(kind, DATACLASSES[kind])


@pytest.mark.parametrize("name", PARTS_OF_A_READING)
def test_a_part_of_a_reading_keeps_its_fields(measured, name):
    part = getattr(measured.reading, name)
    check_fields(type(part[0] if name == "beats" else part), PARTS_OF_A_READING[name])


def test_reasons_and_rhythms_keep_their_codes():
    for code in (
        *("no_face", "too_short", "too_dark", "too_bright", "too_far", "moving", "unsteady_light"),
        *("frozen", "low_frame_rate", "no_pulse", "noisy", "irregular", "disagreement", "not_measured"),
    ):
        assert Reason[code.upper()] == str(Reason(code)) == code
        assert Reason(code).message
    assert (Rhythm.REGULAR, Rhythm.IRREGULAR) == ("regular", "irregular")


def test_the_methods_keep_their_names_and_order():
    assert isinstance(METHOD_NAMES, tuple)
    assert tuple(name for name in METHOD_NAMES if name in METHODS) == METHODS


@pytest.mark.parametrize("name", METHODS)
def test_every_method_reads_a_clean_pulse(tmp_path, name):
    trace = write_trace(tmp_path / "a.csv", "nir_780,nir_900" if name == "two-band" else "r,g,b")
    assert mirror.measure(trace, method=name).heart_rate_bpm == THE_RATE


def test_every_stage_keeps_its_name():
    filters = ("moving-average", "fir", "butterworth", "adaptive", "wavelet", "nlms", "drop-noisy")
    for detrend in ("none", "mean-centring", "smoothness-priors"):
        for estimator in ("beats", "dft", "welch", "burg", "cwt"):
            assert Method("pos", detrend, filters, estimator, True, False).has_overrides
    for region in ("patches", "face", "below-eyes"):
        assert Sampling(region).region == region


@pytest.mark.parametrize("make", [Method, Sampling, lambda band: Frame(0, np.zeros((8, 8, 3)), band)])
def test_a_name_that_does_not_fit_is_a_value_error(make):
    with pytest.raises(ValueError):
        make("unheard-of")


def test_a_measurement_holds_its_reading_and_gives_json(measured, long_trace):
    assert isinstance(measured, mirror.Measurement) and isinstance(measured.reading, Reading)
    assert (measured.input, measured.status, measured.heart_rate_bpm) == (str(long_trace), "ok", THE_RATE)
    assert 0 < measured.confidence <= 1
    assert measured.series[-1] == (pytest.approx(62, abs=1), THE_RATE)
    assert measured.reading.rhythm is Rhythm.REGULAR
    assert measured.reading.breathing.rate_per_min == pytest.approx(15, abs=2)
    check(json.loads(json.dumps(measured.to_json())), MEASUREMENT)


def test_a_poor_signal_is_a_value_and_a_broken_file_an_error(tmp_path):
    result = mirror.measure(write_trace(tmp_path / "short.csv", duration_s=3))
    assert (result.status, result.reason) == ("withheld", "too_short")
    assert (result.heart_rate_bpm, result.confidence, result.reading) == (None, None, None)
    with pytest.raises(MirrorError):
        mirror.measure(tmp_path / "absent.mp4")


def test_the_example_for_a_file_reads_a_face(clip, model_file):
    calls = []
    result = mirror.measure(str(clip), model_dir=model_file.parent, progress=lambda *call: calls.append(call))
    assert (result.status, result.heart_rate_bpm, result.to_json()["status"]) == ("ok", THE_RATE, "ok")
    assert calls[-1] == pytest.approx((11, 11), abs=0.5)


def test_the_example_for_frames_of_ones_own_reads_a_face(model_file):
    model = FaceModel(dlib.shape_predictor(str(model_file)))
    sampler, monitor = FaceSampler(model), Monitor()
    shown = []
    for t_s, rgb in face_frames():
        shown.append(monitor.add(sample := sampler.sample(Frame(t_s, rgb))))
    result, lives = monitor.result(), [live for live in shown if live is not None]
    assert isinstance(result, Reading) and result.heart_rate_bpm == THE_RATE
    assert isinstance(sample, Sample) and isinstance(sample.face, Box)
    assert sample.channels == Frame(t_s, rgb).channels == ("r", "g", "b")
    assert sample.skin.shape == (len(sample.regions), 3)
    assert np.diff([live.t_s for live in lives]) == pytest.approx(0.5, abs=0.07)
    assert isinstance(lives[0], Live) and isinstance(lives[0].estimate, Withheld)


def test_a_monitor_reads_samples_of_ones_own():
    monitor, rng = Monitor(Method("green"), live=False), np.random.default_rng(0)
    assert monitor.result() == Withheld(Reason.TOO_SHORT)
    for t_s in np.arange(360) / 30:
        skin = 140 * (1 - pulse(t_s)) + rng.normal(0, 0.01, (1, 1))
        assert monitor.add(Sample(t_s, ("g",), skin, ("face",))) is None
    assert monitor.result().heart_rate_bpm == THE_RATE

"""The published methods from a trace to a reading."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from pipeline.method import DETREND_NAMES, ESTIMATOR_NAMES, FILTER_NAMES, METHOD_NAMES, Method
from pipeline.published.chains import run_chain, usable
from pipeline.pulse.trace import Trace
from pipeline.reading import Reading, Reason, Withheld
from tests.pipeline.published.signals import FS_HZ, T_S, colour_trace, likeness, noise, tone

COLOUR_METHODS = [name for name in METHOD_NAMES if name not in ("auto", "two-band")]
STAGES = [
    *({"detrend": name} for name in DETREND_NAMES),
    *({"filters": (name,)} for name in FILTER_NAMES),
    *({"estimator": name} for name in ESTIMATOR_NAMES),
    {"filters": ()},
    {"filters": FILTER_NAMES},
    {"reject_jumps": True},
]


@pytest.mark.parametrize(
    ("choice", "named"),
    [
        ({"name": "poss"}, "chrom, pos"),
        ({"name": "pos", "detrend": "x"}, "smoothness-priors"),
        ({"name": "pos", "filters": ("fir", "x")}, "butterworth"),
        ({"name": "pos", "estimator": "x"}, "welch"),
        ({"filters": ()}, "chooses its own stages"),
        ({"gated": False}, "quality gate"),
    ],
)
def test_a_bad_choice_is_refused_with_the_good_ones(choice, named):
    with pytest.raises(ValueError, match=named):
        Method(**choice)


@pytest.mark.parametrize("name", COLOUR_METHODS)
@pytest.mark.parametrize("rate_bpm", [45.0, 73.4, 180.0])
def test_every_method_reads_a_clean_pulse(name, rate_bpm):
    trace = colour_trace(tone(rate_bpm) + 0.35 * tone(2 * rate_bpm))
    assert run_chain(Method(name), trace).rate.heart_rate_bpm == pytest.approx(rate_bpm, abs=0.5)


@pytest.mark.parametrize("name", COLOUR_METHODS)
def test_the_wave_rises_with_blood_and_gaps_stay_gaps(name):
    trace = colour_trace(tone(73))
    trace.skin[:20] = trace.skin[400:440] = np.nan
    trace.skin[440:] *= 1.2
    wave = run_chain(Method(name), trace).wave
    assert np.array_equal(np.isfinite(wave), trace.valid)
    assert likeness(wave[trace.valid], tone(73)[trace.valid]) > 0.8
    reading = run_chain(Method(name), trace).rate
    assert (reading.heart_rate_bpm, reading.accepted_s) == pytest.approx((73, 28), abs=0.7)


@pytest.mark.parametrize("stages", STAGES, ids=str)
def test_each_stage_can_be_swapped_in(stages):
    trace = colour_trace(tone(73.4), background=100 + 0.01 * noise(len(T_S), 2, 3))
    assert run_chain(Method("pos", **stages), trace).rate.heart_rate_bpm == pytest.approx(73.4, abs=1)


def test_eight_seconds_are_enough():
    assert run_chain(Method("pos"), colour_trace(tone(66)[:225], noise_share=5e-5)).rate.heart_rate_bpm == (
        pytest.approx(66, abs=1)
    )


@pytest.mark.parametrize("name", COLOUR_METHODS)
def test_noise_and_drift_are_withheld_but_get_a_number_without_the_gate(name):
    for seed in range(8):
        drift = 0.0003 * (seed % 2) * noise(len(T_S), seed=seed).cumsum()
        trace = colour_trace(np.zeros(len(T_S)), drift, seed=seed)
        assert isinstance(run_chain(Method(name), trace).rate, Withheld)
        assert run_chain(Method(name, gated=False), trace).rate.confidence < 0.9


@pytest.mark.parametrize("name", COLOUR_METHODS)
@pytest.mark.parametrize("level", [0.0, 100.0, np.nan, T_S, np.floor(T_S / 15)], ids=list("abcde"))
def test_flat_blank_ramped_or_stepped_traces_are_withheld(name, level):
    skin = np.zeros((len(T_S), 2, 3)) + np.reshape(level, (-1, 1, 1))
    assert isinstance(run_chain(Method(name), Trace(("r", "g", "b"), skin)).rate, Withheld)


def test_a_lamp_that_the_background_shares_is_not_read_and_nlms_finds_the_pulse_under_it():
    lamp = 0.01 * tone(100)
    wall = 90 * (1 + lamp[:, None, None] + 0.0001 * noise(len(T_S), 2, 3))
    trace = colour_trace(tone(72), lamp, background=wall)
    assert run_chain(Method("green"), trace).rate == Withheld(Reason.UNSTEADY_LIGHT)
    cleaned = run_chain(Method("green", filters=("nlms", "butterworth")), trace).rate
    assert cleaned.heart_rate_bpm == pytest.approx(72, abs=0.5)


def test_a_nod_is_not_read_but_the_pulses_own_faint_trace_in_motion_and_background_is_no_bar():
    motion = np.outer(tone(60), [0, 0.03, 0, 0]) + 1e-5 * noise(len(T_S), 4)
    nodding = colour_trace(tone(80), 0.01 * tone(60), motion=motion)
    assert run_chain(Method("green"), nodding).rate == Withheld(Reason.MOVING)
    still = colour_trace(tone(60), motion=motion / 50, background=colour_trace(0.1 * tone(60), 0, 1e-5).skin)
    assert isinstance(run_chain(Method("green"), still).rate, Reading)


def test_a_strong_second_harmonic_is_withheld_rather_than_doubled():
    trace = colour_trace(tone(50) + 1.2 * tone(100))
    assert run_chain(Method("pos"), trace).rate == Withheld(Reason.DISAGREEMENT)


def test_the_thesiss_chain_is_the_one_that_it_describes():
    trace = colour_trace(0.3 * tone(75), 0.0003 * noise(len(T_S), seed=3).cumsum())
    green = trace.skin[:, 0, 1]

    def mean_rate_bpm(band_hz):
        passed = signal.lfilter(*signal.butter(2, band_hz, "bandpass", fs=FS_HZ), green - green[0])
        rates_bpm = []
        for start in range(0, len(passed) - 359, 15):
            window = passed[start : start + 360]
            size = np.abs(np.fft.rfft((window - window.mean()) * np.hanning(360), 1800))[42:241]
            peaks = signal.find_peaks(size)[0]
            rates_bpm.append(42 + peaks[size[peaks].argmax()])
        return np.mean(rates_bpm)

    first_bpm = mean_rate_bpm([0.7, 4])
    second_bpm = mean_rate_bpm([(first_bpm - 10) / 60, (first_bpm + 20) / 60])
    assert abs(first_bpm - second_bpm) > 1
    assert run_chain(Method("nasrabadi", gated=False), trace).rate.heart_rate_bpm == pytest.approx(second_bpm)


def test_rejecting_jumps_keeps_a_burst_out_of_the_mean():
    trace = colour_trace(tone(70) + 6 * tone(130) * (T_S > 23))
    plain = Method("green", filters=("butterworth",), gated=False)
    assert run_chain(plain, trace).rate.heart_rate_bpm > 73
    assert run_chain(replace(plain, reject_jumps=True), trace).rate.heart_rate_bpm == pytest.approx(
        70, abs=0.3
    )


@pytest.mark.parametrize("name", ["green", "pos", "nasrabadi"])
@pytest.mark.parametrize(
    ("channel", "level", "sign"), [("nir", 90, -1), ("r", 90, -1), ("g", 0, -1), ("ppg", 0, 1)]
)
def test_any_single_channel_will_do(name, channel, level, sign):
    values = level + sign * 0.1 * tone(73) + 0.01 * noise(len(T_S))
    trace = Trace((channel,), values[:, None, None])
    assert run_chain(Method(name), trace).rate.heart_rate_bpm == pytest.approx(73, abs=0.3)
    assert likeness(run_chain(Method(name), trace).wave, tone(73)) > 0.8


def test_a_grey_picture_stored_as_colour_is_one_band_to_pos():
    trace = Trace(("r", "g", "b"), colour_trace(tone(73)).skin[:, :, [1, 1, 1]])
    assert run_chain(Method("pos"), trace).rate.heart_rate_bpm == pytest.approx(73, abs=0.3)


@pytest.mark.parametrize(
    ("name", "channels", "cause"),
    [
        ("chrom", ("r", "g"), "red, green and blue"),
        ("grd", ("nir",), "a red and a green"),
        ("ica", ("g",), "at least two"),
        ("two-band", ("r", "g", "b"), "two infrared bands"),
    ],
)
def test_a_method_says_which_channels_it_lacks(name, channels, cause):
    assert not usable(Method(name), channels)
    with pytest.raises(ValueError, match=cause):
        run_chain(Method(name), Trace(channels, np.ones((300, 1, len(channels)))))


def test_two_bands_read_through_unsteady_light_that_defeats_one():
    errors = []
    for seed, rate_bpm in enumerate((58.0, 74.0, 97.0, 121.0)):
        light = 1 + 0.01 * noise(len(T_S), 1, seed=seed)
        blood = 0.0014 * np.outer(tone(rate_bpm), [0.48, 0.27])
        skin = 140 * light * (1 - blood + 0.0002 * noise(len(T_S), 2, seed=seed + 9))
        trace = Trace(("nir_900", "nir_780"), skin[:, None])
        readings = (
            run_chain(Method("two-band"), trace).rate,
            run_chain(Method("green", gated=False), trace).rate,
        )
        errors.append([abs(reading.heart_rate_bpm / rate_bpm - 1) for reading in readings])
        assert likeness(run_chain(Method("two-band"), trace).wave, tone(rate_bpm)) > 0.8
    two, one = np.mean(errors, axis=0)
    assert two <= 0.02 and two < one / 5

"""Each published stage, against a property that its paper states."""

import numpy as np
import pytest
from scipy import signal, stats

from pipeline.published import constrained_ica, estimators, extractors, filters, two_band
from pipeline.published.band import THESIS_BAND, WIDE_BAND, Band, adaptive_band
from pipeline.published.detrend import mean_centred, smoothness_priors
from pipeline.published.interval_rates import interval_rates
from pipeline.published.separation import jade, most_periodic, principal_components
from pipeline.published.spectrum import peaks_bpm, snr_db, spectra
from pipeline.published.wavelets import wavelet_filter
from tests.pipeline.published.signals import BLOOD, FS_HZ, T_S, amplitude, likeness, noise, tone

WINDOWS = estimators.sliding_windows(np.ones(len(T_S), dtype=bool), FS_HZ)
MIXING = np.array([[1.0, 0.6, 0.3], [0.5, 1.0, 0.4], [0.7, 0.2, 1.0]])


def test_mean_centring_does_not_depend_on_the_strength_of_the_light():
    levels = 100 + tone(120) + T_S
    assert mean_centred(3 * levels, FS_HZ) == pytest.approx(mean_centred(levels, FS_HZ), abs=1e-12)
    assert amplitude(mean_centred(100 + tone(120), FS_HZ), 120) == pytest.approx(0.01, rel=0.05)


def test_smoothness_priors_equal_tarvainens_matrix_formula():
    values = noise(80, 2).cumsum(axis=0)
    second = np.diff(np.eye(80), 2, axis=0)
    expected = values - np.linalg.solve(np.eye(80) + 300**2 * second.T @ second, values)
    assert smoothness_priors(values, 50.0) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("fs_hz", [30.0, 50.0])
def test_smoothness_priors_cut_off_near_half_a_hertz_at_any_sampling_rate(fs_hz):
    t_s = np.arange(0, 60, 1 / fs_hz)
    gains = [amplitude(smoothness_priors(tone(bpm, t_s), fs_hz), bpm, fs_hz) for bpm in (10, 33, 70)]
    assert gains[0] < 0.03 and gains[1] == pytest.approx(0.707, abs=0.05) and gains[2] > 0.97


def test_smoothness_priors_take_hours_of_signal_which_a_full_matrix_could_not():
    assert np.abs(smoothness_priors(np.linspace(0, 1, 300_000), FS_HZ)).max() < 1e-8


def test_the_moving_average_has_its_first_null_above_every_heart_rate():
    gains = [amplitude(filters.moving_average(tone(bpm), FS_HZ), bpm) for bpm in (60, 240, 60 * FS_HZ / 7)]
    assert gains[0] > 0.9 and gains[1] > 0.05 and gains[2] < 1e-4


def test_the_fir_filter_keeps_the_band_in_place_and_removes_the_rest():
    passed = filters.fir(tone(72) + tone(8) + tone(400), FS_HZ, WIDE_BAND)
    assert passed[100:-100] == pytest.approx(tone(72)[100:-100], abs=0.02)


def test_the_butterworth_filter_has_half_power_at_its_edges_and_no_ripple():
    def gain(bpm):
        return amplitude(filters.butterworth(tone(bpm), FS_HZ, THESIS_BAND, both_ways=False), bpm)

    assert [gain(42), gain(240)] == pytest.approx([0.707, 0.707], abs=0.01)
    assert np.all(np.diff([gain(bpm) for bpm in range(20, 100, 8)]) > 0)


def test_the_adaptive_band_is_the_one_in_the_thesiss_table():
    assert adaptive_band(66.49).hz == pytest.approx((0.94, 1.44), abs=0.005)


def test_the_wavelet_filter_follows_a_changing_rate_and_drops_weaker_lines():
    pulse = np.sin(2 * np.pi * np.cumsum(np.linspace(65, 95, len(T_S))) / 60 / FS_HZ)
    dirty = pulse + 0.6 * tone(190) + 0.7 * noise(len(T_S))
    assert likeness(dirty, pulse) < 0.7 and likeness(wavelet_filter(dirty, FS_HZ), pulse) > 0.96


def test_nlms_removes_the_backgrounds_light_though_its_strength_on_the_skin_changes():
    light = 10 * tone(100)
    skin = tone(72) + np.linspace(0.5, 1.5, len(T_S)) * light
    cleaned = filters.nlms(skin[:, None], light[:, None], FS_HZ)[:, 0]
    assert amplitude(cleaned, 72) == pytest.approx(1, abs=0.1)
    fixed = skin - light
    assert np.std((cleaned - tone(72))[300:]) < 0.5 * np.std((fixed - tone(72))[300:])


def test_the_noisiest_twentieth_is_blanked_and_the_rest_keeps_its_time():
    wave = tone(60)
    wave[300:330] += 20 * noise(30)
    kept = filters.without_noisy_segments(wave, FS_HZ)
    assert not kept[300:330].any() and np.mean(np.abs(kept - tone(60)) < 1e-9) > 0.93


def lit(light):
    return (-0.001 * np.outer(tone(72), BLOOD) + light).T


@pytest.mark.parametrize(
    "extract",
    [
        lambda r, g, b: extractors.grd(r, g),
        lambda r, g, b: extractors.chrom(r, g, b, FS_HZ),
        lambda r, g, b: extractors.pos(r, g, b, FS_HZ),
    ],
    ids=["grd", "chrom", "pos"],
)
def test_a_change_of_brightness_twenty_times_the_pulse_is_cancelled(extract):
    wave = extract(*lit(0.02 * tone(110)[:, None]))
    assert amplitude(wave, 110) < 0.1 * amplitude(wave, 72) and likeness(wave, tone(72)) > 0.9


def test_pos_also_tunes_out_a_white_reflection_which_the_green_red_difference_keeps():
    red, green, blue = lit(0.02 * np.outer(tone(110), [0.7, 1.0, 1.2]))
    assert likeness(extractors.pos(red, green, blue, FS_HZ), tone(72)) > 0.9
    assert likeness(extractors.grd(red, green), tone(72)) < 0.2


def test_agrd_cancels_brightness_on_raw_levels_and_is_zero_without_filtering():
    levels = np.array([180.0, 130.0, 110.0]) * (1 + lit(0.01 * tone(110)[:, None]).T)
    passed = filters.butterworth(levels, FS_HZ, WIDE_BAND)
    assert likeness(extractors.agrd(passed[:, 0], passed[:, 1], levels), tone(72)) > 0.98
    assert not extractors.agrd(levels[:, 0], levels[:, 1], levels).any()


def sources(seed=0):
    rng = np.random.default_rng(seed)
    return np.column_stack([tone(72), rng.laplace(size=len(T_S)), rng.uniform(-2, 2, len(T_S))])


def test_principal_components_are_uncorrelated_and_a_repeated_channel_adds_none():
    mixed = sources() @ MIXING
    white = principal_components(np.column_stack([mixed, 2 * mixed[:, 0]]))
    assert white.T @ white / len(white) == pytest.approx(np.eye(3), abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_jade_recovers_independent_sources_up_to_order_and_sign(seed):
    found = jade(sources(seed) @ MIXING)
    assert np.abs(np.corrcoef(sources(seed).T, found.T)[:3, 3:]).max(axis=1).min() > 0.98
    assert abs(likeness(most_periodic(found, FS_HZ), tone(72))) > 0.98


def test_cica_gives_the_pulse_with_no_sources_to_sort():
    assert abs(likeness(constrained_ica.cica(sources() @ MIXING, FS_HZ), tone(72))) > 0.98


def test_the_sweeps_error_is_zero_at_the_pulse_and_grows_in_step_beside_it():
    found = constrained_ica.sweep(np.outer(tone(84), BLOOD) + 0.5 * noise(len(T_S), 3), FS_HZ)
    assert np.diff(found.tones_bpm) == pytest.approx(0.5)
    beside = np.abs(found.tones_bpm - 84) <= 3
    assert found.errors_bpm[beside] == pytest.approx(np.abs(found.tones_bpm[beside] - 84))


def test_cica_is_further_from_gaussian_than_the_mix_that_is_merely_closest_to_the_tone():
    beat = signal.square(2 * np.pi * 1.2 * T_S, 0.1)
    others = np.column_stack([noise(len(T_S)) + 0.15 * tone(72, phase=1.2), noise(len(T_S), seed=1)])
    mixed = np.column_stack([beat, others]) @ MIXING
    white = principal_components(mixed)
    closest = white @ (white.T @ tone(72, phase=0.4 * np.pi))
    assert stats.kurtosis(constrained_ica.cica(mixed, FS_HZ)) > stats.kurtosis(closest) + 0.3


def test_two_bands_part_blood_from_shading_at_the_angle_that_made_them():
    blood, shading = 0.001 * tone(72), 0.002 * tone(110)
    logs = shading[:, None] - np.outer(blood, [np.cos(np.radians(60)), np.sin(np.radians(60))])
    assert two_band.haemoglobin_angle_deg(logs) == 60
    assert np.array(two_band.separated(logs, 60)) == pytest.approx(np.array([blood, shading]), abs=1e-12)
    assert likeness(two_band.separated(logs, 80)[0], blood) == pytest.approx(1)


@pytest.mark.parametrize("rate_bpm", [36.0, 61.3, 62.7, 148.2, 199.0])
@pytest.mark.parametrize(
    "estimate", [estimators.dft, estimators.welch, estimators.burg, estimators.cwt, interval_rates]
)
def test_every_estimator_finds_a_rate_between_the_bins(estimate, rate_bpm):
    rates_bpm = estimate(tone(rate_bpm) + 0.05 * noise(len(T_S)), FS_HZ, WINDOWS)
    assert rates_bpm.mean() == pytest.approx(rate_bpm, rel=0.01)


def test_burg_finds_the_model_that_made_a_signal():
    wave = signal.lfilter([1], [1, -1.5, 0.8], noise(5000))
    assert estimators.burg_coefficients(wave[None], 2)[0] == pytest.approx([1, -1.5, 0.8], abs=0.02)


def test_burg_parts_two_lines_in_a_window_too_short_for_the_dft():
    wave = (tone(70) + 0.9 * tone(78, phase=-2.1) + 0.002 * noise(len(T_S)))[:150]
    rates_bpm, power = spectra(wave, FS_HZ, Band(60, 90))
    model = estimators.burg_coefficients(wave[None], 34)[0]
    response = np.abs(signal.freqz(1, model, rates_bpm / 60, fs=FS_HZ)[1])
    assert rates_bpm[signal.find_peaks(response)[0]] == pytest.approx([70, 78], abs=3)
    assert len(signal.find_peaks(power)[0]) == 1


def test_the_wavelet_estimator_gives_the_momentary_rate():
    wave = np.where(T_S < 15, tone(60), tone(100))
    moments = np.array([[12 * 30], [18 * 30]])
    assert estimators.cwt(wave, FS_HZ, moments) == pytest.approx([60, 100], abs=1.5)


def test_a_jump_of_more_than_a_tenth_is_dropped_even_in_the_first_window_but_a_slow_climb_is_kept():
    rates_bpm = np.array([140.0, 70, 71, 45, 72, 77, 83, 90, 120])
    assert estimators.without_jumps(rates_bpm).tolist() == [70, 71, 72, 77, 83, 90]


def test_a_slope_to_the_edge_of_the_band_is_not_a_peak():
    power = np.array([[9.0, 5, 1, 2, 1], [5, 4, 3, 2, 1]])
    assert peaks_bpm(np.arange(5.0), power) == pytest.approx([3, np.nan], nan_ok=True)


def test_de_haans_snr_counts_the_rate_and_its_double_as_signal():
    assert snr_db(tone(70) + tone(140) + tone(105), FS_HZ, 70) == pytest.approx(2.3, abs=0.5)
    assert snr_db(np.zeros(900), FS_HZ, 70) is None

import numpy as np
import pytest

from pipeline.published.maps import Mapper

T_S = np.arange(600) / 30
RATE_BPM = np.linspace(62, 88, len(T_S))
PHASE = 2 * np.pi * np.cumsum(RATE_BPM) / 60 / 30


def faces(noise_levels=0.5):
    """The top pulses by 0.2 % rms on the left, and by half that and 40 degrees later on the right."""
    rng = np.random.default_rng(0)
    for t_s, phase in zip(T_S, PHASE, strict=True):
        face = np.full((40, 40, 1), 150.0 + t_s / 10)
        face[:20, :20] *= 1 - 0.002 * np.sqrt(2) * np.cos(phase)
        face[:20, 20:] *= 1 - 0.001 * np.sqrt(2) * np.cos(phase - np.radians(40))
        yield t_s, face + noise_levels * rng.normal(size=face.shape)


def mapper_for(rate_bpm=RATE_BPM, block_px=10):
    return Mapper(T_S, np.cos(PHASE), rate_bpm, block_px)


def test_each_block_gets_its_own_amplitude_and_lag_though_the_rate_climbs():
    mapper = mapper_for(rate_bpm=np.round(RATE_BPM / 5) * 5)
    for t_s, face in faces():
        mapper.add(t_s, face)
    maps = mapper.maps()
    assert maps.amplitude_percent[:2] == pytest.approx(np.tile([0.2, 0.2, 0.1, 0.1], (2, 1)), rel=0.06)
    assert maps.phase_deg[:2] == pytest.approx(np.tile([-20, -20, 20, 20], (2, 1)), abs=4)
    assert np.isnan(maps.amplitude_percent[2:]).all() and np.isnan(maps.phase_deg[2:]).all()


def test_larger_blocks_find_a_pulse_that_small_ones_lose_in_noise():
    small, large = mapper_for(block_px=2), mapper_for(block_px=20)
    for t_s, face in faces(noise_levels=8):
        small.add(t_s, face)
        large.add(t_s, face)
    assert small.maps().amplitude_percent.shape == (20, 20)
    assert np.isfinite(small.maps().amplitude_percent[:10]).mean() < 0.3
    assert np.isfinite(large.maps().amplitude_percent[0]).all()


def test_a_new_pose_puts_no_step_into_the_map():
    mapper = mapper_for()
    for index, (t_s, face) in enumerate(faces()):
        mapper.add(t_s, face * (1.3 if index >= 300 else 1), face if index == 300 else None)
    assert mapper.maps().amplitude_percent[0, 0] == pytest.approx(0.2, rel=0.06)


def test_there_is_no_map_without_enough_accepted_pulse():
    mapper = mapper_for(rate_bpm=np.where(T_S < 3, RATE_BPM, np.nan))
    for t_s, face in faces():
        mapper.add(t_s, face)
    assert mapper.maps() is None

import json
import os

import numpy as np

from drivers.cameras.pi import tuning


def test_the_tone_curve_is_a_power_law_that_libcamera_accepts():
    edited = tuning.steadied({"rpi.contrast": {"gamma_curve": [], "hi_max": 2000}})["rpi.contrast"]
    x, y = np.reshape(edited["gamma_curve"], (-1, 2)).T
    assert (x[0], y[0], x[-1], y[-1], edited["hi_max"]) == (0, 0, 65535, 65535, 2000)
    assert (np.diff(x) > 0).all()
    light = np.geomspace(0.01, 1, 50)
    np.testing.assert_allclose(np.interp(light * 65535, x, y) / 65535, light ** (1 / 2.2), rtol=0.01)


def test_a_builders_own_tuning_wins_and_is_steadied_too(rig, tmp_path, monkeypatch, caplog):
    own = tmp_path / "own/rpi/pisp"
    own.mkdir(parents=True)
    (own / "imx708.json").write_text(json.dumps({"algorithms": [{"rpi.alsc": {"omega": 1.1}}]}))
    (own / "broken.json").write_text("{")
    monkeypatch.setenv(tuning.SEARCH_PATH, str(tmp_path / "own"))
    tuning.install_steady_tuning(tmp_path / "steady")
    copy = json.loads((tmp_path / "steady/rpi/pisp/imx708.json").read_text())
    assert copy == {"algorithms": [{"rpi.alsc": {"omega": 1.1, "n_iter": 0}}]}
    assert os.environ[tuning.SEARCH_PATH] == f"{tmp_path}/steady:{tmp_path}/own"
    assert "broken.json" in caplog.text

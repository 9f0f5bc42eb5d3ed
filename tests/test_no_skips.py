import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("code", "strict", "passes"),
    [
        ("def test_a(): pytest.skip('a program is missing')", "", True),
        ("def test_a(): pytest.skip('a program is missing')", "1", False),
        ("pytest.importorskip('unheard_of')", "1", False),
        ("def test_a(data_dir): pass", "1", True),
    ],
)
def test_in_ci_only_absent_recordings_excuse_a_skip(tmp_path, code, strict, passes):
    shutil.copy(ROOT / "tests/conftest.py", tmp_path)
    (tmp_path / "test_it.py").write_text(f"import pytest\n{code}\ndef test_b(): pass")
    ours = {
        "MIRROR_TESTS_NO_SKIPS": strict,
        "MIRROR_TEST_DATA": str(tmp_path / "absent"),
        "PYTHONPATH": str(ROOT),
    }
    done = subprocess.run(
        [sys.executable, "-m", "pytest"], cwd=tmp_path, env=os.environ | ours, capture_output=True
    )
    assert (done.returncode == 0, b"No test may skip" in done.stdout) == (passes, not passes)

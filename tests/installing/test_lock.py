"""The lock in requirements/ against pyproject.toml. If one of these fails, run scripts/lock."""

import re
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text())
EXTRAS, GROUPS = SETTINGS["project"]["optional-dependencies"], SETTINGS["dependency-groups"]
SYSTEMS = {
    "desktop": SETTINGS["project"]["dependencies"],
    "bookworm": SETTINGS["project"]["dependencies"] + EXTRAS["device"] + GROUPS["bookworm"],
    "trixie": SETTINGS["project"]["dependencies"] + EXTRAS["device"] + GROUPS["trixie"],
}
INPUTS = {
    **SYSTEMS,
    **{f"{system}-dev": wanted + EXTRAS["dev"] for system, wanted in SYSTEMS.items()},
    "build": SETTINGS["build-system"]["requires"] + GROUPS["build"],
    "test-sources": GROUPS["test-sources"],
    "uv": GROUPS["uv"],
}
FROM_APT = {"systemd-python"}
PYTHONS = ["3.11", "3.12", "3.13", "3.14", "3.15"]


def entries(lock):
    text = (ROOT / "requirements" / f"{lock}.txt").read_text().replace("\\\n", "")
    return [line for line in text.splitlines() if not line.lstrip().startswith("#")]


def specifiers(lines, python):
    """Yield the name and the allowed versions of each requirement that applies to this Python."""
    system = {"python_version": python, "python_full_version": f"{python}.0", "sys_platform": "linux"}
    for requirement in map(Requirement, lines):
        if requirement.marker is None or requirement.marker.evaluate(system):
            yield canonicalize_name(requirement.name), requirement.specifier


def locked(lock, python):
    pins = [entry.partition("--hash")[0] for entry in entries(lock)]
    return {name: str(pin).removeprefix("==") for name, pin in specifiers(pins, python)}


@pytest.mark.parametrize("lock", INPUTS)
def test_the_lock_has_what_pyproject_asks_for(lock):
    for python in PYTHONS:
        versions = locked(lock, python)
        unmet = [
            f"{name}{allowed}"
            for name, allowed in specifiers(INPUTS[lock], python)
            if name not in FROM_APT and (name not in versions or versions[name] not in allowed)
        ]
        assert not unmet, f"requirements/{lock}.txt lacks {', '.join(unmet)}. Run scripts/lock."


@pytest.mark.parametrize("lock", INPUTS)
def test_the_lock_has_only_versions_with_hashes_and_names_no_index_or_path(lock):
    for entry in entries(lock):
        assert re.fullmatch(r"[\w.-]+==[\w.]+( ;[^/]+?)?( +--hash=sha256:[0-9a-f]{64})+", entry)
    assert "/" not in (ROOT / "requirements" / f"{lock}.txt").read_text()


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_tests_run_on_the_versions_that_a_mirror_gets(system):
    for python in PYTHONS:
        assert locked(system, python).items() <= locked(f"{system}-dev", python).items()

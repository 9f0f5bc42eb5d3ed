"""Which Pulse Mirror this is."""

import subprocess
from functools import cache
from importlib import metadata
from pathlib import Path

_NAME = "pulse-mirror"


@cache
def version() -> str:
    try:
        return metadata.version(_NAME)
    except metadata.PackageNotFoundError:
        return "unknown"


@cache
def commit() -> str | None:
    """Return the commit of the checkout that runs, or else the one that the wheel was built from."""
    try:
        return commit_of(Path(__file__).parents[1]) or metadata.distribution(_NAME).read_text(
            "extra_metadata/commit"
        )
    except metadata.PackageNotFoundError:
        return None


def commit_of(root: Path) -> str | None:
    # Git would otherwise answer for a repository further up, such as that of the user's own program.
    if not (root / ".git").exists():
        return None
    try:
        command = ["git", "rev-parse", "--short", "HEAD"]
        return subprocess.check_output(
            command, cwd=root, stderr=subprocess.DEVNULL, text=True, timeout=5
        ).strip()
    except (OSError, subprocess.SubprocessError):
        return None

"""A build hook that puts the commit into the wheel, for `mirror --version`."""

import runpy
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class RecordCommit(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = tempfile.TemporaryDirectory()
        root, note = Path(self.root), Path(self._folder.name) / "commit"
        # An editable install follows its checkout, so a note would go stale.
        if version != "editable" and (
            commit := runpy.run_path(f"{root}/mirror/release.py")["commit_of"](root)
        ):
            note.write_text(commit)
            build_data["extra_metadata"][str(note)] = "commit"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._folder.cleanup()

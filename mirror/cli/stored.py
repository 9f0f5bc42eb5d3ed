"""Finding the history, for the commands that work on it."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from mirror.folders import simulated_data_dir
from pipeline.errors import InputError

if TYPE_CHECKING:
    from mirror.care.store.database import Database


def chosen_data_dir(data_dir: Path | None, config: Path | None) -> Path:
    if data_dir is not None:
        return data_dir
    from mirror.config.loading import load_settings

    return load_settings(config).data_dir


def simulated_hint(data_dir: Path) -> str:
    """Return a sentence that points to the simulated person's history, if there is one."""
    from mirror.care.queries.history import has_history

    folder = simulated_data_dir(data_dir)
    hint = f" The simulated person's is kept apart: add --data-dir {shlex.quote(str(folder))}"
    return hint if has_history(folder) else ""


def existing_history(data_dir: Path | None, config: Path | None) -> "Database":
    """Open the history. A mistyped folder must not quietly become a new, empty one."""
    from mirror.care.queries.history import has_history
    from mirror.care.store.database import Database

    folder = chosen_data_dir(data_dir, config)
    if not has_history(folder):
        hint = simulated_hint(folder) or " Run the mirror first, or name its folder with --data-dir."
        raise InputError(f"There is no history in {folder}.{hint}")
    return Database(folder)

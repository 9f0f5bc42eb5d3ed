"""One mirror to a data folder."""

import fcntl
import os
from pathlib import Path

from mirror.care.store.errors import HistoryError


class FolderLock:
    """Locks the folder itself, which works on a full or read-only disk and ends with the process."""

    def __init__(self, data_dir: Path) -> None:
        data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._descriptor: int | None = os.open(data_dir, os.O_RDONLY)
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self.close()
            raise HistoryError(f"Another mirror is running on {data_dir}. Stop it first.") from None

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

"""The real daemon on a throwaway history, with the simulated person and none of the user's settings."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from mirror.care.clock import Clock
from mirror.care.commands import access
from mirror.care.commands.transaction import Transaction
from mirror.care.demo.past import populate
from mirror.care.store import state
from mirror.care.store.database import Database
from mirror.config.care import SiteSettings
from mirror.config.settings import Settings
from mirror.daemon.rig import open_rig
from mirror.daemon.run import Daemon
from mirror.daemon.sources import SIMULATED
from mirror.folders import simulated_data_dir
from mirror.visit.view import Pairing


def run_demo(port: int, stopping: Callable[[], bool], on_ready: Callable[[str, str], None]) -> None:
    """`on_ready` is given the glass's address and a link that pairs with the site."""
    settings, clock = Settings(site=SiteSettings(host="127.0.0.1", port=0)), Clock()
    with (
        tempfile.TemporaryDirectory(prefix="pulse-mirror-demo-") as folder,
        Database(simulated_data_dir(Path(folder))) as database,
        open_rig(settings, SIMULATED, None) as rig,
    ):
        database.write(populate, clock)
        code = database.write(lambda db: access.new_code(Transaction(db, clock)))

        def ready(glass_url: str) -> None:
            on_ready(glass_url, Pairing(database.read(state.get, "site_url"), code).link)

        Daemon(rig, settings, Path(folder), port).run(stopping, ready)

"""The caregiver's site on loopback, over a simulated household whose clock the test moves."""

import re
from contextlib import contextmanager

import httpx

from mirror.care.demo.past import populate
from mirror.care.store.database import Database
from mirror.config.settings import Settings
from mirror.daemon.site import SiteServer
from tests.mirror.care.home import NOON_S, ZONE, Clock, Home

PASSWORD = "correct horse battery"


@contextmanager
def served(folder, days=60, **site):
    """Yield a home with the `url` of its site."""
    with Database(folder) as database:
        database.write(populate, Clock(lambda: NOON_S, zone=ZONE), days)
    home = Home(folder, contacts=())
    server = SiteServer(
        home.household, Settings.model_validate({"site": {"host": "127.0.0.1", "port": 0, **site}})
    )
    server.start()
    home.url = server.url
    try:
        yield home
    finally:
        server.close()
        home.database.close()


class Phone(httpx.Client):
    def __init__(self, home, **options):
        super().__init__(base_url=home.url, trust_env=False, timeout=60, **{"verify": False} | options)
        self.home = home

    def pair(self, name="Anna", code=None):
        return self.post(
            "/pair",
            data={"code": code or self.home.household.pairing_code(), "name": name, "password": PASSWORD},
        )

    def submit(self, path, **fields):
        csrf = re.search(r'name="csrf" value="(\w+)"', self.get("/access").text)[1]
        return self.post(path, data={"csrf": csrf, **fields})

    def secret_from(self, path, **fields):
        return re.search(r'id="secret">([\w-]+)<', self.submit(path, **fields).text)[1]

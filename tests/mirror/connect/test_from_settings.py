"""The settings file alone brings up the contacts, the site, MQTT and the heartbeat."""

import httpx

from mirror.care.commands import contacts
from mirror.care.queries import device
from mirror.config.settings import Settings
from mirror.daemon.care_parts import CareParts
from tests.mirror.care.receivers import eventually, free_port, silent_port, webhook
from tests.mirror.connect.test_mqtt_broker import broker


def faults(household):
    return {each.part: each.detail for each in household.read(device.faults) if each.until_s is None}


def test_every_link_starts_and_a_simulated_mirror_uses_none(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    port = free_port()
    with broker(tmp_path, port) as outside, webhook() as watcher:
        (tmp_path / "beat").write_text(f"http://127.0.0.1:{watcher.server_port}/beat\n")
        settings = Settings.model_validate(
            {
                "site": {"host": "127.0.0.1"},
                "mqtt": {"host": "127.0.0.1", "port": port, "id": "hall"},
                "alerts": {"heartbeat_url_credential": "beat"},
            }
        )
        with CareParts(settings, tmp_path / "simulated", simulated=True, any_port=True) as care_parts:
            assert httpx.get(care_parts.pairing().link, trust_env=False, timeout=60).status_code == 200
        assert (outside.seen, watcher.gets) == ({}, [])
        with CareParts(settings, tmp_path / "real", simulated=False, any_port=True):
            eventually(lambda: "pulse-mirror/hall/status" in outside.seen and watcher.gets == ["/beat"])


def test_a_part_that_cannot_start_is_a_fault_while_the_rest_runs(tmp_path, monkeypatch, caplog):
    monkeypatch.delenv("CREDENTIALS_DIRECTORY", raising=False)
    with silent_port() as taken:
        settings = Settings.model_validate(
            {
                "site": {"host": "127.0.0.1", "port": taken},
                "mqtt": {
                    "host": "127.0.0.1",
                    "port": taken,
                    "tls": True,
                    "ca_file": str(tmp_path / "absent"),
                },
                "contacts": [{"name": "A", "url_credential": "a"}, {"name": "B", "url": "pigeon://hunter2"}],
            }
        )
        with CareParts(settings, tmp_path, simulated=False, any_port=True) as care_parts:
            care_parts.warm_up()
            eventually(lambda: set(faults(care_parts.household)) == {"site", "mqtt", "contact 1", "contacts"})
            care_parts.tend({}, measuring=True)
            assert care_parts.pairing() is None
    assert "hunter2" not in caplog.text


def test_a_stored_contact_that_cannot_be_reached_is_a_fault_until_it_is_removed(tmp_path):
    settings = Settings.model_validate({"site": {"enabled": False}})
    with CareParts(settings, tmp_path, simulated=False, any_port=True) as care_parts:
        household = care_parts.household
        added = household.do(contacts.add, "Ben", "signal://127.0.0.1:9/+15550001111/+12345", notices=True)
        care_parts.warm_up()
        fault = eventually(lambda: faults(household).get("contacts"))
        assert "Ben" in fault and "+12345" in fault
        household.do(contacts.remove, added)
        eventually(lambda: not faults(household))

"""A restore takes the readings back to the backup, and leaves the alerts as far along as they were."""

import pytest

from mirror.care.commands import contacts, people, visits
from mirror.care.facts.limits import Limits
from mirror.care.store import backups, ledger
from tests.mirror.care.home import Home


def by_command(home, backup):
    home.database.close()
    backups.restore(home.folder, backup)


def after_damage(home, _backup):
    home.database.close()
    home.database.path.write_bytes(b"x" * 5000)


def by_command_after_damage(home, backup):
    after_damage(home, backup)
    backups.restore(home.folder, backup)


@pytest.fixture(params=[by_command, after_damage, by_command_after_damage])
def restore(request, home):
    def restore(backup):
        request.param(home, backup)
        home.down.clear()
        home.inbox.clear()
        home.restart()

    return restore


def urgent(home):
    return [url for url, message in home.inbox if message.level == "urgent"]


def test_an_alert_that_was_waiting_is_sent_once(home, restore):
    backup = backups.back_up_automatically(home.folder)
    home.down = {"daughter", "doctor"}
    home.urgent(150)
    restore(backup)
    assert sorted(urgent(home)) == ["daughter", "doctor"]
    assert [(each.person_id, each.title) for each in home.alerts if each.level == "urgent"] == [
        (1, "Resident: very fast pulse, 150 bpm")
    ]


def test_one_that_waits_in_the_backup_too_is_not_doubled(home, restore):
    home.down = {"daughter", "doctor"}
    home.urgent(150)
    restore(backups.back_up_automatically(home.folder))
    assert sorted(urgent(home)) == ["daughter", "doctor"]


def test_an_unanswered_alert_goes_on_to_the_next_contact_after_the_usual_wait(home, restore):
    backup = backups.back_up_automatically(home.folder)
    home.urgent(150)
    restore(backup)
    assert urgent(home) == []
    home.wait(600)
    assert urgent(home) == ["doctor"]


@pytest.mark.parametrize("answered", [False, True])
def test_what_has_gone_out_since_the_backup_is_not_sent_again(home, restore, answered):
    home.down = {"daughter", "doctor"}
    home.urgent(150)
    backup = backups.back_up_automatically(home.folder)
    home.down.clear()
    home.wait(60)
    assert len(urgent(home)) == 2
    if answered:
        home.answer(1, "Anna")
    restore(backup)
    assert urgent(home) == []
    home.wait(3600)
    assert bool(urgent(home)) != answered


def test_a_notice_that_has_gone_out_since_is_not_sent_again(home, restore):
    home.down = {"daughter"}
    home.household.set_fault("camera", "The camera is not working.")
    home.settle()
    home.wait(120)
    backup = backups.back_up_automatically(home.folder)
    home.down.clear()
    home.wait(900)
    (title,) = (message.title for _, message in home.inbox if "camera" in message.body)
    restore(backup)
    assert title not in [message.title for _, message in home.inbox]


def test_it_reaches_a_contact_and_names_a_person_whom_the_backup_lacks(home, restore):
    backup = backups.back_up_automatically(home.folder)
    home.do(contacts.add, "Son", "son", notices=False)
    home.down = {"daughter", "doctor", "son"}
    home.urgent(150, person_id=home.do(people.add, "Rosa"))
    restore(backup)
    (title,) = (title for url, title in home.titles if url == "son")
    assert "Rosa: very fast pulse" in title


def test_undoing_a_restore_keeps_the_alerts_of_both_histories(home):
    backup = backups.back_up_automatically(home.folder)
    home.urgent(150)
    home.answer(1, "Anna")
    home.database.close()
    former, _ = backups.restore(home.folder, backup)
    home.down = {"daughter", "doctor"}
    home.restart()
    home.urgent(35)
    by_command(home, former)
    home.down.clear()
    home.inbox.clear()
    home.restart()
    assert [(each.kind, each.acknowledged_by) for each in home.alerts] == [
        ("pulse_high", "Anna"),
        ("pulse_low", None),
    ]
    assert ["35 bpm" in message.title for _, message in home.inbox] == [True, True]


def test_damage_while_running_with_no_backup_loses_no_waiting_alert(home):
    home.down = {"daughter", "doctor"}
    home.urgent(150)
    home.database._db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    with home.database.path.open("r+b") as file:
        file.seek(4096)
        file.write(bytes(home.database.path.stat().st_size - 4096))
    home.database._db.execute("PRAGMA shrink_memory")
    home.down.clear()
    home.wait(60)
    assert home.database.generation == 1
    assert sorted(urgent(home)) == ["daughter", "doctor"]


@pytest.mark.parametrize("text", ["", "\0\xff", "7", '[{"visit": "v"}]'])
def test_a_damaged_ledger_does_not_stop_the_recovery(home, text):
    home.visit(60)
    after_damage(home, backups.back_up_automatically(home.folder))
    (home.folder / ledger.FILE_NAME).write_text(text)
    home.restart()
    assert "was restored" in home.inbox[0][1].body


def test_the_ledger_is_private_and_is_not_rewritten_for_a_retry(tmp_path):
    home = Home(tmp_path)
    with home.database:
        home.down = {"daughter", "doctor"}
        home.urgent(150)
        before = (tmp_path / ledger.FILE_NAME).stat()
        home.wait(50, 5)
        assert len(home.tries) > 4
        assert (tmp_path / ledger.FILE_NAME).stat().st_mtime_ns == before.st_mtime_ns
        assert before.st_mode & 0o777 == 0o600


def test_deleting_the_last_reading_after_a_restore_brings_the_absence_back(home, restore):
    home.visit(70)
    home.do(people.set_limits, 1, Limits(unseen_after_h=24))
    home.wait(20 * 3600, 3600)
    home.visit(80)
    restore(backups.back_up_automatically(home.folder))
    home.do(visits.delete_reading, 2)
    home.wait(6 * 3600, 3600)
    assert "not_seen" in [each.kind for each in home.alerts]


def test_a_visit_that_the_backup_lacks_still_puts_off_the_absence(home, restore):
    home.visit(70)
    home.do(people.set_limits, 1, Limits(unseen_after_h=24))
    backup = backups.back_up_automatically(home.folder)
    home.wait(20 * 3600, 3600)
    home.visit(80)
    restore(backup)
    home.wait(6 * 3600, 3600)
    assert "not_seen" not in [each.kind for each in home.alerts]

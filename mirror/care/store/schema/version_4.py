"""Facts in place of conclusions: visits in one table, runs, faults, Away, evidence and answers."""

from mirror.care.store.schema import version_1, version_2

# `ADDED` is made once. `TAKEN_UP` also runs after an earlier release has had the history for a while.
#
# visits: a reading's id is its own, since it is public. A guest's has none.
# visits.stretches: an earlier release kept only that a pulse was confirmed, which is written as two alike.
# people.watched_from_s: 0 or less counts back from the last sign of life, until the mirror starts.
# aways: the mirror fills in what is NULL when it starts.
# alerts.stored_text: the title and body are those of an earlier release. Other alerts are worded when shown.
# alerts.opening: how often it has been opened again. `revision` counts the news that those told should hear.
ADDED = """
CREATE TABLE visits (
    id INTEGER PRIMARY KEY,
    key TEXT NOT NULL UNIQUE,
    person_id INTEGER REFERENCES people ON DELETE CASCADE,
    known_by TEXT NOT NULL,
    at_s REAL NOT NULL CHECK (abs(at_s) < 1e11),
    utc_offset_s INTEGER NOT NULL DEFAULT 0 CHECK (abs(utc_offset_s) < 86400),
    doubted TEXT,
    stayed_s REAL NOT NULL DEFAULT 0,
    ended INTEGER NOT NULL DEFAULT 1,
    stretches TEXT CHECK (stretches IS NULL OR json_valid(stretches)),
    reason TEXT,
    reading_id INTEGER UNIQUE,
    heart_rate_bpm REAL CHECK (heart_rate_bpm > 0 AND heart_rate_bpm < 1000),
    confidence REAL CHECK (confidence BETWEEN 0 AND 1),
    duration_s REAL,
    rhythm TEXT CHECK (rhythm IN ('regular', 'irregular')),
    breathing_rate_per_min REAL,
    source TEXT NOT NULL DEFAULT '',
    method TEXT NOT NULL DEFAULT '',
    note TEXT NOT NULL DEFAULT '',
    detail TEXT CHECK (detail IS NULL OR json_valid(detail))
) STRICT;
CREATE INDEX visits_by_time ON visits (person_id, at_s, heart_rate_bpm, breathing_rate_per_min, rhythm);
CREATE INDEX visits_by_person ON visits (person_id, reading_id);
CREATE INDEX doubted_visits ON visits (doubted) WHERE doubted IS NOT NULL;
CREATE INDEX present_visits ON visits (ended) WHERE NOT ended;

CREATE TABLE runs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    boot TEXT NOT NULL,
    uptime_s REAL NOT NULL,
    started_s REAL NOT NULL,
    alive_s REAL NOT NULL,
    doubted INTEGER NOT NULL,
    clean INTEGER NOT NULL DEFAULT 0
) STRICT;

CREATE TABLE faults (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    part TEXT NOT NULL,
    cause TEXT NOT NULL,
    detail TEXT NOT NULL,
    from_s REAL NOT NULL,
    until_s REAL
) STRICT;

CREATE TABLE aways (
    person_id INTEGER PRIMARY KEY REFERENCES people ON DELETE CASCADE,
    from_s REAL,
    until TEXT,
    ended_s REAL,
    set_by TEXT
) STRICT;

CREATE TABLE evidence (
    alert_id INTEGER NOT NULL REFERENCES alerts ON DELETE CASCADE,
    fact TEXT NOT NULL,
    at_s REAL NOT NULL,
    value INTEGER,
    UNIQUE (alert_id, fact)
) STRICT;
CREATE INDEX evidence_by_fact ON evidence (fact);

CREATE TABLE answers (
    alert_id INTEGER NOT NULL REFERENCES alerts ON DELETE CASCADE,
    opening INTEGER NOT NULL,
    name TEXT NOT NULL,
    contact_id INTEGER REFERENCES contacts ON DELETE SET NULL,
    at_s REAL NOT NULL,
    UNIQUE (alert_id, opening)
) STRICT;

ALTER TABLE people ADD COLUMN watched_from_s REAL NOT NULL DEFAULT 0;
ALTER TABLE alerts ADD COLUMN stored_text INTEGER NOT NULL DEFAULT 1;
ALTER TABLE alerts ADD COLUMN concern TEXT;
ALTER TABLE alerts ADD COLUMN told_severity REAL;
ALTER TABLE alerts ADD COLUMN opened_at_s REAL;
ALTER TABLE alerts ADD COLUMN opening INTEGER NOT NULL DEFAULT 0;
ALTER TABLE alerts ADD COLUMN revision INTEGER NOT NULL DEFAULT 0;
ALTER TABLE alerts ADD COLUMN withdrawn INTEGER NOT NULL DEFAULT 0;
CREATE INDEX alerts_by_end ON alerts (over_at_s);
ALTER TABLE deliveries ADD COLUMN opening INTEGER NOT NULL DEFAULT 0;
ALTER TABLE deliveries ADD COLUMN revision INTEGER NOT NULL DEFAULT 0;
ALTER TABLE deliveries ADD COLUMN failed_at_s REAL;
ALTER TABLE deliveries ADD COLUMN tried_at_s REAL;
ALTER TABLE deliveries ADD COLUMN text TEXT;
CREATE INDEX deliveries_by_contact ON deliveries (contact_id, tried_at_s);
CREATE INDEX unsent_deliveries ON deliveries (failed_at_s) WHERE sent_at_s IS NULL
"""

_READING = "at_s, utc_offset_s, doubted, heart_rate_bpm, confidence, duration_s, rhythm, \
breathing_rate_per_min, source, method, note, detail"
# Earlier releases let a flipped bit in these pass, and it must not keep the rate from being taken up.
_SOUND_READING = _READING.replace("rhythm", "iif(rhythm IN ('regular', 'irregular'), rhythm, NULL)").replace(
    "detail", "iif(detail IS NULL OR json_valid(detail), detail, '{}')"
)
_EVERY_READING = "(SELECT * FROM readings UNION ALL SELECT * FROM unassigned_readings)"
_BEFORE = "(SELECT value FROM state WHERE key = 'last_run')"
# A later visit did not reset the count of absence, so it lingered. The count was 10 minutes coarse.
_SEEN = f"json_extract({_BEFORE}, '$[2]') + 660 - (SELECT unseen_for_s FROM people WHERE id = person_id)"

TAKEN_UP = f"""
DELETE FROM visits WHERE reading_id AND key NOT IN (SELECT visit FROM {_EVERY_READING});
INSERT INTO visits (key, person_id, known_by, reading_id, stayed_s, reason, {_READING})
SELECT key, (SELECT id FROM people WHERE id = person_id),
    CASE WHEN NOT EXISTS (SELECT 1 FROM people WHERE id = person_id) THEN 'unknown'
        WHEN person_id IN (SELECT person_id FROM faces) THEN 'recognised' ELSE 'only_resident' END,
    reading_id, stayed_s, reason, {_SOUND_READING}
FROM (
    SELECT visit AS key, person_id, id AS reading_id, duration_s AS stayed_s, NULL AS reason, {_READING},
        id AS place, 0 AS turn
    FROM {_EVERY_READING}
    UNION ALL
    SELECT printf('unread-%d-%d', at_s, id), person_id, NULL,
        CASE WHEN brief THEN 1 WHEN at_s > {_SEEN} THEN 120 ELSE 20 END, reason,
        at_s, 0, doubted, NULL, NULL, NULL, NULL, NULL, '', '', '', NULL,
        coalesce((SELECT id FROM readings WHERE person_id = unread.person_id AND at_s <= unread.at_s
            ORDER BY at_s DESC LIMIT 1), 0), id
    FROM unread_visits AS unread
    WHERE NOT EXISTS (
        SELECT 1 FROM visits WHERE person_id = unread.person_id AND reason = unread.reason
        AND at_s >= unread.at_s AND at_s < unread.at_s + 1
    )
) WHERE true ORDER BY place, turn
ON CONFLICT (key) DO UPDATE SET person_id = excluded.person_id, note = excluded.note,
    known_by = iif(person_id IS excluded.person_id, known_by, 'assigned');
INSERT OR REPLACE INTO state SELECT 'last_reading_id', seq FROM sqlite_sequence WHERE name = 'readings';

INSERT INTO runs (boot, uptime_s, started_s, alive_s, doubted, clean)
SELECT boot, uptime_s, at_s, at_s, doubted, 1 FROM (
    SELECT json_extract({_BEFORE}, '$[0]') AS boot, json_extract({_BEFORE}, '$[1]') AS uptime_s,
        json_extract({_BEFORE}, '$[2]') IS NULL AS doubted,
        coalesce(json_extract({_BEFORE}, '$[2]'),
            json_extract({_BEFORE}, '$[1]') + json_extract(value, '$[1]')) AS at_s
    FROM state WHERE key = 'boot'
) WHERE at_s IS NOT NULL;
DELETE FROM state WHERE key IN ('last_run', 'boot', 'recovered', 'heartbeat', 'phone_problems');

UPDATE people SET watched_from_s = -coalesce(unseen_for_s, 0);
DELETE FROM aways;
INSERT INTO aways (person_id, until) SELECT id, away_until FROM people WHERE away;

DELETE FROM faults;
INSERT INTO faults (part, cause, detail, from_s)
SELECT substr(topic, 8), 'error', body, at_s - 60 FROM alerts
WHERE topic LIKE 'device:%' AND over_at_s IS NULL;

INSERT OR IGNORE INTO evidence SELECT alert_id, looks.visit, at_s + after_s, rate_bpm
FROM episode_looks AS looks JOIN alerts ON alerts.id = alert_id ORDER BY looks.id;
INSERT OR IGNORE INTO evidence SELECT id, visit, at_s, NULL FROM alerts
WHERE visit IS NOT NULL AND NOT withdrawn;
UPDATE visits SET stretches = (
    SELECT json_array(json(stretch), json(stretch)) FROM (
        SELECT json_array(0, coalesce(
            (SELECT rate_bpm FROM episode_looks WHERE visit = visits.key), heart_rate_bpm
        ), confidence, 10) AS stretch
    )
) WHERE stretches IS NULL AND heart_rate_bpm AND key IN (
    SELECT visit FROM episode_looks WHERE confirmed UNION SELECT visit FROM alerts WHERE level = 'urgent'
);
INSERT OR IGNORE INTO answers
SELECT id, opening, acknowledged_by, (
    SELECT contact_id FROM deliveries JOIN contacts ON contacts.id = contact_id
    WHERE alert_id = alerts.id AND token IS NULL AND contact_name = acknowledged_by
), acknowledged_at_s
FROM alerts WHERE acknowledged_at_s IS NOT NULL AND NOT withdrawn;
UPDATE alerts SET over_at_s = iif(level = 'test', at_s, acknowledged_at_s)
WHERE topic IS NULL AND over_at_s IS NULL AND stored_text;
UPDATE alerts SET opened_at_s = at_s WHERE opened_at_s IS NULL;
UPDATE alerts SET title = '', body = '' WHERE NOT stored_text;
UPDATE deliveries SET opening = -1 WHERE state = 'cancelled';

DROP TABLE readings;
DROP TABLE unassigned_readings;
DROP TABLE unread_visits;
DROP TABLE episode_looks;
DROP INDEX IF EXISTS alerts_to_pass_on;
DROP INDEX IF EXISTS waiting_deliveries;
ALTER TABLE people DROP COLUMN away;
ALTER TABLE people DROP COLUMN away_until;
ALTER TABLE people DROP COLUMN unseen_for_s;
ALTER TABLE people DROP COLUMN unreadable_visits;
ALTER TABLE alerts DROP COLUMN held;
ALTER TABLE alerts DROP COLUMN pass_on_at_s;
ALTER TABLE alerts DROP COLUMN acknowledged_at_s;
ALTER TABLE alerts DROP COLUMN acknowledged_by;
ALTER TABLE deliveries DROP COLUMN state;
ALTER TABLE deliveries RENAME COLUMN due_at_s TO at_s
"""

STATEMENTS = f"{ADDED};{TAKEN_UP}"

# The tables of version 3, filled with all that is a fact. `step_back` adds the conclusions.
_TABLES = ("readings", "readings_by", "unassigned_", "unread_visits", "episode_looks")
HANDED_BACK = ";".join(
    statement
    for step in (version_1, version_2)
    for statement in step.STATEMENTS.split(";")
    if statement.split()[0] == "CREATE"
    and statement.split()[2 + ("UNIQUE INDEX" in statement)].startswith(_TABLES)
)
HANDED_BACK += f""";
INSERT INTO readings (id, visit, person_id, {_READING})
SELECT reading_id, key, person_id, {_READING} FROM visits WHERE reading_id AND person_id;
INSERT INTO unassigned_readings (id, visit, {_READING})
SELECT reading_id, key, {_READING} FROM visits WHERE reading_id AND person_id IS NULL;
UPDATE readings SET at_s = CAST(at_s AS INTEGER);
UPDATE unassigned_readings SET at_s = CAST(at_s AS INTEGER);
DELETE FROM sqlite_sequence WHERE name = 'readings';
INSERT INTO sqlite_sequence SELECT 'readings', CAST(value AS INTEGER) FROM state
WHERE key = 'last_reading_id';
INSERT INTO unread_visits (person_id, at_s, doubted, reason, brief)
SELECT person_id, CAST(at_s AS INTEGER), doubted, reason, stayed_s < 20 FROM visits
WHERE person_id AND reason IS NOT NULL ORDER BY id;
DELETE FROM runs;

ALTER TABLE people ADD COLUMN away INTEGER NOT NULL DEFAULT 0;
ALTER TABLE people ADD COLUMN away_until TEXT;
ALTER TABLE people ADD COLUMN unseen_for_s REAL;
ALTER TABLE people ADD COLUMN unreadable_visits INTEGER NOT NULL DEFAULT 0;
ALTER TABLE alerts ADD COLUMN held INTEGER NOT NULL DEFAULT 0;
ALTER TABLE alerts ADD COLUMN pass_on_at_s REAL;
ALTER TABLE alerts ADD COLUMN acknowledged_at_s INTEGER;
ALTER TABLE alerts ADD COLUMN acknowledged_by TEXT;
ALTER TABLE deliveries ADD COLUMN state TEXT NOT NULL DEFAULT 'waiting';
ALTER TABLE deliveries RENAME COLUMN at_s TO due_at_s;
UPDATE alerts SET (acknowledged_at_s, acknowledged_by) = (
    SELECT CAST(at_s AS INTEGER), name FROM answers WHERE alert_id = alerts.id AND opening = alerts.opening
)
"""

"""`mirror history`: the stored readings."""

import json
import sys

from mirror.cli import options
from mirror.cli.stored import chosen_data_dir, simulated_hint
from mirror.cli.terminal import one_line


def history(
    data_dir: options.DataDirOption = None,
    as_json: options.JsonOption = False,
    config: options.ConfigOption = None,
) -> None:
    """List the stored readings, oldest first."""
    from mirror.care.queries import people
    from mirror.care.queries.history import each_reading, has_history
    from mirror.care.store.database import Database

    data_dir = chosen_data_dir(data_dir, config)
    empty = True
    if has_history(data_dir):
        with Database(data_dir) as stored:
            names = {person.id: person.name for person in stored.read(people.everybody)}
            for reading in each_reading(stored.read):
                empty, name = False, names.get(reading.person_id or 0, "")
                if as_json:
                    print(json.dumps(reading.to_json() | {"person": name}))
                else:
                    print(
                        f"{reading.taken_at:%Y-%m-%d %H:%M:%S %z}  {reading.heart_rate_bpm:5.1f} bpm  "
                        f"confidence {reading.confidence:.2f}  {reading.duration_s:3.0f} s  "
                        f"{one_line(name)}  {one_line(reading.source)}"
                    )
    if empty:
        print(f"There are no readings in {data_dir}.{simulated_hint(data_dir)}", file=sys.stderr)

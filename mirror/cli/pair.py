"""`mirror pair`: a code that makes somebody a caregiver."""

import sys
from typing import Annotated

import typer

from mirror.cli import options
from mirror.cli.stored import existing_history


def pair(
    reset: Annotated[
        bool, typer.Option("--reset", help="First remove every caregiver, session and API token.")
    ] = False,
    data_dir: options.DataDirOption = None,
    config: options.ConfigOption = None,
) -> None:
    """Print a code with which a caregiver pairs, once, within 30 minutes."""
    import segno

    from mirror.care.clock import Clock
    from mirror.care.commands import access
    from mirror.care.commands.transaction import Transaction
    from mirror.care.store import state
    from mirror.visit.view import Pairing

    # Judging is left to the running mirror, which has the clock and the settings for it.
    with existing_history(data_dir, config) as history:
        if reset:
            history.write(lambda db: access.reset(Transaction(db, Clock())))
            print("Every caregiver has been removed. Readings and contacts are kept.", file=sys.stderr)
        code = history.write(lambda db: access.new_code(Transaction(db, Clock())))
        site_url = history.read(state.get, "site_url")
    print(f"Pairing code: {code}")
    if site_url:
        link = Pairing(site_url, code).link
        print(f"Open {link}")
        if sys.stdout.isatty():
            segno.make(link, micro=False).terminal(compact=True)

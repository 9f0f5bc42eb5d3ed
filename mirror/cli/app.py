"""The list of commands, and what happens around every one of them."""

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from mirror.cli import (
    backup,
    demo,
    doctor,
    evaluate,
    filter_pairs,
    history,
    lights_off,
    measure,
    models,
    pair,
    record,
    run,
)
from mirror.cli.terminal import BAD_INPUT, complain, start_logging
from mirror.release import commit, version
from pipeline.errors import MirrorError

app = typer.Typer(
    help="A mirror that reads the pulse from a face. It is a wellness device, not a medical one.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(measure.measure)
app.command()(run.run)
app.command()(history.history)
app.command()(demo.demo)
app.command()(pair.pair)
app.command()(backup.backup)
app.command()(backup.restore)
app.command()(evaluate.evaluate)
app.command("filter-pairs")(filter_pairs.filter_pairs)
app.command()(record.record)
app.command()(doctor.doctor)
app.command("lights-off")(lights_off.lights_off)
app.add_typer(models.app, name="models")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mirror {version()}" + (f" ({commit()})" if commit() else ""))
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    start_logging()


def main(arguments: Sequence[str] | None = None) -> None:
    try:
        app(args=arguments, prog_name="mirror")
    except MirrorError as error:
        complain(str(error))
        sys.exit(BAD_INPUT)

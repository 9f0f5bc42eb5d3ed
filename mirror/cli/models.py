"""`mirror models fetch`: download the face models."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mirror.cli import options
from mirror.cli.terminal import complain, progress_bar
from pipeline.errors import MirrorError

if TYPE_CHECKING:
    from mirror.models import Installed, Model

app = typer.Typer(help="The face models.", no_args_is_help=True, rich_markup_mode=None)


@app.command()
def fetch(
    config: options.ConfigOption = None,
    recognition: Annotated[
        bool,
        typer.Option("--recognition", help="Also fetch the two models that tell residents apart (27 MB)."),
    ] = False,
    points_68: Annotated[
        bool,
        typer.Option(
            "--68-point",
            help="Fetch dlib's 68-point model (64 MB) in place of Google's, for the published methods. "
            "It is not licensed for commercial use.",
        ),
    ] = False,
) -> None:
    """Download Google's face detector and mesh (36 MB, Apache-2.0), unless a sound copy is here already."""
    from mirror import models
    from mirror.config.loading import load_settings

    folder = load_settings(config).model_dir
    found = _fetched(folder, models.POINTS_68) if points_68 else _fetched_or_68(folder, models.MESH)
    print(f"The face model is at {found.where}")
    if found.model is models.POINTS_68:
        complain(f"{found.model.title} is not licensed for commercial use.")
    if recognition:
        print(f"The recognition model is at {_fetched(folder, models.RECOGNISER).where}")
        print(f"Its landmarks are at {_fetched_or_68(folder, models.POINTS_5).where}")


def _fetched(folder: Path | None, model: "Model") -> "Installed":
    from mirror.models import ensure_model

    with progress_bar(model.title) as progress:
        return ensure_model(folder, model, progress)


def _fetched_or_68(folder: Path | None, model: "Model") -> "Installed":
    """A mirror that has the 68-point model works without `model`, so there a failure is only a warning."""
    from mirror.models import POINTS_68, find_intact, find_model

    try:
        return _fetched(folder, model)
    except MirrorError as error:
        stand_in = find_intact(folder, POINTS_68)
        # A damaged copy of `model` would still be loaded first.
        if stand_in is None or find_model(folder, model, POINTS_68) != stand_in:
            raise
        complain(f"{error} The 68-point model stays in use. Later, run: {model.fix}")
        return stand_in

"""`mirror filter-pairs`: which two infrared filters suit a sensor for the two-band method."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from mirror.cli import options
from pipeline.errors import InputError


def filter_pairs(
    sensor: Annotated[
        Path, typer.Argument(metavar="SENSOR", help="A CSV with the columns wavelength_nm and response.")
    ],
    filters: Annotated[
        str, typer.Option(metavar="NM,NM,...", help="The filters' centres.")
    ] = "780,820,860,900,940",
    width_nm: Annotated[
        float, typer.Option("--width", metavar="NM", help="The filters' full width at half height.")
    ] = 20.0,
    noise_levels: Annotated[
        float, typer.Option("--noise", metavar="LEVELS", help="The sensor's dark noise, in levels of 255.")
    ] = 1.0,
    as_json: options.JsonOption = False,
) -> None:
    """Rank pairs of infrared filters for the two-band method, by simulating skin before a sensor."""
    from mirror.study.filter_pairs import ranked_pairs, read_sensor
    from mirror.study.reports.page import Table

    try:
        centres_nm = [float(centre) for centre in filters.split(",")]
    except ValueError:
        raise InputError(f"--filters needs wavelengths, such as 780,850,940, not {filters!r}.") from None
    if not 1 <= width_nm <= 200:
        raise InputError(f"--width must be from 1 to 200 nm, not {width_nm:g}.")
    if not 0 <= noise_levels <= 50:
        raise InputError(f"--noise must be from 0 to 50 levels, not {noise_levels:g}.")
    pairs = ranked_pairs(read_sensor(sensor), centres_nm, width_nm, noise_levels)
    if as_json:
        print("\n".join(json.dumps(asdict(pair), allow_nan=False) for pair in pairs))
        return
    rows = [
        (
            f"{pair.shorter_nm:g} + {pair.longer_nm:g}",
            f"{pair.score:.3g}",
            f"{pair.pulse_percent:.4f}",
            f"{pair.shorter_level:.0f}, {pair.longer_level:.0f}",
        )
        for pair in pairs
    ]
    print(Table(("Filters, nm", "Score", "Pulse, %", "Levels"), rows).as_text())

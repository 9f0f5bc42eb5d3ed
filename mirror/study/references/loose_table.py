"""Small tables of numbers that have no column `t`, so that `drivers.files.table` cannot read them."""

import csv
import math
from collections.abc import Callable
from itertools import islice
from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.files.encoding import text_encoding
from pipeline.arrays import Floats

_LINES_ABOVE_HEADER = 30
_BLANKS = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}


def read_text(path: Path) -> str:
    try:
        return path.read_text(text_encoding(path), errors="replace")
    except FileNotFoundError as error:
        raise InputError(f"{path} does not exist.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error


def read_named_columns(path: Path, wanted: Callable[[str], object], described: str) -> dict[str, Floats]:
    """Return the columns whose lower-case names are `wanted`, with NaN in blank cells."""
    lines = read_text(path).splitlines()
    try:
        for above, text in islice(enumerate(lines), _LINES_ABOVE_HEADER):
            separator = max(";\t|,", key=text.count)
            header = next(csv.reader([text.lstrip("#")], delimiter=separator, skipinitialspace=True), [])
            names = ["_".join(cell.lower().split()) for cell in header]
            if any(map(wanted, names)):
                rows = list(csv.reader(lines[above + 1 :], delimiter=separator, skipinitialspace=True))
                return _columns(path, names, wanted, list(enumerate(rows, start=above + 2)), separator)
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV file: {error}.") from error
    raise InputError(f"{path} has no header row with {described}.")


def _columns(
    path: Path,
    names: list[str],
    wanted: Callable[[str], object],
    rows: list[tuple[int, list[str]]],
    separator: str,
) -> dict[str, Floats]:
    places = {name: place for place, name in enumerate(names) if wanted(name)}
    if len(places) < sum(1 for name in names if wanted(name)):
        raise InputError(f"{path} has two columns of the same name.")
    values: list[list[float]] = []
    for line, cells in rows:
        if not "".join(cells).strip() or cells[0].startswith("#"):
            continue
        if len(names) == 1 and separator != ",":
            cells = [cells[0].rstrip(","), *cells[1:]]
        if "".join(cells[len(names) :]).strip():
            raise InputError(f"{path}, line {line}: {len(cells)} values for {len(names)} columns.")
        cells += [""] * (len(names) - len(cells))
        values.append([_number(cells[place], f"{path}, line {line}") for place in places.values()])
    if not values:
        raise InputError(f"{path} has a header but no values.")
    return dict(zip(places, np.array(values).T, strict=True))


def _number(cell: str, where: str) -> float:
    text = cell.strip().lower()
    if text in _BLANKS:
        return math.nan
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.inf
    if not math.isfinite(value):
        raise InputError(f"{where}: {cell[:40]!r} is not a plain number like 1234.5.")
    return value

"""Puts the report together, and writes it however the checks ended."""

import json
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path

from drivers.cameras.usb import list_usb_cameras
from drivers.gpio_chips import list_chips
from mirror import models
from mirror.config.settings import Settings
from mirror.doctor.finding import Finding
from mirror.doctor.report import journal, privacy, system
from mirror.folders import user_data_dir
from pipeline.errors import InputError


@dataclass(slots=True)
class Examination:
    """How far `mirror doctor` got. `settings` stays None if they cannot be loaded."""

    data_dir: Path | None = None
    settings: Settings | None = None
    sources: tuple[str | None, str | None] = (None, None)
    findings: list[Finding] = field(default_factory=list)


@contextmanager
def reporting(path: Path, examination: Examination) -> Iterator[None]:
    """Claim the name before the checks, and write the report after them."""
    try:
        path.touch(exist_ok=False)
        # Under sudo it belongs to the service's user, and its builder must still be able to send it.
        path.chmod(0o644)
    except FileExistsError as error:
        raise InputError(f"{path} exists already. Choose another name.") from error
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
    ending = None
    try:
        yield
    except BaseException as error:
        ending = _described(error)
        if examination.settings is None:
            ending["about_settings"] = privacy.settings_named_in(str(error))
        raise
    finally:
        text = json.dumps({"stopped_by": ending} | _contents(examination), indent=2)
        try:
            path.write_text(f"{text}\n")
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}.") from error


def _contents(examination: Examination) -> dict[str, object]:
    parts: dict[str, Callable[[], object]] = {
        "findings": lambda: _findings(examination),
        "sources": lambda: [privacy.told_source(source) for source in examination.sources],
        "settings": lambda: examination.settings and privacy.told_settings(examination.settings),
        "versions": system.versions,
        "debian_packages": system.debian_packages,
        "board": system.board,
        "boot_config": system.boot_config,
        "gpio_chips": lambda: [str(chip) for chip in list_chips()],
        "pi_cameras": system.pi_cameras,
        "usb_cameras": list_usb_cameras,
        "services": system.services,
        "journal": journal.digest,
    }
    contents = {}
    for name, gather in parts.items():
        try:
            contents[name] = gather()
        except Exception as error:  # The report is wanted most where the machine is strangest.
            contents[name] = _described(error)
    return contents


def _findings(examination: Examination) -> list[dict[str, str | None]]:
    settings = examination.settings or Settings()
    folders = [examination.data_dir, settings.data_dir, settings.model_dir]
    folders += [models.download_folder(), user_data_dir()]
    return [
        {
            key: text and privacy.without_paths(text, examination.sources, folders)
            for key, text in found.items()
        }
        for found in map(asdict, examination.findings)
    ]


def _described(error: BaseException) -> dict[str, object]:
    """Its kind and where it came from, but not its words."""
    trace = "".join(traceback.format_tb(error.__traceback__))
    return {"error": type(error).__name__, "raised_at": journal.places_in(trace)}

"""Checks of the computer: the face models, the disk, the clock and the power supply."""

import os
import shutil
import subprocess
import tempfile
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from mirror import models
from mirror.devices import is_raspberry_pi
from mirror.doctor.finding import Finding, Verdict
from pipeline.errors import InputError

# Years of readings and their backups take tens of MB; an upgrade needs the larger figure.
LEAST_FREE_MB, COMFORTABLE_FREE_MB = 100, 1000
# No later than this release, so a clock that reads less is wrong.
EARLIEST_YEAR = 2026
CLOCK_CHIP = Path("/sys/class/rtc/rtc0")
# The cell is of 3 V, and falls steeply below the first figure. An empty socket reads close to 0.
LOW_CELL_V, NO_CELL_V = 2.5, 0.5
_ANSWER_S = 5.0
# The bits of `vcgencmd get_throttled`. Sixteen places higher, each says "has happened since boot".
_UNDER_VOLTAGE, _SLOWED, _SINCE_BOOT = 0b0001, 0b1110, 16


def check_face_model(folder: Path | None, method: str = "auto") -> Finding:
    """Check the model that `method` would use."""
    check = "face model"
    try:
        found = models.find_face_model(folder, method)
    except InputError:
        return Finding(
            check, Verdict.FAILED, f"{models.MESH.title} was not found.", f"Run: {models.MESH.fix}"
        )
    if damaged := found.damaged():
        return Finding(
            check, Verdict.FAILED, f"{damaged[0]} is damaged, or cannot be read.", f"Run: {found.model.fix}"
        )
    says = f"{found.model.title} is in use, and intact: {found.where}."
    if found.model is models.POINTS_68:
        says += " It is not licensed for commercial use."
        if method == "auto":
            says += f" For {models.MESH.title}, which is better, run: {models.MESH.fix}"
    return Finding(check, Verdict.OK, says)


def check_recognition_model(folder: Path | None) -> Finding:
    check = "recognition model"
    with suppress(InputError):
        recogniser, landmarks = models.find_recognition_models(folder)
        if not recogniser.damaged() and not landmarks.damaged():
            return Finding(check, Verdict.OK, f"{recogniser.where} and {landmarks.where} are intact.")
    found = "It is missing or damaged, so two residents cannot be told apart."
    return Finding(check, Verdict.WARNING, found, f"Run: {models.RECOGNISER.fix}")


def check_disk(data_dir: Path) -> Finding:
    """Write a file where the history is, or will be. Nothing is left behind."""
    data_dir = data_dir.absolute()
    # Unlike Path.exists, this says no inside a folder that may not be entered.
    folder = next(place for place in (data_dir, *data_dir.parents) if os.path.exists(place))  # noqa: PTH110
    try:
        with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
            file.write(bytes(4096))
            os.fsync(file.fileno())
        free_mb = shutil.disk_usage(folder).free / 1e6
    except OSError as error:
        return Finding(
            "disk",
            Verdict.FAILED,
            f"Cannot write in {folder}: {error.strerror}.",
            "Free some space, or check the folder's owner. A card that has turned read-only is worn out.",
        )
    found = f"{free_mb:,.0f} MB are free in {folder}."
    if free_mb >= COMFORTABLE_FREE_MB:
        return Finding("disk", Verdict.OK, found)
    verdict = Verdict.FAILED if free_mb < LEAST_FREE_MB else Verdict.WARNING
    return Finding(
        "disk", verdict, found, "Free some space: sudo apt clean; sudo journalctl --vacuum-size=50M"
    )


def check_clock(now: datetime) -> Finding:
    reads = f"It reads {now:%Y-%m-%d %H:%M %Z}"
    fix = "Connect the network and run: sudo timedatectl set-ntp true. Without one, fit the RTC battery."
    if now.year < EARLIEST_YEAR:
        return Finding("clock", Verdict.FAILED, f"{reads}, which is in the past.", fix)
    synchronised = ask("timedatectl", "show", "--property=NTPSynchronized", "--value")
    if synchronised is None:
        return Finding("clock", Verdict.SKIPPED, f"{reads}. timedatectl does not say whether that is right.")
    if synchronised != "yes":
        return Finding("clock", Verdict.WARNING, f"{reads}, and has not been set from the network.", fix)
    return Finding("clock", Verdict.OK, f"{reads}, set from the network.")


def check_clock_cell() -> Finding:
    """Nothing tells a rechargeable cell from another kind, so a sound one passes, charged or not."""
    check = "clock cell"
    try:
        cell_v, charger_v = (
            int((CLOCK_CHIP / f"{name}_voltage").read_text()) / 1e6 for name in ("battery", "charging")
        )
    except (OSError, ValueError):
        return Finding(check, Verdict.SKIPPED, "Only a Pi 5 reports on one.")
    charge = "If it is rechargeable, and only then, run: sudo systemd/install.sh --charge-clock"
    if cell_v < NO_CELL_V:
        found = "There is none, so after a power cut the time is wrong until the network is back."
        return Finding(check, Verdict.WARNING, found, f"Fit the RTC battery. {charge}")
    found = f"It has {cell_v:.2f} V, and is {'being' if charger_v else 'not being'} charged."
    if cell_v >= LOW_CELL_V:
        return Finding(check, Verdict.OK, found)
    fix = (
        "Replace it if it is still this low in two days." if charger_v else f"Replace or charge it. {charge}"
    )
    return Finding(check, Verdict.WARNING, found, fix)


def check_throttling() -> Finding:
    if not is_raspberry_pi():
        return Finding("throttling", Verdict.SKIPPED, "This is not a Raspberry Pi.")
    try:
        bits = int((ask("vcgencmd", "get_throttled") or "").removeprefix("throttled="), 16)
    except ValueError:
        fix = "Run this with sudo, or as a member of the group 'video'."
        return Finding("throttling", Verdict.WARNING, "vcgencmd does not answer.", fix)
    ever = bits | bits >> _SINCE_BOOT
    if not ever & (_UNDER_VOLTAGE | _SLOWED):
        return Finding("throttling", Verdict.OK, "No low voltage and no slowing since the Pi was started.")
    # Low voltage slows the processor too, so heat is blamed only without it.
    if ever & _UNDER_VOLTAGE:
        now, what = bits & _UNDER_VOLTAGE, "short of power"
        fix = "Use the 27 W Raspberry Pi supply, and give the screen a supply of its own."
    else:
        now, what = bits & _SLOWED, "slowed by heat"
        fix = "Fit the Active Cooler, and keep the frame's vents clear."
    if now:
        return Finding("throttling", Verdict.FAILED, f"The Pi is {what}.", fix)
    return Finding("throttling", Verdict.WARNING, f"The Pi has been {what} since it was started.", fix)


def ask(*command: str) -> str | None:
    """Return what a program prints, or None if it is missing, fails or hangs."""
    try:
        return subprocess.run(
            command, capture_output=True, text=True, errors="replace", check=True, timeout=_ANSWER_S
        ).stdout.strip()
    except (OSError, subprocess.SubprocessError):
        return None

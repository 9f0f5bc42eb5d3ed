"""Turns off the picture processing that only libcamera's tuning files control.

`Picamera2(tuning=...)` will not do: it sets one file for the whole process, so one camera would get
the other's, and it is ignored once cameras have been listed. Instead, edited copies of all the files
go into a folder that libcamera searches first, and each camera still finds its own by model.
"""

import json
import logging
import os
from pathlib import Path
from typing import Any

import numpy as np

from drivers.cameras.metering import GAMMA

log = logging.getLogger(__name__)

SEARCH_PATH = "LIBCAMERA_IPA_CONFIG_PATH"
# Where libcamera looks otherwise, first choice first.
SYSTEM_FOLDERS = (
    Path("/etc/libcamera/ipa"),
    Path("/usr/local/share/libcamera/ipa"),
    Path("/usr/share/libcamera/ipa"),
)
FULL_SCALE = 65535
CURVE_POINTS = 49


def install_steady_tuning(folder: Path) -> None:
    """Fill `folder` and point libcamera at it. Must run before any camera is listed."""
    own = [Path(part) for part in os.environ.get(SEARCH_PATH, "").split(":") if part]
    written = set()
    for source in [*own, *SYSTEM_FOLDERS]:
        for original in source.glob("rpi/*/*.json"):
            copy = folder / original.relative_to(source)
            if copy in written:
                continue
            try:
                tuning = steadied(json.loads(original.read_text()))
            except (OSError, ValueError) as error:
                log.warning("The camera tuning %s is left as it is: %s", original, error)
                continue
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(json.dumps(tuning))
            written.add(copy)
    if not written:
        log.warning("No camera tuning files were found, so the adaptive tone curve and shading stay on.")
    os.environ[SEARCH_PATH] = ":".join(map(str, [folder, *own]))


def steadied(tuning: dict[str, Any]) -> dict[str, Any]:
    """Edit a tuning so that the same light always gives the same pixel value.

    The tone curve becomes a pure power law. That scales every relative change by one factor, whatever
    the channel or level, as the pulse methods assume. A linear curve would too, but in eight bits it
    would leave a dark face few levels, and the face detector little to find.
    """
    for stage in tuning.get("algorithms", [tuning]):
        if "rpi.contrast" in stage:
            stage["rpi.contrast"].update(ce_enable=0, gamma_curve=_power_curve())
        if "rpi.alsc" in stage:
            stage["rpi.alsc"]["n_iter"] = 0
    return tuning


def _power_curve() -> list[int]:
    shares = np.linspace(0, 1, CURVE_POINTS)
    return [round(FULL_SCALE * float(value)) for share in shares for value in (share**GAMMA, share)]

"""How much of a face an input shows: everything that the face stage gives, or one column of a trace file."""

from dataclasses import dataclass, replace

import numpy as np

from benchmarks.accuracy.case import Case
from pipeline.arrays import Floats
from pipeline.pulse.trace import bridged


@dataclass(frozen=True)
class View:
    """`detail` is "patches", which come with the head's motion, "regions" or "face"."""

    detail: str
    colour: bool
    background: bool


SHARES = {
    View("patches", True, True): 5,
    View("patches", False, True): 3,
    View("patches", True, False): 0.4,
    View("patches", False, False): 0.3,
    View("regions", True, True): 0.6,
    View("regions", True, False): 1.2,
    View("regions", False, True): 0.8,
    View("regions", False, False): 0.8,
    View("face", True, True): 0.6,
    View("face", True, False): 3.5,
    View("face", False, True): 2.5,
    View("face", False, False): 3.5,
}


def seen_through(view: View, case: Case) -> Case:
    skin, wall, regions = case.skin, case.background if view.background else None, case.regions
    if view.detail != "patches":
        names = np.array(regions if view.detail == "regions" else ["face"] * len(regions))
        regions = tuple(dict.fromkeys(names.tolist()))
        skin = np.stack([_joined(skin[:, names == name]) for name in regions], axis=1)
        wall = None if wall is None else _joined(wall)[:, None]
        case = replace(case, motion=None, keyframes=None)
    if not view.colour:
        case, skin, wall = (
            replace(case, channels=("nir",)),
            skin[:, :, 1:2],
            None if wall is None else wall[:, :, 1:2],
        )
    return replace(case, skin=skin, background=wall, regions=regions)


def _joined(patches: Floats) -> Floats:
    seen = np.isfinite(patches).all(axis=2)
    if not seen.any():
        return patches[:, 0]
    return np.where(seen.any(axis=1)[:, None], bridged(patches[:, seen.any(axis=0)]).mean(axis=1), np.nan)

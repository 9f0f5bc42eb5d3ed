"""Score the default method on what its judge has not seen.

    python -m benchmarks.accuracy.score real|arrhythmia|video|families

`families` fits a judge without each family in turn, and needs the extra `fit`.
"""

import sys
from collections import Counter
from functools import partial
from multiprocessing import get_context
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.accuracy import fit, hearts, outcomes, recordings
from benchmarks.accuracy.case import Case
from benchmarks.accuracy.clips import case_of, clips
from benchmarks.accuracy.hearings import hearings_to_fit
from benchmarks.accuracy.mixtures import EVERY_FAMILY, mixture
from benchmarks.accuracy.outcomes import Outcome, outcome_of
from benchmarks.accuracy.recordings import FITTED, LEFT_OUT
from mirror.study.scoring.evaluation import evaluate
from mirror.study.scoring.scores import rate_score
from pipeline.rate import judge

_HALVES = {"fitted": FITTED, "left out": LEFT_OUT}
_A_FAMILY, _WITH_LIVE_VALUES = 500, 40
# A judge is fitted for each family, so each is smaller and has less time than the one that is shipped.
_MEMBERS, _EPOCHS = 2, 10


def _outcome(without: str | None, job: tuple[Case, bool]) -> Outcome:
    weights = (
        judge.fitted() if without is None else dict(np.load(recordings.CACHE / f"without-{without}.npz"))
    )
    with threadpool_limits(1), patch.object(judge, "fitted", lambda: weights):
        return outcome_of(*job)


def _outcomes(jobs: list[tuple[Case, bool]], without: str | None = None) -> list[Outcome]:
    # A process that has run JAX cannot be forked.
    with get_context("forkserver").Pool() as pool:
        return pool.map(partial(_outcome, without), jobs, 4)


def real() -> None:
    for folder in ("traces/green", "traces/nir", "contact"):
        pieces = evaluate(recordings.DATA / folder).rate_pieces
        for name, half in {**_HALVES, "all": None}.items():
            people = {path.stem for path in recordings.files(folder, half)}
            score = rate_score([piece for piece in pieces if piece.recording.removesuffix(".csv") in people])
            figures = f"coverage {score.coverage:.1%}, MAE {score.mae_bpm:.2f}, wrong {score.wrong:.1%}"
            print(f"{folder}, {name}: {score.pieces} pieces, {figures}", flush=True)


def arrhythmia() -> None:
    groups = {
        "sinus": (hearts.SINUS,),
        "tachycardia": hearts.TACHYCARDIAS,
        "fibrillation": (hearts.FIBRILLATION,),
    }
    t_s = np.arange(1000) / 100
    for name, half in _HALVES.items():
        for group, labels in groups.items():
            waves = [wave for wave, label in hearts.patients(half) if label in labels]
            found = _outcomes(
                [(Case(t_s, wave[:, None, None], ("ppg",), ("face",)), False) for wave in waves]
            )
            said = Counter(str(one.reading.rhythm) if one.reading else "withheld" for one in found)
            print(name, group, len(waves), dict(sorted(said.items())), flush=True)


def _clips_by_kind(family: str | None) -> dict[str, list[tuple[Case, bool]]]:
    chosen = [clip for clip in clips(LEFT_OUT) if family in (None, case_of(clip).family)]
    return {
        kind: [(case_of(clip), True) for clip in chosen if clip.is_painted == (kind == "painted")]
        for kind in ("painted", "simulated")
    }


def video() -> None:
    print(outcomes.HEADER)
    for kind, jobs in _clips_by_kind(None).items():
        print(kind, outcomes.row(_outcomes(jobs)), flush=True)


def _simulated(family: str) -> list[tuple[Case, bool]]:
    cases = (mixture(seed, LEFT_OUT, family, 30, simulated=True) for seed in range(_A_FAMILY))
    return [(case, seed < _WITH_LIVE_VALUES) for seed, case in enumerate(cases) if case.exact]


def families() -> None:
    hearings, every = hearings_to_fit(fit.CASES), []
    print(outcomes.HEADER)
    for family in EVERY_FAMILY:
        if not (path := recordings.CACHE / f"without-{family}.npz").exists():
            np.savez(path, **fit.fit([one for one in hearings if one.family != family], _MEMBERS, _EPOCHS))
        every += (found := _outcomes(_simulated(family), family))
        print(family, outcomes.row(found), flush=True)
    print("all", outcomes.row(every))
    print(outcomes.calibration(every))
    for kind, jobs in _clips_by_kind("codec").items():
        print(f"{kind} video through encoders, without codecs", outcomes.row(_outcomes(jobs, "codec")))
    for family in ("codec", "none"):
        print(f"{family}, the shipped judge", outcomes.row(_outcomes(_simulated(family))), flush=True)


if __name__ == "__main__":
    {part.__name__: part for part in (real, arrhythmia, video, families)}[sys.argv[1]]()

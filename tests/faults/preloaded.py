"""Imported once by the fork server, so that each daemon starts with the slow work already done."""

import gc
import importlib

import cv2

from tests.faults import stage

# A fork has none of its parent's threads.
cv2.setNumThreads(0)
stage.clocks.install()
for module in (
    "pytest",
    "apprise",
    "mirror.cli",
    "mirror.daemon.run",
    "tests.faults.inside",
):
    importlib.import_module(module)
importlib.import_module("mirror.models").load_face_model()
for scene in ("usual", "urgent", "empty"):
    stage.pictures(scene)
gc.freeze()

"""Times the pipeline on this machine, on a simulated person at the cameras' own size and rate."""

import heapq
import time
from collections.abc import Callable

from drivers.cameras.pi.camera import DEFAULT_SIZE as PI_SIZE
from drivers.cameras.usb import DEFAULT_SIZE as USB_SIZE
from drivers.simulator import Scene, SimulatedCamera
from mirror.config.devices import CameraSettings
from mirror.config.settings import Settings
from mirror.doctor.finding import Finding, Verdict
from mirror.models import load_face_model
from pipeline import FaceSampler, Monitor
from pipeline.errors import InputError
from pipeline.reading import Reading

DURATION_S = 15.0
RATE_BPM = 72.0
# Shares of one core. One thread does this work for both cameras, and also carries the visit.
COMFORTABLE_LOAD, MOST_LOAD = 0.5, 0.9


def check_speed(
    settings: Settings,
    names: tuple[str | None, str | None],
    cpu_clock: Callable[[], float] = time.process_time,
) -> Finding:
    """Drawing the person is not timed. Without a camera, a colour one is assumed."""
    method = settings.measuring.as_method()
    try:
        model = load_face_model(settings.model_dir, method=method.name)
    except InputError:
        return Finding("speed", Verdict.SKIPPED, "This needs the face model.")
    colour, infrared = names
    scenes = {"rgb": _scene(colour, settings.camera)} if colour or not infrared else {}
    scenes |= {"nir": _scene(infrared, settings.ir_camera)} if infrared else {}
    monitor = Monitor(method)
    samplers = {band: FaceSampler(model, settings.measuring.as_sampling()) for band in scenes}
    cameras = (SimulatedCamera(scene, band) for band, scene in scenes.items())
    spent_s, frames = 0.0, 0
    for frame in heapq.merge(*cameras, key=lambda frame: frame.t_s):
        began_s = cpu_clock()
        monitor.add(samplers[frame.band].sample(frame))
        spent_s, frames = spent_s + cpu_clock() - began_s, frames + 1
    began_s = cpu_clock()
    result = monitor.result()
    spent_s += cpu_clock() - began_s
    load = spent_s / DURATION_S
    formats = " and ".join("{}x{} at {:g} fps".format(*scene.size_px, scene.fps) for scene in scenes.values())
    found = f"{formats}: {1000 * spent_s / frames:.2f} ms a frame, {load:.0%} of one core."
    if load > COMFORTABLE_LOAD:
        verdict = Verdict.FAILED if load > MOST_LOAD else Verdict.WARNING
        return Finding("speed", verdict, found, "Lower the cameras' width, height or fps in the settings.")
    if not (isinstance(result, Reading) and abs(result.heart_rate_bpm - RATE_BPM) <= 5):
        fix = "Try without the [measuring] section of the settings. If it still happens, install again."
        return Finding("speed", Verdict.WARNING, f"{found} But the simulated pulse was not read.", fix)
    return Finding("speed", Verdict.OK, found)


def _scene(name: str | None, settings: CameraSettings) -> Scene:
    size = USB_SIZE if name and name.startswith("usb:") else PI_SIZE
    width, height = settings.width or size[0], settings.height or size[1]
    if settings.rotation_deg in (90, 270):
        width, height = height, width
    return Scene(
        duration_s=DURATION_S,
        rate_bpm=RATE_BPM,
        size_px=(width, height),
        fps=settings.fps,
        face_width_px=0.4 * min(width, height),
    )

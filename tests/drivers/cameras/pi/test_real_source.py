"""What the driver asked of the fake, held against picamera2's source and libcamera's header.

picamera2 cannot be imported off a Pi, so it is parsed. `scripts/fetch-test-sources` gets it.
"""

import ast
import inspect
import os
import re
from pathlib import Path

import numpy as np
import pytest

from drivers.cameras.capture_mode import CaptureMode
from drivers.cameras.pi import camera as driver
from drivers.errors import DeviceError
from tests.drivers.cameras import fake_picamera2 as fake
from tests.programs import missing

FETCHED = Path(__file__).parents[4] / "build/test-sources/picamera2"
HEADER = Path("/usr/include/libcamera/libcamera/control_ids.h")
# Younger than Debian 12's libcamera. The driver sets them only on a camera that offers them.
RECENT = {"AeFlickerMode", "AeFlickerPeriod"}


def required(path):
    return path if path.exists() else missing(f"{path} is missing")


@pytest.fixture(scope="module")
def real():
    """The real methods' syntax trees, by `Class.method`."""
    folder = required(Path(os.environ.get("MIRROR_PICAMERA2_SOURCE", FETCHED)))
    return {
        f"{owner.name}.{method.name}": method
        for file in ("picamera2.py", "request.py")
        for owner in ast.parse((folder / file).read_text()).body
        if isinstance(owner, ast.ClassDef)
        for method in owner.body
        if isinstance(method, ast.FunctionDef)
    }


@pytest.fixture
def calls(rig):
    """Every call of a whole life: open, lock, unlock, lose the cable, close."""
    for name, infrared in (("imx708", False), ("imx708_noir", True)):
        camera = driver.PiCamera(name, CaptureMode((50, 40), infrared=infrared))
        camera.open()
        camera.lock_on(fake.FACE)
        for _ in range(40):
            camera.read()
        camera.unlock()
        camera.read()
        rig.loose.add(name)
        with pytest.raises(DeviceError):
            camera.read()
        camera.close()
    return rig.calls


def decorators(method):
    return {ast.unparse(decorator) for decorator in method.decorator_list}


def signature(method):
    names = [argument.arg for argument in method.args.args]
    needed = len(names) - len(method.args.defaults)
    parameter = inspect.Parameter
    parameters = [
        parameter(name, parameter.POSITIONAL_OR_KEYWORD, default=parameter.empty if at < needed else None)
        for at, name in enumerate(names)
    ]
    return inspect.Signature(parameters if "staticmethod" in decorators(method) else parameters[1:])


def strings(method):
    return {node.value for node in ast.walk(method) if isinstance(node, ast.Constant)}


def test_every_call_fits_the_real_signature(real, calls):
    for name, args, kwargs in calls:
        signature(real[name]).bind(*args, **kwargs)
        owner, attribute = name.split(".")
        is_property = isinstance(inspect.getattr_static(getattr(fake, owner), attribute), property)
        assert is_property == ("property" in decorators(real[name])), name


def test_the_recorded_life_reaches_every_call_in_the_driver(calls):
    source = "".join(path.read_text() for path in Path(driver.__file__).parent.glob("*.py"))
    written = set(re.findall(r"(?:\b_?device|\brequest|(?<!python3-)\bpicamera2)\.(\w+)", source))
    assert written == {name.split(".")[1] for name, _, _ in calls} - {"__init__"}


def test_every_dictionary_key_is_one_that_picamera2_knows(real, calls):
    asked = next(kwargs for name, _, kwargs in calls if name.endswith("create_video_configuration"))
    assert set(asked["main"]) <= strings(real["Picamera2._make_initial_stream_config"])
    assert set(asked["sensor"]) <= strings(real["Picamera2._make_libcamera_config"])
    assert set(fake.MODES[0]) <= strings(real["Picamera2.sensor_modes"])
    assert set(fake.COLOUR) <= strings(real["Picamera2.global_camera_info"])


def test_the_format_is_the_one_that_picamera2_saves_as_rgb(real):
    (table,) = (node for node in ast.walk(real["Helpers._get_pil_mode"]) if isinstance(node, ast.Dict))
    assert ast.literal_eval(table)[driver.RGB_IN_MEMORY] == "RGB"


def test_the_real_unpacking_strips_the_padding_as_the_fake_does(real, rig):
    method = real["Helpers._make_array_shared"]
    namespace = {"np": np}
    exec("from __future__ import annotations\n" + ast.unparse(method), namespace)
    driver.PiCamera("imx708", CaptureMode((50, 40))).open()
    request = rig.cameras["imx708"].capture_request(wait=1)
    assert request.config["stride"] > 150
    unpacked = namespace[method.name](None, request.buffer.ravel(), request.config)
    np.testing.assert_array_equal(unpacked, request.make_array("main"))


def test_picamera2_also_takes_the_timestamp_for_the_end_of_the_exposure(real):
    assert "md['SensorTimestamp'] - 1000 * md['ExposureTime']" in ast.unparse(
        real["Picamera2.wait_for_timestamp_"]
    )


def test_picamera2_registers_the_very_exit_handler_that_the_driver_removes(real):
    assert "atexit.register(self.close)" in ast.unparse(real["Picamera2.__init__"])


def test_picamera2_takes_zero_for_automatic_at_the_start_and_while_running(real):
    for method in ("Picamera2.start_", "CompletedRequest.release"):
        source = ast.unparse(real[method])
        assert "ExposureTimeMode" in source and "AnalogueGainMode" in source and "== 0" in source


def test_every_control_has_libcameras_name_type_and_value(calls, rig):
    header = required(HEADER).read_text()
    declared = {name: kind for kind, name in re.findall(r"Control<(.+)> (\w+);", header)}
    kinds = {"bool": bool, "float": float, "int32_t": int, "int64_t": int}
    controls = [item for name, args, _ in calls if name.endswith("set_controls") for item in args[0].items()]
    assert {name for name, _ in controls} == set(fake.CONTROLS)
    for name, value in controls:
        if name in RECENT - declared.keys():
            continue
        if pair := re.fullmatch(r"Span<const (\w+), 2>", declared[name]):
            assert [type(part) for part in value] == [kinds[pair[1]]] * 2, name
        else:
            assert type(value) is kinds[declared[name]], name
    assert f"NoiseReductionModeOff = {driver.NOISE_REDUCTION_OFF}," in header
    assert f"AfModeManual = {driver.FOCUS_MANUAL}," in header
    source = "".join(path.read_text() for path in Path(driver.__file__).parent.glob("*.py"))
    read = set(re.findall(r'metadata(?:\[|\.get\()"(\w+)"', source))
    assert "SensorTimestamp" in read and read <= declared.keys()

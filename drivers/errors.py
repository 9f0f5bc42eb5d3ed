"""What goes wrong with a device. The other two names were released from here, and stay."""

from pipeline.errors import InputError, MirrorError

__all__ = ["DeviceError", "InputError", "MirrorError"]


class DeviceError(MirrorError):
    """A camera or a pin is missing, refuses a setting or has stopped."""

"""The errors that any package may raise. Each message is one plain line that names the cause."""


class MirrorError(Exception):
    """The root of every error that the product raises on purpose."""


class InputError(MirrorError):
    """A file, a folder or a setting cannot be used."""

"""An error as a caregiver should read it. The log keeps the paths and commands, for whoever mends it."""

import re

_FOLDERS = re.compile(r"(?<![\w:/.])(?:~|\.{1,2})?/(?:[^\s/]+/)*(?=[\w.])")
_COMMAND = re.compile(
    r"`|\s--[a-z]|\b(?:sudo|apt|pip|systemctl|journalctl|usermod|(?:rpicam|libcamera|v4l2)-\w+)\b"
    r"|\bmirror (?:models|doctor|pair|restore|backup|run)\b"
)


def plain(error: str) -> str:
    """Cut each path down to its last name, and leave out each sentence that gives a command."""
    sentences = re.split(r"(?<=\.)\s+|\n+", _FOLDERS.sub("", error))
    kept = [sentence for sentence in sentences if not _COMMAND.search(sentence)]
    if kept != sentences:
        kept = [*(kept or ["A part is not working."]), "Ask whoever set the mirror up."]
    return " ".join(kept)

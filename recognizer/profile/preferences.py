"""The sensitivity that was chosen for a profile. It has a file of its own, which older versions ignore."""

import contextlib
import json
from pathlib import Path

from recognizer.profile.disk import write_atomically

PREFERENCES = "preferences.json"


def read_sensitivity(folder: Path) -> float | None:
    """Return the sensitivity saved in a profile's folder. A missing or damaged file gives None, and so the default."""
    with contextlib.suppress(OSError, ValueError, RecursionError):
        match json.loads((folder / PREFERENCES).read_bytes()):
            case {"sensitivity": int(value) | float(value)} if 0 <= value <= 1:
                return float(value)
    return None


def write_sensitivity(folder: Path, sensitivity: float) -> None:
    """Save a sensitivity. Call it only while holding the profile's lock."""
    write_atomically(folder / PREFERENCES, json.dumps({"sensitivity": sensitivity}).encode() + b"\n")

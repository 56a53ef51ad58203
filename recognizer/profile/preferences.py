"""What was chosen for a profile on the page. It has a file of its own, which older versions ignore."""

import contextlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from recognizer.profile.disk import write_atomically

PREFERENCES = "preferences.json"


def read_sensitivity(folder: Path) -> float | None:
    """The sensitivity that a profile is recognized with when no flag, setting or argument gives one, if it has one."""
    value = _read(folder).get("sensitivity")
    return float(value) if isinstance(value, int | float) and 0 <= value <= 1 else None


def read_unfinished_list(folder: Path) -> str:
    """The typed list of words whose recording was begun and not finished, if there is one."""
    return str(_read(folder).get("unfinished_list") or "")


def write_preferences(folder: Path, changes: Mapping[str, object]) -> None:
    """Change some preferences. Call it only while holding the profile's lock."""
    write_atomically(folder / PREFERENCES, json.dumps({**_read(folder), **changes}).encode() + b"\n")


def _read(folder: Path) -> dict[str, Any]:
    """A missing or damaged file gives none, and so the defaults."""
    with contextlib.suppress(OSError, ValueError, RecursionError):
        if isinstance(saved := json.loads((folder / PREFERENCES).read_bytes()), dict):
            return saved
    return {}

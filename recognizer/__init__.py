"""A recognizer of connected words that people teach with their own voice.

The names here are the whole public interface. Everything in the modules below may change.
"""

import importlib
from typing import TYPE_CHECKING

from recognizer.errors import AudioError, ConfigError, CwrError, GrammarError, ProfileError
from recognizer.events import Action, Alternative, Event, Phrase, Rejected, State, Status, Word

if TYPE_CHECKING:
    from recognizer.api import Recognizer
    from recognizer.commands.file import Commands
    from recognizer.live.session import Session
    from recognizer.profile import Profile
    from recognizer.syntax import Grammar

__all__ = [
    "Action",
    "Alternative",
    "AudioError",
    "Commands",
    "ConfigError",
    "CwrError",
    "Event",
    "Grammar",
    "GrammarError",
    "Phrase",
    "Profile",
    "ProfileError",
    "Recognizer",
    "Rejected",
    "Session",
    "State",
    "Status",
    "Word",
]

_LATE = {
    "Commands": "commands.file",
    "Recognizer": "api",
    "Profile": "profile",
    "Grammar": "syntax",
    "Session": "live.session",
}


def __getattr__(name: str) -> type:
    """Import NumPy and Numba only when they are needed, so that `cwr --help` is quick."""
    if name not in _LATE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_LATE[name]}"), name)

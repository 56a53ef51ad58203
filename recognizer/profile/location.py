"""Where profiles live, and how to name one in a command."""

import os
import shlex
from pathlib import Path

import platformdirs

from recognizer.errors import ProfileError
from recognizer.text import printable

DEFAULT = "default"


def profiles_folder() -> Path:
    """The folder of the profiles that have bare names."""
    return platformdirs.user_data_path("cwr") / "profiles"


def locate(name_or_folder: str | os.PathLike[str]) -> Path:
    """A profile's folder. A string with no slash is a name; anything else is the folder itself."""
    text = os.fspath(name_or_folder)
    if not text or "\0" in text:
        raise ProfileError(f"a profile cannot be called {text!r}; give a name or a folder")
    if isinstance(name_or_folder, str) and "/" not in text and text not in (".", ".."):
        return profiles_folder() / text
    return (Path.home() / text[2:] if text.startswith("~/") else Path(text)).absolute()


def profile_option(folder: Path) -> str:
    """The ` --profile NAME` that selects this profile in a shell command, or "" for the default profile."""
    name = folder.name if folder.parent == profiles_folder() else str(folder)
    return "" if name == DEFAULT else f" --profile {printable(shlex.quote(name))}"

"""Checking for the optional libraries that cwr's extras install."""

import importlib.util

from recognizer.errors import CwrError

_PACKAGES = {"paho": "paho-mqtt", "Xlib": "python-xlib"}


def require(job: str, extra: str, *modules: str) -> None:
    """Raise CwrError with the command to install them if any of the `modules` that `job` needs is missing."""
    if missing := [_PACKAGES.get(module, module) for module in modules if not importlib.util.find_spec(module)]:
        raise CwrError(f"{job} needs cwr's extra `{extra}`; run: pip install {' '.join(missing)}")

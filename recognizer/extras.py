"""Libraries that only some people need."""

import importlib.util

from recognizer.errors import CwrError

_PACKAGES = {"paho": "paho-mqtt"}


def require(job: str, extra: str, *modules: str) -> None:
    """Say how to get the modules that a job needs, if they are not installed."""
    if missing := [_PACKAGES.get(module, module) for module in modules if not importlib.util.find_spec(module)]:
        raise CwrError(f"{job} needs cwr's extra `{extra}`; run: pip install {' '.join(missing)}")

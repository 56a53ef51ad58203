"""From the setting `second_pass` to a profile's second pass, and the hint for those who have not fetched the model."""

import contextlib
import logging
import os
import weakref
from pathlib import Path

from recognizer.errors import ConfigError, ProfileError
from recognizer.second_pass.references import References, build_references
from recognizer.second_pass.rescorer import SecondPass
from recognizer.second_pass.weights import FILE_NAME, REPOSITORY, fetched_folder, load_encoder
from recognizer.second_pass.whisper import WhisperEncoder
from recognizer.templating.model import TemplateModel
from recognizer.text.progress import progress

_HINT = (
    "a second pass wins back most of the commands that are refused in noise; to get its model (151 MB), run: cwr fetch"
)

_log = logging.getLogger(__name__)
_prepared: weakref.WeakKeyDictionary[TemplateModel, SecondPass] = weakref.WeakKeyDictionary()


def encoder_for(setting: str | None) -> WhisperEncoder | None:
    """The encoder that `auto`, `off` or a folder stands for. Only a folder that cannot be used is an error."""
    if setting == "off":
        return None
    if setting and setting != "auto":
        try:
            return load_encoder(Path(os.path.expanduser(setting)))  # noqa: PTH111 (Path's may raise)
        except ConfigError as error:
            raise ConfigError(
                f"{error}; give --second-pass auto, off, or a copy of {REPOSITORY} such as `cwr fetch` makes"
            ) from None
    if _is_present():
        try:
            return load_encoder(fetched_folder())
        except ConfigError as error:
            _log.warning("%s, so there is no second pass; to mend it, run: cwr fetch", error)
    return None


def second_pass_for(model: TemplateModel, encoder: WhisperEncoder | None) -> SecondPass | None:
    """A profile's second pass, if there is an encoder. Its takes are encoded once, and the result kept in its cache."""
    if encoder and model not in _prepared:
        try:
            arrays = model.cached(
                "second_pass",
                lambda: list(build_references(encoder, model, lambda n: model.store.audio(model.takes[n]), progress)),
            )
        except ProfileError as error:
            _log.warning("there is no second pass, because %s", error)
            return None
        _prepared[model] = SecondPass(encoder, References(*arrays))
    return _prepared[model] if encoder else None


def hint_once(setting: str | None, place: str) -> str | None:
    """What the model would gain, if it is wanted and absent, and the user has never been told so in this `place`."""
    marker = fetched_folder().with_name(f"mentioned-in-{place}")
    if setting not in (None, "auto") or _is_present() or os.access(marker, os.F_OK):
        return None
    with contextlib.suppress(OSError):
        marker.parent.mkdir(parents=True, exist_ok=True)
        marker.touch()
    return _HINT


def _is_present() -> bool:
    return os.access(fetched_folder() / FILE_NAME, os.F_OK)

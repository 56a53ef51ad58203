"""Fetching the encoder's weights from their hub. Nothing else in cwr downloads anything."""

import contextlib
import logging
import shutil
from pathlib import Path

from filelock import FileLock

from recognizer.errors import ConfigError, UnavailableError
from recognizer.profile.disk import PARTIAL, write_atomically
from recognizer.second_pass.weights import FILE_NAME, REPOSITORY, REVISION, read_tensors, serialize
from recognizer.text import reason

_log = logging.getLogger(__name__)


def is_fetched(folder: Path) -> bool:
    """Whether a folder holds the model, undamaged."""
    with contextlib.suppress(ConfigError):
        return bool(read_tensors(folder / FILE_NAME))
    return False


def fetch(folder: Path) -> None:
    """Download the model and check it, unless a folder holds it already, and keep there only the part that is used.

    The file appears whole or not at all. Raises UnavailableError if the hub cannot be reached or sends a damaged file.
    """
    staging = folder / "download"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_suffix(".lock")):
            if not is_fetched(folder):
                if (folder / FILE_NAME).exists():
                    _log.info("the model in %s is damaged, so it is fetched again", folder)
                _keep_needed_part(_download(staging), folder)
            shutil.rmtree(staging, ignore_errors=True)
            for partial in folder.glob(f"*{PARTIAL}"):
                partial.unlink()
    except OSError as error:
        raise ConfigError(f"cannot write to {folder}: {reason(error)}; make 170 MB of room there") from None


def _download(staging: Path) -> Path:
    """The client shows the progress. What an interrupted download left in `staging` is the client's to use or drop."""
    from huggingface_hub import constants, get_hf_file_metadata, hf_hub_download, hf_hub_url
    from huggingface_hub.utils.logging import set_verbosity_error

    set_verbosity_error()
    if constants.HF_HUB_OFFLINE:
        raise ConfigError("HF_HUB_OFFLINE or TRANSFORMERS_OFFLINE forbids downloads; unset it for `cwr fetch`")
    try:
        # Where there is no network this fails at once, whereas the download would try again for half a minute.
        get_hf_file_metadata(hf_hub_url(REPOSITORY, FILE_NAME, revision=REVISION), token=False)
        return Path(hf_hub_download(REPOSITORY, FILE_NAME, revision=REVISION, local_dir=staging, token=False))
    except Exception as error:  # each version of the client has its own HTTP library, with its own exceptions
        if isinstance(error, OSError) and error.errno and not isinstance(error, ConnectionError | TimeoutError):
            raise
        if "socks" in str(error).lower() and isinstance(error, ImportError | ValueError):
            raise ConfigError("the SOCKS proxy needs a library; run: pip install socksio pysocks") from None
        raise UnavailableError(
            f"cannot download {REPOSITORY} ({type(error.__cause__ or error).__name__}); check the network and run "
            "`cwr fetch` again, or copy its folder from another machine and use --second-pass DIR"
        ) from None


def _keep_needed_part(downloaded: Path, folder: Path) -> None:
    try:
        tensors = read_tensors(downloaded)
    except ConfigError:
        shutil.rmtree(downloaded.parent)
        raise UnavailableError(f"the download of {REPOSITORY} was damaged; run `cwr fetch` again") from None
    write_atomically(folder / FILE_NAME, serialize(tensors))

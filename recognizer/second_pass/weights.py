"""The file of the encoder's weights: where it is kept, and reading and checking it."""

import functools
import hashlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import platformdirs

from recognizer.errors import ConfigError
from recognizer.second_pass.whisper import LAYERS, WhisperEncoder

REPOSITORY = "openai/whisper-tiny"
REVISION = "169d4a4341b33bc18d8881c4b69c2e104e1cc0af"
FILE_NAME = "model.safetensors"
"""The published file has this name, and so has the part of it that `cwr fetch` keeps."""
DIGEST = "bea86d5436c621243a38a7c96e13477df0212093c07a4849d22fa8ea5b55537d"
"""The SHA-256 of the tensors that are used, which is the same for both of those files."""

_PREFIX = "model.encoder."
_POSITIONS, _KEPT_POSITIONS = "embed_positions.weight", 200
"""The encoder computes its positions. These are kept only because the digest of every fetched file covers them."""
_PARTS = ("conv", _POSITIONS, *(f"layers.{number}." for number in range(LAYERS)))


def fetched_folder() -> Path:
    """Where `cwr fetch` keeps the model."""
    return platformdirs.user_data_path("cwr") / "models" / f"whisper-tiny-{REVISION[:7]}"


def load_encoder(folder: Path) -> WhisperEncoder:
    """The encoder in a folder, shared while its file is unchanged. Raises ConfigError as `read_tensors` does."""
    path = folder / FILE_NAME
    try:
        status = path.stat()
    except (OSError, ValueError):
        raise ConfigError(f"{folder} has no {FILE_NAME}") from None
    return _load(path.absolute(), status.st_size, status.st_mtime_ns)


def read_tensors(path: Path) -> dict[str, np.ndarray]:
    """The tensors that the encoder needs. Raises ConfigError unless they are exactly the published ones.

    They are in half precision, which loses nothing: the published file has no more digits than that.
    """
    from safetensors import SafetensorError, safe_open

    tensors, digest = {}, hashlib.sha256()
    try:
        with safe_open(path, "numpy") as file:
            for name in sorted(key.removeprefix(_PREFIX) for key in file.keys()):  # noqa: SIM118 (it is no dict)
                if name.startswith(_PARTS):
                    tensor = file.get_tensor(_PREFIX + name)
                    tensors[name] = (tensor[:_KEPT_POSITIONS] if name == _POSITIONS else tensor).astype("<f2")
                    digest.update(tensors[name].data)
    except (OSError, SafetensorError, TypeError, ValueError):
        raise ConfigError(f"{path} is damaged or cannot be read") from None
    if digest.hexdigest() != DIGEST:
        raise ConfigError(f"{path} is damaged, or is not {REPOSITORY}")
    return tensors


def serialize(tensors: Mapping[str, np.ndarray]) -> bytes:
    """The contents of a file for `read_tensors`."""
    from safetensors.numpy import save

    return save({_PREFIX + name: tensor for name, tensor in tensors.items()})


@functools.lru_cache(1)
def _load(path: Path, size: int, modified: int) -> WhisperEncoder:
    return WhisperEncoder(read_tensors(path))

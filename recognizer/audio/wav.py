"""Uncompressed WAV and raw PCM, decoded as the bytes arrive.

libsndfile is not used for these, because it waits for whole blocks and trusts the length in the header, and neither
suits a pipe.
"""

import functools
import io
import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from recognizer.errors import AudioError

TRUNCATED = "the audio is truncated or damaged; copy or export it again"

_BLOCK_BYTES = 1 << 19
_MAX_HEADER_BYTES = 1 << 24
_UNKNOWN_LENGTH = 0x7FFF0000  # programs that write to a pipe state 0, or something from here up
_EXTENSIBLE = 0xFFFE
_SUBTYPES = {  # by format tag and bytes a sample
    (1, 1): "PCM_U8",
    (1, 2): "PCM_16",
    (1, 3): "PCM_24",
    (1, 4): "PCM_32",
    (3, 4): "FLOAT",
    (3, 8): "DOUBLE",
    (6, 1): "ALAW",
    (7, 1): "ULAW",
}
_DTYPES = {"PCM_U8": "u1", "PCM_16": "<i2", "PCM_32": "<i4", "FLOAT": "<f4", "DOUBLE": "<f8"}


@dataclass(frozen=True)
class Layout:
    """The sample format of a stream. `rate` is in Hz, and `length` is in bytes, or None if it is unknown.

    The defaults describe raw mono 16-bit little-endian PCM.
    """

    rate: int
    channels: int = 1
    subtype: str = "PCM_16"
    frame_bytes: int = 2
    length: int | None = None


def read_header(stream: io.BufferedReader) -> Layout | None:
    """Read up to the first sample. None if the stream is not an uncompressed WAV."""
    riff = stream.read(12)
    if riff[:4] not in (b"RIFF", b"RF64") or riff[8:] != b"WAVE":
        return None
    description, skipped = b"", 0
    while True:
        kind, size = struct.unpack("<4sI", _exactly(stream, 8))
        if kind == b"data":
            return _layout(description, size if 0 < size < _UNKNOWN_LENGTH else None)
        skipped += 8 + size
        if skipped > _MAX_HEADER_BYTES:
            return None
        chunk = _exactly(stream, size + size % 2)
        if kind == b"fmt ":
            description = chunk


def read_frames(stream: io.BufferedReader, layout: Layout) -> Iterator[np.ndarray]:
    """Yield blocks, (n_frames, n_channels), of the audio that has arrived, in the stream's own sample type."""
    held, left = b"", layout.length
    while data := stream.read1(_BLOCK_BYTES if left is None else min(left, _BLOCK_BYTES)):
        if left is not None:
            left -= len(data)
        held += data
        if whole := len(held) - len(held) % layout.frame_bytes:
            yield _decode(held[:whole], layout.subtype).reshape(-1, layout.channels)
            held = held[whole:]
    if left:
        raise AudioError(TRUNCATED)


def _exactly(stream: io.BufferedReader, size: int) -> bytes:
    data = stream.read(size)
    if len(data) < size:
        raise AudioError(TRUNCATED)
    return data


def _layout(description: bytes, length: int | None) -> Layout | None:
    if len(description) < 16:
        return None
    tag, channels, rate, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", description)
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(description[24:26], "little")
    width = (bits + 7) // 8
    if (tag, width) not in _SUBTYPES or not 0 < frame_bytes == width * channels:
        return None
    return Layout(rate, channels, _SUBTYPES[tag, width], frame_bytes, length)


def _decode(data: bytes, subtype: str) -> np.ndarray:
    if subtype in _DTYPES:
        return np.frombuffer(data, _DTYPES[subtype])
    if subtype == "PCM_24":  # read each sample with the byte before it, then clear that byte
        return np.ndarray(len(data) // 3, "<i4", b"\0" + data, strides=3) & ~0xFF
    return _companded(subtype)[np.frombuffer(data, np.uint8)]


@functools.cache
def _companded(subtype: str) -> np.ndarray:
    """The sample for each byte of mu-law or A-law."""
    import soundfile

    codes = io.BytesIO(bytes(range(256)))
    return soundfile.read(codes, dtype="int16", samplerate=8000, channels=1, format="RAW", subtype=subtype)[0]

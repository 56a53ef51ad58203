"""Audio from files and pipes."""

import contextlib
import io
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from recognizer.audio import wav
from recognizer.audio.channels import ChannelMixer
from recognizer.audio.samples import Samples, check_rate
from recognizer.errors import AudioError
from recognizer.text import printable, reason

STANDARD_INPUT = "-"
_LOOK_AHEAD_SECONDS = 10.0
"""How much of a file the mixer sees before it mixes any. A pipe cannot wait for that."""
_EMPTY = "it holds no audio; record or export it again"


@dataclass(frozen=True)
class AudioStream:
    """Blocks of mono samples, to be iterated once. A truncated file raises AudioError after its last good block."""

    rate: int
    blocks: Iterator[Samples]

    def __iter__(self) -> Iterator[Samples]:
        return self.blocks


@contextlib.contextmanager
def open_audio(name: str, raw_rate: int | None = None, channel: int | None = None) -> Iterator[AudioStream]:
    """Open a file, a pipe or `-` for standard input. Every AudioError that it raises names the file.

    With `raw_rate`, in Hz, it holds mono 16-bit little-endian PCM and no header. `channel` picks one channel, counted
    from 1. Otherwise the channels are mixed by a `ChannelMixer`.
    """
    with contextlib.ExitStack() as stack:
        with _naming(name):
            stream = stack.enter_context(_open(name))
            rate, frames = _start(stream, raw_rate, stack)
            mixer = ChannelMixer(check_rate(rate), channel)
            if stream.seekable() and not channel:
                frames = _learnt_first(frames, mixer, round(_LOOK_AHEAD_SECONDS * rate))
            audio = AudioStream(int(rate), _mono_blocks(frames, mixer, name))
        yield audio


def read_audio(
    path: str | os.PathLike[str], max_seconds: float = math.inf, channel: int | None = None
) -> tuple[Samples, int]:
    """All of a file as mono float32, (n_samples,), and its rate in Hz. `channel` is as for `open_audio`."""
    name, blocks, count = os.fspath(path), [], 0
    with open_audio(name, channel=channel) as audio:
        for block in audio:
            blocks.append(block)
            count += len(block)
            if count > max_seconds * audio.rate:
                raise AudioError(f"{printable(name)}: longer than {max_seconds:g} seconds; cut it into shorter files")
        return np.concatenate(blocks), audio.rate


def _open(name: str) -> io.BufferedReader:
    if name == STANDARD_INPUT:
        if os.isatty(0):
            raise AudioError("it is a terminal; pipe audio into it, or name a file")
        return open(0, "rb", closefd=False)
    try:
        return Path(name).open("rb")
    except ValueError:
        raise OSError("this system cannot have a file of that name") from None


def _start(
    stream: io.BufferedReader, raw_rate: int | None, stack: contextlib.ExitStack
) -> tuple[int, Iterator[np.ndarray]]:
    if raw_rate is None and not stream.peek(1):
        raise AudioError(_EMPTY)
    if layout := wav.read_header(stream) if raw_rate is None else wav.Layout(raw_rate):
        return layout.rate, wav.read_frames(stream, layout)
    if not stream.seekable():
        raise AudioError("a pipe must carry uncompressed WAV; convert it, or state the rate if it is raw 16-bit PCM")
    from recognizer.audio.encoded import EncodedFile, UnknownFormatError
    from recognizer.audio.media import converted

    try:
        file = stack.enter_context(EncodedFile(stream))
    except UnknownFormatError:
        return stack.enter_context(converted(stream))
    return file.samplerate, file.read_frames()


def _learnt_first(frames: Iterator[np.ndarray], mixer: ChannelMixer, count: int) -> Iterator[np.ndarray]:
    """The same blocks, after the mixer has judged the channels by the first `count` frames."""
    ahead: list[np.ndarray] = []
    try:
        for block in frames:
            ahead.append(block)
            if block.shape[1] == 1 or sum(map(len, ahead)) >= count:
                break
    except AudioError:  # a truncated file still gives its good blocks first
        yield from ahead
        raise
    if ahead and ahead[0].shape[1] > 1:
        mixer.learn(np.concatenate(ahead)[:count])
    yield from ahead
    yield from frames


def _mono_blocks(frames: Iterator[np.ndarray], mixer: ChannelMixer, name: str) -> Iterator[Samples]:
    with _naming(name):
        block = None
        for block in frames:
            yield mixer.mix(block)
        if block is None:
            raise AudioError(_EMPTY)


@contextlib.contextmanager
def _naming(name: str) -> Iterator[None]:
    shown = "standard input" if name == STANDARD_INPUT else printable(name)
    try:
        yield
    except AudioError as error:
        raise AudioError(f"{shown}: {error}") from None
    except OSError as error:
        raise AudioError(f"cannot read {shown}: {reason(error)}; check the path and its permissions") from None

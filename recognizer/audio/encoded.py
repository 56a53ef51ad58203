"""FLAC, Ogg, MP3, AIFF and the other files that libsndfile decodes."""

import io
import os
import re
import shutil
from collections.abc import Iterator

import numpy as np
import soundfile

from recognizer.audio.wav import TRUNCATED
from recognizer.errors import AudioError

_BLOCK_SAMPLES = 1 << 18
_UNKNOWN_FRAMES = 2**62
_LOGGED_TRUNCATION = re.compile(r"(SSND|data|Data Size) *: \d+ \(should be|lacks an end-of-stream|Junk after the last")


class UnknownFormatError(Exception):
    """libsndfile does not know the file's format, though ffmpeg may."""


class EncodedFile(soundfile.SoundFile):
    """A regular file, decoded once from start to end."""

    def __init__(self, stream: io.BufferedReader) -> None:
        os.lseek(stream.fileno(), 0, os.SEEK_SET)
        head = os.read(stream.fileno(), 4096)
        os.lseek(stream.fileno(), 0, os.SEEK_SET)
        try:
            # libsndfile closes the descriptor when it fails to open it, whatever it is told.
            super().__init__(os.dup(stream.fileno()))
        except soundfile.SoundFileError:
            if head.startswith((b"RIFF", b"fLaC", b"OggS", b"FORM", b"ID3")) and not shutil.which("ffmpeg"):
                raise AudioError(TRUNCATED) from None
            raise UnknownFormatError from None
        self._states_length = self.frames < _UNKNOWN_FRAMES and (
            self.format != "MP3" or b"Xing" in head or b"Info" in head
        )

    def seekable(self) -> bool:
        """Always False. Otherwise soundfile seeks after every read, which is slow in FLAC and garbles MP3."""
        return False

    def read_frames(self) -> Iterator[np.ndarray]:
        """Yield float32 blocks, (n_frames, n_channels). Raises AudioError at the end of a truncated file."""
        count = 0
        try:
            while len(block := self.read(_BLOCK_SAMPLES // self.channels, "float32", always_2d=True)):
                count += len(block)
                yield block
        except soundfile.SoundFileError:
            raise AudioError(TRUNCATED) from None
        if (self._states_length and count < self.frames) or _LOGGED_TRUNCATION.search(self.extra_info):
            raise AudioError(TRUNCATED)

"""The last few seconds of a stream's samples, from which doubtful words are cut."""

import numpy as np

from recognizer.frontend.filterbank import FRAME_RATE

REACH = 250
"""How many frames can still be cut, counting back from the latest one that has been decoded."""
_RETAINED_SECONDS = REACH // FRAME_RATE + 2
"""This exceeds `REACH` because decoding lags behind the input."""


class AudioHistory:
    """The recent samples of one stream at `rate` Hz. Not thread-safe.

    By the time that a frame is decoded, the samples of `lookahead` more frames have come, whatever the block size.
    """

    def __init__(self, rate: int, lookahead: int) -> None:
        self.rate, self.lookahead = rate, lookahead
        self._samples = np.zeros(0, np.float32)
        self._origin = self._end = 0

    def append(self, samples: np.ndarray) -> None:
        """Add a block of any length. All of it can be cut until the next one is added."""
        held, retained = self._end - self._origin, _RETAINED_SECONDS * self.rate
        if held + len(samples) > len(self._samples):
            kept = self._samples[max(0, held - retained) : held]
            self._samples = np.concatenate([kept, np.empty(max(len(samples), retained // 2), np.float32)])
            self._origin, held = self._end - len(kept), len(kept)
        self._samples[held : held + len(samples)] = samples
        self._end += len(samples)

    def cut(self, start: int, end: int) -> np.ndarray:
        """The samples of the frames from `start` up to `end`, as far as the stream has any."""
        first, last = (min(round(frame * self.rate / FRAME_RATE), self._end) - self._origin for frame in (start, end))
        return self._samples[max(0, first) : max(0, last)]

    def resume_from(self, other: "AudioHistory", frame: int) -> None:
        """Take over another history of the same audio, whose frame `frame` is this one's first."""
        shift = round(frame * self.rate / FRAME_RATE)
        self._samples, self._origin, self._end = other._samples.copy(), other._origin - shift, other._end - shift

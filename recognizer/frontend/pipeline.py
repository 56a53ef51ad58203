"""The whole front end: samples in, descriptions out."""

import itertools

import numpy as np

from recognizer.frontend.encoder import Encoder, EncoderWeights, load_encoder
from recognizer.frontend.energy_vad import EnergyVad
from recognizer.frontend.filterbank import CHANNELS, FRAME_RATE, NARROWBAND_CHANNELS, POWER_FLOOR, Filterbank
from recognizer.frontend.layout import LOG_ENERGY, PITCH, VECTOR_SIZE
from recognizer.frontend.normalization import PEAK_WINDOW

_CATCH_UP = PEAK_WINDOW + 5


class FeatureExtractor:
    """One stream. What it says of a frame depends on the second or so before it, and on nothing earlier."""

    def __init__(self, rate: int, learnt: EncoderWeights | None = None) -> None:
        learnt = learnt or load_encoder()
        self._filterbank, self._gate, self._network = Filterbank(rate), EnergyVad(), Encoder(learnt)
        self._lookahead = self._unborn = learnt.lookahead
        """`_unborn` counts the network's first outputs, which describe frames before the stream began."""
        self._skipped = np.zeros((0, CHANNELS + 2), np.float32)
        """The last frames of a rest, which the network hears on waking: the room may have grown much quieter."""
        self._pitches = np.zeros((learnt.lookahead, 2), np.float32)
        """Of the frames that the network has yet to describe."""
        self.delay = self._filterbank.delay + learnt.lookahead / FRAME_RATE
        """Seconds of audio needed beyond the end of a frame."""

    def feed(self, samples: np.ndarray) -> np.ndarray:
        """From mono float32 samples, (frame, DESCRIPTION) descriptions."""
        return self._describe(self._filterbank.feed(samples))

    def finish(self, tail: int = 0) -> np.ndarray:
        """The frames that were waiting for what comes after the end, and `tail` frames of silence."""
        silence = np.full((self._lookahead + tail, CHANNELS + 2), POWER_FLOOR, np.float32)
        return self._describe(np.concatenate([self._filterbank.finish(), silence]))

    def _describe(self, powers: np.ndarray) -> np.ndarray:
        vectors = np.zeros((len(powers), VECTOR_SIZE), np.float32)
        for number, (start, end) in enumerate(itertools.pairwise([0, *self._gate.changes(powers), len(powers)])):
            if start < end:
                (self._rest if number % 2 else self._hear)(powers[start:end], vectors[start:end])
        pitches = np.concatenate([self._pitches, powers[:, CHANNELS:]])
        vectors[:, PITCH], self._pitches = pitches[: len(powers)], pitches[len(powers) :]
        unborn, self._unborn = self._unborn, max(0, self._unborn - len(powers))
        return vectors[unborn:]

    def _rest(self, powers: np.ndarray, vectors: np.ndarray) -> None:
        vectors[:, LOG_ENERGY] = np.log(powers[:, :NARROWBAND_CHANNELS].sum(axis=1) + 1e-14)
        self._skipped = np.concatenate([self._skipped, powers[-_CATCH_UP:]])[-_CATCH_UP:]

    def _hear(self, powers: np.ndarray, vectors: np.ndarray) -> None:
        if len(self._skipped):
            self._network.encode(self._skipped, np.empty((len(self._skipped), VECTOR_SIZE), np.float32))
            self._skipped = self._skipped[:0]
        self._network.encode(powers, vectors)


def extract(samples: np.ndarray, rate: int, learnt: EncoderWeights | None = None) -> np.ndarray:
    """The descriptions of a whole recording."""
    extractor = FeatureExtractor(rate, learnt)
    return np.concatenate([extractor.feed(samples), extractor.finish()])

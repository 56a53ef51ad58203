"""The whole front end as one streaming object: samples in, frame vectors out."""

import itertools

import numpy as np

from recognizer.frontend.encoder import Encoder, EncoderWeights, load_encoder
from recognizer.frontend.energy_vad import EnergyVad
from recognizer.frontend.filterbank import CHANNELS, FRAME_RATE, NARROWBAND_CHANNELS, POWER_FLOOR, Filterbank
from recognizer.frontend.layout import LOG_ENERGY, PITCH, VECTOR_SIZE
from recognizer.frontend.normalization import PEAK_WINDOW

_PREROLL_FRAMES = PEAK_WINDOW + 5


class FeatureExtractor:
    """Turns one stream of audio at `rate` Hz into frame vectors, 50 a second, whose columns `layout` describes.

    A vector depends on about a second of the audio before it, and not on how the audio is split into blocks. `weights`
    replaces the shipped encoder. It is not thread-safe: make one for each stream.
    """

    def __init__(self, rate: int, weights: EncoderWeights | None = None) -> None:
        weights = weights or load_encoder()
        self._filterbank = Filterbank(rate)
        self._vad = EnergyVad()
        self._encoder = Encoder(weights)
        self._lookahead = weights.lookahead
        self._warmup_frames = weights.lookahead
        """How many more encoder outputs must be dropped, because they describe frames before the stream began."""
        self._preroll = np.zeros((0, CHANNELS + 2), np.float32)
        """The last frames that the VAD skipped. The encoder is run over them when it resumes, since the room may have
        become much quieter meanwhile.
        """
        self._pitches = np.zeros((weights.lookahead, 2), np.float32)
        """The pitches of the frames for which the encoder has yet to give an output."""
        self.delay = self._filterbank.delay + weights.lookahead / FRAME_RATE
        """The seconds of audio beyond the end of a frame that are needed before it is returned."""

    def feed(self, samples: np.ndarray) -> np.ndarray:
        """Take mono float32 samples, and return the (n_frames, VECTOR_SIZE) vectors that they complete."""
        return self._vectors(self._filterbank.feed(samples))

    def finish(self, tail: int = 0) -> np.ndarray:
        """End the stream. Return the vectors that were waiting for more audio, and then `tail` frames of silence."""
        silence = np.full((self._lookahead + tail, CHANNELS + 2), POWER_FLOOR, np.float32)
        return self._vectors(np.concatenate([self._filterbank.finish(), silence]))

    def _vectors(self, powers: np.ndarray) -> np.ndarray:
        vectors = np.zeros((len(powers), VECTOR_SIZE), np.float32)
        boundaries = [0, *self._vad.changes(powers), len(powers)]
        for number, (start, end) in enumerate(itertools.pairwise(boundaries)):
            if start < end:
                process = self._skip if number % 2 else self._encode
                process(powers[start:end], vectors[start:end])
        pitches = np.concatenate([self._pitches, powers[:, CHANNELS:]])
        vectors[:, PITCH] = pitches[: len(powers)]
        self._pitches = pitches[len(powers) :]
        dropped = min(self._warmup_frames, len(powers))
        self._warmup_frames -= dropped
        return vectors[dropped:]

    def _skip(self, powers: np.ndarray, vectors: np.ndarray) -> None:
        """Leave the vectors as silence, apart from their energy, without running the encoder."""
        vectors[:, LOG_ENERGY] = np.log(powers[:, :NARROWBAND_CHANNELS].sum(axis=1) + 1e-14)
        self._preroll = np.concatenate([self._preroll, powers[-_PREROLL_FRAMES:]])[-_PREROLL_FRAMES:]

    def _encode(self, powers: np.ndarray, vectors: np.ndarray) -> None:
        if len(self._preroll):
            self._encoder.encode(self._preroll, np.empty((len(self._preroll), VECTOR_SIZE), np.float32))
            self._preroll = self._preroll[:0]
        self._encoder.encode(powers, vectors)


def extract(samples: np.ndarray, rate: int, weights: EncoderWeights | None = None) -> np.ndarray:
    """Return the (n_frames, VECTOR_SIZE) frame vectors of a whole recording of mono float32 samples."""
    extractor = FeatureExtractor(rate, weights)
    return np.concatenate([extractor.feed(samples), extractor.finish()])

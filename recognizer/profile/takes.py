"""A take before it is stored (`Recording`) and after (`Take`), and the rules for its words and its audio."""

import datetime
import hashlib
import io
import math
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from recognizer.audio.samples import MAX_RATE, Samples, check_rate
from recognizer.errors import AudioError, ProfileError
from recognizer.text import fold, printable

MAX_TAKE_SECONDS = 60
MIN_TAKE_SECONDS = 0.05
MAX_WORD_LENGTH = 100
MAX_PHRASE_WORDS = 200

_FULL_SCALE = 2**23
_WORD = re.compile(r'"([^"]+)"(?!\S)|(\S+)')


@dataclass(frozen=True)
class Take:
    """A stored recording. `id` is a hash of the audio alone: one recording with two transcripts is two takes."""

    id: str
    words: tuple[str, ...]
    """Empty for a sound to ignore."""
    origin: str
    """A file name or "microphone", for messages."""
    lesson: int | None = None
    """The number that the takes learnt from one recording share, so that they can be undone together."""
    date: datetime.date | None = field(default=None, compare=False)
    """When it was first stored. Earlier releases kept no date."""
    utterance: str | None = field(default=None, compare=False)
    """The id of the audio that a learnt take was cut from."""

    @property
    def key(self) -> tuple[str, tuple[str, ...]]:
        """What makes two takes the same take: their audio and their transcript."""
        return self.id, self.words


@dataclass(frozen=True, eq=False)
class Recording:
    """Mono float32 audio, (n_samples,) at `rate` Hz, with the fields that its `Take` will have.

    Making one raises AudioError if the audio is too short, too long or silent, or if FLAC cannot store its rate.
    """

    samples: Samples
    rate: int
    words: tuple[str, ...]
    origin: str
    lesson: int | None = None
    """It only groups and orders the recordings of one batch. The store gives each lesson a number that is free."""
    date: datetime.date | None = field(default_factory=datetime.date.today)
    utterance: str | None = None

    def __post_init__(self) -> None:
        seconds, name = len(self.samples) / check_rate(self.rate), printable(self.origin)
        if not MIN_TAKE_SECONDS <= seconds <= MAX_TAKE_SECONDS:
            limits = f"{MIN_TAKE_SECONDS} to {MAX_TAKE_SECONDS}"
            raise AudioError(f"{name}: a take cannot last {seconds:.2f} seconds; give one of {limits}")
        if self.rate > 65_535 and self.rate % 10:
            raise AudioError(f"{name}: FLAC cannot store a rate of {self.rate} Hz; resample the take to 48000")
        if np.ptp(self.samples) * _FULL_SCALE < 1:
            raise AudioError(f"{name}: the take is only digital silence; unmute the microphone and record it again")

    def as_take(self, take_id: str, words: tuple[str, ...]) -> Take:
        return Take(take_id, words, printable(self.origin), self.lesson, self.date, self.utterance)


def split_words(text: str) -> tuple[str, ...]:
    """The words of a transcript. Double quotes make one word of several."""
    words = tuple(check_word(quoted or bare) for quoted, bare in _WORD.findall(text))
    if not 1 <= len(words) <= MAX_PHRASE_WORDS:
        raise ProfileError(
            f"a take cannot have {len(words)} words; give a word, or a phrase of up to {MAX_PHRASE_WORDS}"
        )
    return words


def check_word(text: str) -> str:
    """`text` with its white space collapsed. Raises ProfileError if it cannot be a word."""
    word = " ".join(text.split())
    if not fold(word) or len(word) > MAX_WORD_LENGTH or printable(word) != word:
        raise ProfileError(f"{text[:40]!r} cannot be a word; use 1 to {MAX_WORD_LENGTH} printable characters")
    return word


def origin_of(path: Path) -> str:
    """A file's name with its folder's, which is enough to tell yes/1.wav from no/1.wav."""
    return str(Path(path.parent.name, path.name))


def encode(samples: Samples, rate: int) -> tuple[str, bytes]:
    """The id of some audio, and its FLAC file: 16-bit if that loses nothing, or else 24-bit."""
    import soundfile

    pcm, file = _to_pcm(samples), io.BytesIO()
    subtype = "PCM_24" if (pcm & 0xFFFF).any() else "PCM_16"
    # On the main thread, Ctrl-C would be raised inside soundfile's callbacks, which swallow it and garble the file.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(soundfile.write, file, pcm, rate, subtype, format="FLAC").result()
    return identify(samples, rate), file.getvalue()


def decode(flac: bytes) -> tuple[Samples, int]:
    """The samples and rate of a file that `encode` made. Raises ValueError or RuntimeError for anything else."""
    import soundfile

    def read() -> tuple[Samples, int]:
        with soundfile.SoundFile(io.BytesIO(flac)) as file:
            if file.channels != 1 or file.frames > MAX_TAKE_SECONDS * min(file.samplerate, MAX_RATE):
                raise ValueError("not a take")
            return file.read(dtype="float32"), file.samplerate

    if not flac.startswith(b"fLaC"):
        raise ValueError("not FLAC")
    with ThreadPoolExecutor(1) as thread:  # for the same reason as in `encode`
        return thread.submit(read).result()


def identify(samples: Samples, rate: int) -> str:
    """The id of some audio. It is the same after a round trip through `encode`."""
    return hashlib.sha256(b"%d:" % rate + _to_pcm(samples).astype("<i4").tobytes()).hexdigest()[:16]


def _to_pcm(samples: Samples) -> np.ndarray:
    """24-bit samples in the top of int32. Float audio beyond full scale is halved until it fits."""
    peak = float(np.abs(samples).max())
    scale = _FULL_SCALE / 2 ** math.ceil(math.log2(max(peak, 1)))
    return np.rint(samples * scale).clip(-_FULL_SCALE, _FULL_SCALE - 1).astype(np.int32) << 8

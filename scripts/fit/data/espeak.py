"""Synthetic speakers. They stand in for what nobody recorded: hundreds of words, or twenty takes of each."""

import io
import subprocess
from pathlib import Path

import numpy as np
import soundfile
import soxr

from fit.data.audio import RATE
from fit.data.speakers import Utterance

DICTIONARY = Path("/usr/share/dict/american-english")


class EspeakVoice:
    """A random English voice of eSpeak NG. It needs the program `espeak-ng`, and `DICTIONARY`."""

    def __init__(self, random: np.random.Generator) -> None:
        accent = random.choice(["en-us", "en-gb", "en-gb-scotland"])
        self._voice = f"{accent}+{random.choice(['m', 'f'])}{random.integers(1, 5)}"
        self._pitch = random.uniform(35, 65)
        self._speed = random.uniform(130, 165)
        self._random = random

    def vocabulary(self, size: int) -> list[str]:
        """Draw `size` different words of the dictionary. A small vocabulary may have only short ones."""
        longest = self._random.choice([4, 9] if size < 100 else [9])
        entries = DICTIONARY.read_text("utf-8").split()
        words = [word for word in entries if word.isascii() and word.isalpha() and word.islower()]
        return self._random.choice([word for word in words if 2 < len(word) <= longest], size, False).tolist()

    def say(self, *words: str) -> Utterance:
        """Speak some words, never quite the same way twice, and faster in a phrase than alone."""
        random = self._random
        pitch = self._pitch + random.normal(0, 7)
        speed = self._speed * random.lognormal(0.2 * (len(words) > 1), 0.1)
        text = " ".join(words) + random.choice([".", ",", "!"])
        command = ["espeak-ng", "--stdout", "-v", self._voice, "-p", f"{pitch:.0f}", "-s", f"{speed:.0f}", text]
        wav = subprocess.run(command, check=True, capture_output=True).stdout
        samples, rate = soundfile.read(io.BytesIO(wav), dtype="float32")
        samples = np.pad(soxr.resample(samples, rate * random.uniform(0.96, 1.04), RATE), 1600)
        return Utterance(words, samples + random.normal(0, 2e-4, len(samples)).astype(np.float32))

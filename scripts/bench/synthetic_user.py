"""A user who does not exist: words from flite, and pops and hisses from formulas. No two takes are the same."""

import subprocess
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

from recognizer import Grammar, Profile
from recognizer.enrollment.plan import prompts_for_grammar

RATE = 16000
NOISE_FLOOR = 3e-4
"""The room's noise, 70 dB under full scale."""
TAKES = 3


class SyntheticUser:
    """Speaks in one of flite's 16 kHz voices. `folder` is for scratch files and the profile."""

    def __init__(self, folder: Path, voice: str = "rms", seed: int = 0) -> None:
        self._folder, self._voice = folder, voice
        self.random = np.random.default_rng(seed)

    def enroll(self, grammar: Grammar) -> Profile:
        """A profile with the takes that `cwr-enroll` asks for."""
        profile = Profile(self._folder / self._voice)
        for prompt in prompts_for_grammar(grammar, (), TAKES):
            profile.enroll(text := " ".join(prompt.words), self.say(text), RATE)
        return profile

    def say(self, *parts: str | float, margin: float = 0.4) -> np.ndarray:
        """Each part is the words of one breath, "pop", "hiss", or the seconds of a pause."""
        samples = np.concatenate([self._part(part) for part in (margin, *parts, margin)])
        return (samples + self.random.normal(0, NOISE_FLOOR, len(samples))).astype(np.float32)

    def _part(self, part: str | float) -> np.ndarray:
        if not isinstance(part, str):
            return np.zeros(round(part * RATE))
        samples = self._pop() if part == "pop" else self._hiss() if part == "hiss" else self._speech(part)
        return samples * self.random.uniform(0.2, 0.5) / np.abs(samples).max()

    def _speech(self, text: str) -> np.ndarray:
        path, stretch = self._folder / "said.wav", f"duration_stretch={self.random.uniform(0.9, 1.1)}"
        subprocess.run(["flite", "-voice", self._voice, "--setf", stretch, "-t", text, "-o", path], check=True)
        samples = soundfile.read(path)[0]
        loud = np.flatnonzero(np.abs(samples) > 0.01 * np.abs(samples).max())
        return samples[loud[0] : loud[-1]]

    def _pop(self) -> np.ndarray:
        """A burst of noise, and a resonance of the mouth that rises as it dies away."""
        time = np.arange(round(0.12 * RATE)) / RATE
        hertz, decay = self.random.uniform(280, 420), self.random.uniform(0.012, 0.025)
        ring = np.sin(2 * np.pi * hertz * time * (1 + 3 * time)) * np.exp(-time / decay)
        return ring + 0.3 * self.random.normal(size=len(time)) * np.exp(-time / 0.002)

    def _hiss(self) -> np.ndarray:
        """From 0.3 to 0.6 s of noise in the band of an s."""
        length, band = round(self.random.uniform(0.3, 0.6) * RATE), (self.random.uniform(3500, 4500), 7500)
        noise = signal.sosfilt(
            signal.butter(2, band, "bandpass", fs=RATE, output="sos"), self.random.normal(size=length)
        )
        return noise * signal.windows.tukey(length, 0.3)

import numpy as np
import pytest


@pytest.fixture
def scene():
    """`scene(seconds, (start, end, amplitude), ...)` is a room's noise with a vowel at each of those times."""

    def make(seconds, *vowels, noise=0.001, rate=16000):
        time = np.arange(round(seconds * rate)) / rate
        audio = np.random.default_rng(0).normal(0, noise, len(time))
        for start, end, amplitude in vowels:
            audio += amplitude * np.sin(2 * np.pi * 440 * time) * ((start <= time) & (time < end))
        return audio.clip(-1, 1).astype(np.float32)

    return make

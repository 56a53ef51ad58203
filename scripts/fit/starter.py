"""Make the starter profile and the demo recording in templates/, with the Flite speech synthesiser."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from recognizer.audio.files import read_audio
from recognizer.profile import Profile
from recognizer.resources import CONFIG, TEMPLATES
from recognizer.syntax import Grammar

VOICE = "rms"
RATE = 16000
PROSODIES = [(0.9, 102), (1.0, 90), (1.15, 98)]
"""How slowly (as a stretch) and how high (in Hz) each of a word's three takes is spoken."""
DEMO_PROSODY = (1.05, 95)
PHRASES = [
    "lamp one off",
    "fan six on",
    "lamp eight on",
    "fan nine off",
    "heating one nine",
    "close blinds",
    "open fan",
    "zero two four six",
    "three five seven zero",
    "eight four three two",
]
DEMO = ["lamp seven on", "open blinds", "heating two one", "fan three off", "stop"]
PAUSE_SECONDS = 1.0
NOISE = 3e-4
"""No room is as silent as a synthesiser."""


def speak(text: str, stretch: float, pitch: int) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "speech.wav")
        prosody = ["--setf", f"duration_stretch={stretch}", "--setf", f"int_f0_target_mean={pitch}"]
        subprocess.run(["flite", "-voice", VOICE, *prosody, "-t", text, "-o", str(path)], check=True)
        return read_audio(path)[0]


def with_noise(samples: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return np.round((samples * 0.7 + random.normal(0, NOISE, len(samples))) * 32767).astype(np.int16)


def main() -> None:
    random = np.random.default_rng(0)
    grammars = map(Grammar.load, sorted((CONFIG / "grammars").glob("*.jsgf")))
    words = dict.fromkeys(word for grammar in grammars for word in grammar.words)
    takes = [(word, prosody) for word in words for prosody in PROSODIES]
    takes += [(phrase, PROSODIES[index % len(PROSODIES)]) for index, phrase in enumerate(PHRASES)]

    shutil.rmtree(TEMPLATES / "starter", ignore_errors=True)
    profile = Profile(TEMPLATES / "starter")
    for text, prosody in takes:
        profile.enroll(text, with_noise(speak(text, *prosody), random), RATE)
    (profile.path / "profile.lock").unlink(missing_ok=True)

    pause = np.zeros(round(PAUSE_SECONDS * RATE))
    pieces = [piece for phrase in DEMO for piece in (speak(phrase, *DEMO_PROSODY), pause)]
    soundfile.write(TEMPLATES / "demo.flac", with_noise(np.concatenate([pause, *pieces]), random), RATE)
    (TEMPLATES / "demo.txt").write_text("".join(f"{phrase}\n" for phrase in DEMO), encoding="utf-8")


if __name__ == "__main__":
    main()

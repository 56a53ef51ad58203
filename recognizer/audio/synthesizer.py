"""Turning text into samples with the system's own speech synthesizer."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from recognizer.audio.files import read_audio
from recognizer.audio.samples import Samples
from recognizer.errors import AudioError

MAX_SECONDS = 600
_TIMEOUT_SECONDS = 10.0
_MARKUP = re.compile(r"(?<=\[)(?=\[)|\x01")
"""Synthesizers take what follows `[[` for phonemes or commands, and eSpeak also what follows that control character."""
_POWERSHELL = (
    "Add-Type -AssemblyName System.Speech; $voice = New-Object System.Speech.Synthesis.SpeechSynthesizer; "
    "$voice.SetOutputToWaveFile($env:CWR_SPEECH); $voice.Speak([IO.File]::ReadAllText($env:CWR_TEXT)); $voice.Dispose()"
)


def find_synthesizer() -> str:
    """The synthesizer's program. Raises AudioError if there is none."""
    names = {"darwin": ("say",), "win32": ("powershell",)}.get(sys.platform, ("espeak-ng", "espeak"))
    if program := next(filter(None, map(shutil.which, names)), None):
        return program
    raise AudioError(f"speaking needs the program {names[0]}; install it (Debian: apt install espeak-ng)")


def synthesize(text: str, language: str) -> tuple[Samples, int]:
    """Mono float32 samples of `text`, and their rate. macOS and Windows use the system's voice for any `language`.

    The text is handed over in a file, so that none of it can be taken for an option or for code.
    """
    program, voice = find_synthesizer(), language.lower().replace("_", "-").partition(".")[0]
    with tempfile.TemporaryDirectory(prefix="cwr") as folder:
        source, speech = Path(folder, "text.txt"), Path(folder, "speech.wav")
        source.write_text(_MARKUP.sub(" ", text), encoding="utf-8", errors="replace")
        arguments = {
            "darwin": ["--data-format=LEI16@22050", "-f", str(source), "-o", str(speech)],
            "win32": ["-NoProfile", "-Command", _POWERSHELL],
        }.get(
            sys.platform,
            ["-v", voice, "-f", str(source), "-w", str(speech)],
        )
        try:
            subprocess.run(
                [program, *arguments],
                env=os.environ | {"CWR_TEXT": str(source), "CWR_SPEECH": str(speech)},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_TIMEOUT_SECONDS,
                check=True,
            )
        except (OSError, subprocess.SubprocessError):
            raise AudioError(f"{program} could not speak; check that it has a voice for {language!r}") from None
        return read_audio(speech, MAX_SECONDS)

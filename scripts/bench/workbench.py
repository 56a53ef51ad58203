"""What the rows of speed.py share: one speaker's digits, enrolled, and recordings of them."""

import compileall
import socket
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

import recognizer
from bench.corpus import DIGIT_GRAMMAR, pcm16, splice
from recognizer.second_pass.weights import fetched_folder

HERE = Path(__file__).parent
CWR = (sys.executable, "-m", "recognizer")
RATE = 16000
FIRST_PASS = ("--second-pass", "off")
SECOND_PASS = ("--second-pass", str(fetched_folder()))
"""Given after the flags of a `Workbench`, it takes the place of their `FIRST_PASS`."""


class Row(NamedTuple):
    """One row of the speed table."""

    what: str
    measured: str
    result: str


def free_port() -> int:
    """Return a TCP port on loopback that is not in use."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Workbench:
    """Enrolls one speaker of digits-en in the scratch `folder`, and holds their test speech as 16 kHz samples."""

    def __init__(self, corpora: Path, folder: Path) -> None:
        compileall.compile_dir(Path(recognizer.__file__).parent, quiet=1)  # as pip does for the rivals
        self.corpora, self.folder = corpora, folder
        speaker = corpora / "digits-en" / "jackson"
        stream = splice(speaker)
        self.samples = pcm16(stream.samples, stream.rate)
        self.ends = (np.loadtxt(speaker / "ends.txt") + stream.starts[:, None]).ravel()
        """The second at which each word of `samples` truly ends."""
        (grammar := folder / "digits.jsgf").write_text(DIGIT_GRAMMAR)
        self.profile = folder / "digits"
        profile = ("--profile", str(self.profile))
        subprocess.run([*CWR, "enroll", *profile, "--from", speaker / "enroll.tsv"], check=True, capture_output=True)
        self.flags = (*profile, "--grammar", str(grammar), *FIRST_PASS)
        self.listen = (*CWR, "listen", *self.flags)

    def recording(self, seconds: int) -> Path:
        """Write a WAV file that repeats the test speech for `seconds`, and return its path."""
        soundfile.write(path := self.folder / f"{seconds}.wav", np.resize(self.samples, seconds * RATE), RATE)
        return path

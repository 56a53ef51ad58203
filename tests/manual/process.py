"""What runs in the process of one example: cwr's own entry point or a Python program, with a synthetic user."""

import functools
import os
import sys
import tempfile
import time
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
from bench.synthetic_user import NOISE_FLOOR, RATE, SyntheticUser

from recognizer.audio import microphone
from recognizer.enrollment import prompter
from recognizer.live import sources

PROGRAMS = {point.name: point.load() for point in entry_points(group="console_scripts") if point.name[:3] == "cwr"}
BLOCK, PACE = RATE // 10, 3
LONG_ENROLLMENT = 100


class User(SyntheticUser):
    """Always says a text at the same pace, which spares the synthesizer."""

    def __init__(self, folder):
        super().__init__(folder)
        self._speech = functools.cache(lambda text: SyntheticUser(folder)._speech(text))


class Microphone:
    """Stands in for the device, since enrolling in real time would take a quarter of an hour.

    The user answers each prompt at once. Otherwise they repeat the `refrain`, at `PACE` times real time.
    """

    name = description = "default"
    rate, skipped = RATE, 0.0
    user, refrain, unsaid = None, "", np.zeros(0, np.float32)

    def __init__(self, *_):
        pass

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def drain(self):
        pass

    def read(self, _count=1):
        if self.refrain:
            time.sleep(BLOCK / RATE / PACE)
            if not len(self.unsaid):
                Microphone.unsaid = self.user.say(self.refrain, 1.0)
        block, Microphone.unsaid = np.split(self.unsaid, [BLOCK])
        return np.append(block, self.user.random.normal(0, NOISE_FLOOR, BLOCK - len(block))).astype(np.float32)


class Prompter(prompter.TerminalPrompter):
    """Has the user answer each prompt. In a long enrollment they say each word once, and press `s` to skip the rest."""

    def __init__(self, _keys):
        super().__init__(None)
        self._said, self._presses = set(), []

    def prompt(self, number, total, text):
        super().prompt(number, total, text)
        words = text.partition(": ")[2]
        if total > LONG_ENROLLMENT and self._said.issuperset(words.split()):
            self._presses.append("s")
        else:
            self._said.update(words.split())
            Microphone.unsaid = Microphone.user.say(words, margin=0.1)

    def key(self, _seconds=0):
        return self._presses.pop() if self._presses else ""


def run(words, refrain, folder, environment, output):
    """Run a command of cwr's, or `["python", code]`. Its stdout and stderr go to the file `output`."""
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor in (1, 2):
        os.dup2(os.open(output, os.O_WRONLY | os.O_APPEND), descriptor)
    sys.stdout.reconfigure(line_buffering=True)
    microphone.Microphone = sources.Microphone = Microphone
    prompter.TerminalPrompter = Prompter
    Microphone.user, Microphone.refrain = User(Path(tempfile.mkdtemp(dir=Path(output).parent))), refrain
    sys.argv = words
    sys.exit(exec(words[1], {}) if words[0] == "python" else PROGRAMS[words[0]]())

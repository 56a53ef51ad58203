"""List the microphones.

Give --device a number from the first column, or part of a name. The system's default is marked with *.
"""

import argparse

from recognizer.errors import AudioError
from recognizer.text import printable


def configure(parser: argparse.ArgumentParser) -> None:
    """There are no flags."""


def run(args: argparse.Namespace) -> int:
    from recognizer.audio.microphone import list_devices

    devices = list_devices()
    if not devices:
        raise AudioError("there is no microphone; plug one in")
    for device in devices:
        print(f"{device.number:3} {'*' if device.default else ' '} {printable(device.name)} ({device.rate} Hz)")
    return 0

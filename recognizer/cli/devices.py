"""List the microphones.

Give --device a number from the first column, or part of a name. The system's default is marked with *.
"""

import argparse

from recognizer.errors import AudioError
from recognizer.text import counted, printable


def configure(parser: argparse.ArgumentParser) -> None:
    """There are no flags."""


def run(args: argparse.Namespace) -> int:
    from recognizer.audio import pulse
    from recognizer.audio.devices import list_devices

    with pulse.connect() as server:
        devices = list_devices(server)
    if not devices:
        raise AudioError("there is no microphone; plug one in")
    for device in devices:
        detail = f"{device.rate} Hz"
        if source := device.source:
            detail = "what the computer plays" if source.monitor else counted(source.channels, "channel")
        print(f"{device.number:3} {'*' if device.default else ' '} {printable(device.name)} ({detail})")
    return 0

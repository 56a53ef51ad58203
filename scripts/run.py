"""`make run`: listen to the microphone, after enrolling a few words if need be; or say why not, and run the demo."""

import os
import subprocess
import sys

from recognizer.audio.microphone import Microphone
from recognizer.errors import CwrError
from recognizer.profile import Profile
from recognizer.second_pass.download import fetch, is_fetched
from recognizer.second_pass.weights import fetched_folder

CWR = [sys.executable, "-m", "recognizer"]
FIRST_WORDS = ["yes", "no", "left", "right", "stop"]


def obstacle() -> str | None:
    """Return the reason why cwr cannot listen to the user, or None if it can."""
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        return "there is no terminal to prompt you on"
    try:
        with Microphone() as microphone:
            microphone.read()
    except CwrError as error:
        return str(error)
    return None


def fetch_model() -> None:
    """Get the model of the second pass if it is missing or damaged. cwr works without it, so a failure is one line."""
    if not is_fetched(folder := fetched_folder()):
        try:
            fetch(folder)
        except CwrError as error:
            print(f"cwr: going on without the second pass: {error}", file=sys.stderr, flush=True)


def main() -> None:
    fetch_model()
    if why := obstacle():
        print(f"cwr: running the demo, because {why}", file=sys.stderr, flush=True)
        os.execv(sys.executable, [*CWR, "demo"])
    if not Profile().words and (status := subprocess.call([*CWR, "enroll", *FIRST_WORDS])):
        sys.exit(status)
    words = " ".join(Profile().words)
    print(f"cwr: say any of these, in any order; Ctrl-C stops: {words}", file=sys.stderr, flush=True)
    os.execv(sys.executable, [*CWR, "listen"])


if __name__ == "__main__":
    try:
        main()
    except CwrError as error:
        print(f"cwr: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)

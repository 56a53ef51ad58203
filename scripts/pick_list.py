"""Work through a pick list by voice: python pick_list.py LIST.csv DONE.csv [PROFILE [RECORDING]]

LIST.csv has the columns location, check and quantity. Each location is spoken. Answer with the check digits on its
label, and then with the quantity that you took, both digit by digit. Started again, it goes on where it stopped.
"""

import csv
import os
import sys
from pathlib import Path

from recognizer import CwrError, Grammar, Profile, Recognizer, Session

DIGITS = Grammar("public <digits> = (<0-9> {digit})+;")


def ask_digits(session: Session, prompt: str) -> str:
    """Repeat the prompt until it is answered."""
    while not (answer := session.ask(DIGITS, timeout=15, prompt=prompt)):
        pass
    return "".join(map(str, answer.repeated["digit"] if answer.repeated else [answer.slots["digit"]]))


def pick(session: Session, location: str, check: str, quantity: str) -> int:
    """Guide one pick, and return how many were taken. A quantity other than the one asked for must be said twice."""
    prompt = f"Go to {location}"
    while int(ask_digits(session, prompt)) != int(check):  # a spreadsheet drops the zero of 07
        prompt = f"Wrong place. Go to {location}"
    expected, prompt = int(quantity), f"Take {quantity}"
    while (taken := int(ask_digits(session, prompt))) not in (expected, int(quantity)):
        expected, prompt = taken, f"{taken} and not {quantity}? Say it again"
    return taken


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def main(pick_list: str, done_list: str, profile: str | None = None, recording: str | None = None) -> None:
    with (
        Recognizer(Profile(profile), DIGITS).listen(recording) as session,
        Path(done_list).open("a", newline="", encoding="utf-8") as done,
    ):
        writer = csv.writer(done)
        if not done.tell():
            writer.writerow(["location", "quantity", "picked"])
        for row in read_rows(Path(pick_list))[len(read_rows(Path(done_list))) :]:
            taken = pick(session, row["location"], row["check"], row["quantity"])
            writer.writerow([row["location"], row["quantity"], taken])
            done.flush()
            os.fsync(done.fileno())
        session.speak("The list is done")


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4, 5):
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except (EOFError, KeyboardInterrupt):
        sys.exit("stopped before the end of the list; run it again to go on")
    except (CwrError, OSError) as error:
        sys.exit(str(error))

"""Work through a pick list by voice: python pick_list.py LIST.csv DONE.csv [PROFILE [RECORDING]]

LIST.csv has the columns location, check and quantity. Each location is spoken. Answer with the check digits on its
label, and then with the quantity that you took, both digit by digit. You can also say "repeat", "skip" and "back", if
you have enrolled those words. Started again, it goes on where it stopped.
"""

import codecs
import csv
import io
import os
import sys
from pathlib import Path
from typing import NamedTuple

from recognizer import CwrError, Grammar, Profile, Recognizer, Rejected, Session

CONTROLS = ("repeat", "skip", "back")


class Pick(NamedTuple):
    location: str
    check: str
    quantity: str
    """It may be blank, and so may `check`."""


class Interruption(Exception):
    """The picker has said "skip" or "back"."""


def ask_number(session: Session, prompt: str) -> int:
    """Repeat the prompt until it is answered."""

    def on_refusal(refusal: Rejected) -> None:
        if refusal.text:
            session.speak("Again, please")

    while True:
        answer = session.grammar and session.ask(session.grammar, timeout=15, prompt=prompt, on_refusal=on_refusal)
        if answer and answer.rule == "digits":
            return int("".join(map(str, answer.repeated["digit"] if answer.repeated else [answer.slots["digit"]])))
        if answer and answer.text.casefold() != "repeat":
            raise Interruption(answer.text.casefold())


def guide(session: Session, pick: Pick) -> int:
    """Guide one pick, and return how many were taken. A quantity other than the one asked for must be said twice."""
    prompt = f"Go to {pick.location}"
    while pick.check and ask_number(session, prompt) != int(pick.check):  # a spreadsheet drops the zero of 07
        prompt = f"Wrong place. Go to {pick.location}"
    wanted = said = int(pick.quantity) if pick.quantity else None
    prompt = ("" if pick.check else f"{prompt}. ") + (f"Take {wanted}" if pick.quantity else "How many?")
    while (taken := ask_number(session, prompt)) not in (wanted, said):
        said, prompt = taken, f"{taken}? Say it again"
    return taken


def read_table(path: Path) -> tuple[list[list[str]], str]:
    """The rows of a CSV file as a spreadsheet may have saved it, and its separator."""
    data = path.read_bytes()
    try:
        text = data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
        separator = max(",;\t", key=text.strip().partition("\n")[0].count)
        rows = [[cell.strip() for cell in row] for row in csv.reader(io.StringIO(text, None), delimiter=separator)]
    except (UnicodeError, csv.Error):
        sys.exit(f"{path} cannot be read; save it as CSV UTF-8")
    return [row for row in rows if any(row)], separator


def read_picks(path: Path) -> list[Pick]:
    header, *rows = read_table(path)[0] or [[]]
    titles = [title.casefold() for title in header]
    if missing := [name for name in Pick._fields if name not in titles]:
        sys.exit(f"{path} has no column {missing[0]!r}; its first line must name location, check and quantity")
    picks = [Pick(*(dict(zip(titles, row, strict=False)).get(name, "") for name in Pick._fields)) for row in rows]
    for pick in picks:
        if not all(cell.isdecimal() for cell in (pick.check, pick.quantity) if cell):
            sys.exit(f"{path}: the check or quantity of {pick.location!r} is no whole number; correct it")
    return picks


def cells_of(pick: Pick) -> list[str]:
    """A location gets an apostrophe if a spreadsheet would take it for a formula."""
    return ["'" * pick.location.startswith(tuple("=+-@")) + pick.location, pick.quantity]


def count_done(picks: list[Pick], results: list[list[str]], is_new_list: bool) -> int:
    """How many picks the last results are for. A list that is newer than the results must account for them all."""
    done, wanted = [row[:2] for row in results], [cells_of(pick) for pick in picks]
    counts = [len(done)] if is_new_list else range(len(done), 0, -1)
    return next((count for count in counts if done[-count:] == wanted[:count]), 0)


def save(rows: list[list[str]], separator: str, path: Path) -> None:
    """Replace the file in one step, so that a crash loses nothing."""
    with (new := path.with_name(f"{path.name}.new")).open("w", newline="", encoding="utf-8-sig") as file:
        csv.writer(file, delimiter=separator).writerows(rows)
        file.flush()
        os.fsync(file.fileno())
    new.replace(path)


def grammar_for(profile: Profile) -> Grammar:
    controls = [word for word in CONTROLS if word in map(str.casefold, profile.words)]
    if lacking := [word for word in CONTROLS if word not in controls]:
        print(f"to be able to say them, enroll: {' '.join(lacking)}", file=sys.stderr)
    return Grammar("public <digits> = (<0-9> {digit})+;" + "".join(f"public <{word}> = {word};" for word in controls))


def main(list_path: Path, done_path: Path, profile: Profile, recording: str | None) -> None:
    picks, resumed = read_picks(list_path), done_path.exists()
    rows, separator = read_table(done_path) if resumed else ([], ",")
    rows = rows or [["location", "quantity", "picked"]]
    place = count_done(picks, rows[1:], resumed and list_path.stat().st_mtime > done_path.stat().st_mtime)
    print(f"{place} of {len(picks)} picks are done", file=sys.stderr)
    with Recognizer(profile, grammar_for(profile)).listen(recording) as session:
        while place < len(picks):
            try:
                picked = str(guide(session, picks[place]))
            except Interruption as interruption:
                picked = str(interruption)
            if picked != "back":
                rows, place = [*rows, [*cells_of(picks[place]), picked.replace("skip", "")]], place + 1
            elif place:
                rows, place = rows[:-1], place - 1
            save(rows, separator, done_path)
        session.speak("The list is done")


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4, 5):
        sys.exit(__doc__)
    list_name, done_name, profile_name, recording_name = *sys.argv[1:], *[""] * (5 - len(sys.argv))
    try:
        main(Path(list_name), Path(done_name), Profile(profile_name or None), recording_name or None)
    except (EOFError, KeyboardInterrupt):
        sys.exit("stopped before the end of the list; run it again to go on")
    except (CwrError, OSError) as error:
        sys.exit(str(error))

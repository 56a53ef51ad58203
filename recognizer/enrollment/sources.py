"""Turns the arguments of `cwr-enroll --from` into a list of audio segments with their transcripts."""

import logging
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from recognizer.errors import ProfileError
from recognizer.profile.folders import is_recording
from recognizer.profile.manifest import MAX_BYTES, read_manifest, recordings_in
from recognizer.profile.takes import split_words
from recognizer.text import printable, read_text
from recognizer.text.codepages import Hints

_LABEL = re.compile(r"(\d+[.,]\d+)\t(\d+[.,]\d+)(?:\t(.*))?")

log = logging.getLogger(__name__)


class Piece(NamedTuple):
    """An audio file, or a part of one, and the words that are said in it."""

    path: Path
    words: tuple[str, ...]
    span: tuple[float, float] | None = None
    """The start and end in seconds, or None for the whole file."""


def pieces_of(paths: Sequence[Path], words: tuple[str, ...] | None, hints: Hints) -> list[Piece]:
    """List what to enroll from some audio files, folders, manifests and Audacity label files.

    `words` is the transcript of every recording. If it is None, each transcript comes from a manifest, a file's name or
    a label. `hints` help to guess the encoding of a text file that is not Unicode.
    """
    sounds, labels = [path for path in paths if is_recording(path)], [path for path in paths if _holds_labels(path)]
    if len(paths) == 2 and len(sounds) == len(labels) == 1:
        return list(_labelled(sounds[0], labels[0], words, hints))
    pieces: list[Piece] = []
    for path in paths:
        if path in labels:
            beside = [file for file in path.parent.iterdir() if file.stem == path.stem and is_recording(file)]
            if not beside:
                raise ProfileError(
                    f"{printable(str(path))} holds labels; give their recording too: --from AUDIO LABELS"
                )
            listed = [] if beside[0] in sounds else [Piece(beside[0], ())]
        elif words is not None or (path in sounds and _holds_labels(path.with_suffix(".txt"))):
            listed = [Piece(file, words or ()) for file in recordings_in(path, hints)]
        else:
            listed = [Piece(*entry) for entry in read_manifest(path, hints)]
        for piece in listed:
            own = path if path in labels else piece.path.with_suffix(".txt")
            pieces += _labelled(piece.path, own, words, hints) if _holds_labels(own) else [piece]
    return pieces


def _holds_labels(path: Path) -> bool:
    try:
        if path.suffix.lower() != ".txt" or not path.is_file():
            return False
        with path.open("rb") as file:
            return bool(_LABEL.match(file.read(200).replace(b"\0", b"").decode("ascii", "ignore")))
    except (OSError, ValueError):
        return False


def _labelled(recording: Path, labels: Path, words: tuple[str, ...] | None, hints: Hints) -> Iterator[Piece]:
    """Read Audacity's labels, each a start, an end and a text. Lines with a backslash first hold frequencies."""
    for number, line in enumerate(read_text(labels, ProfileError, MAX_BYTES, hints=hints).split("\n"), 1):
        where = f"{printable(str(labels))}:{number}"
        if not line.strip() or line.startswith("\\"):
            continue
        if not (label := _LABEL.fullmatch(line)):
            raise ProfileError(f"{where}: this is no label; export the labels from Audacity again")
        start, end = (float(time.replace(",", ".")) for time in label.group(1, 2))
        if end <= start:
            log.warning("%s: passed over, as it marks a point; select the whole take before labelling it", where)
        elif words is None and not (label[3] or "").strip():
            raise ProfileError(f"{where}: the label is empty; type the words into it, or give them: WORD --from ...")
        else:
            yield Piece(recording, split_words(label[3]) if words is None else words, (start, end))

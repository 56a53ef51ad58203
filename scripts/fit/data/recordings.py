"""The catalogue of the training folder: each recording of speech, with its speaker and transcript.

templates/README.md credits the corpora, and docs/training.md says how the folder is laid out.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

TRANSCRIBED = ("voices", "words", "census", "strings")
"""The corpora with transcripts. The first two hold lone words, `census` fluent speech, and `strings` both."""
UNTRANSCRIBED = ("books", "languages", "learners", "read-speech")
"""The corpora of read speech."""


class Recording(NamedTuple):
    """One audio file of speech."""

    corpus: str
    path: str
    """The file, relative to the training folder."""
    speaker: str
    """`languages` names no speakers, so there it is the language. The two authors of `strings` count as one."""
    text: str = ""
    """The words, separated by spaces, or nothing if there is no transcript."""


def list_recordings(training: Path, corpora: Iterable[str]) -> list[Recording]:
    """List the recordings of some corpora without reading their audio. Each speaker's come together, in order."""
    recordings = (recording for corpus in corpora for recording in _recordings_of(training, corpus))
    return sorted(recordings, key=lambda recording: (recording.corpus, recording.speaker))


def _recordings_of(training: Path, corpus: str) -> Iterator[Recording]:
    if corpus in ("voices", "census", "strings"):
        for table in sorted((training / corpus).rglob("*.tsv")):
            for line in table.read_text("utf-8").splitlines():
                name, text = line.split("\t")
                speaker = name.split("-")[1] if corpus == "census" else table.parent.name
                yield Recording(corpus, (table.parent / name).relative_to(training).as_posix(), speaker, text)
    else:
        for path in sorted((training / corpus).glob("*.opus")):
            yield Recording(corpus, f"{corpus}/{path.name}", *_speaker_and_text(corpus, path.name))


def _speaker_and_text(corpus: str, name: str) -> tuple[str, str]:
    if corpus == "words":
        word, speaker = name.split("_")[0].split("-")
        return speaker, word
    if corpus == "learners":
        return name[1:5], ""
    return name.split("_" if corpus == "languages" else "-")[0], ""

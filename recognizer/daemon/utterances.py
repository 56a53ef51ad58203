"""What was said last, for `confirm` and `correct`. The audio is kept in memory only."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from recognizer.errors import CwrError
from recognizer.events import Event, Phrase, Rejected, Word

KEEP_SECONDS = 60
MARGIN_SECONDS = 0.3
MAX_NOISE_SECONDS = 0.6
"""Rejected sound in which no word was made out is taken for a cough or a knock, unless it lasts longer than this."""


@dataclass(frozen=True)
class Utterance:
    """A span of the stream in seconds, and the words that were heard in it."""

    start: float
    end: float
    text: str
    refused: bool = False
    """Whether it led to no phrase. Its `text` is then empty, unless it was a whole command that was only in doubt."""


class UtteranceBuffer:
    """Keeps the last minute of audio, and follows the events to know where the last utterance lies in it.

    The decoding thread calls `begin` and `keep`, the delivery thread calls `note`, and any thread may call `last`.
    """

    def __init__(self) -> None:
        self._blocks: deque[tuple[float, int, np.ndarray]] = deque()
        self._last: Utterance | None = None

    def begin(self) -> None:
        """Drop the audio so far: what follows does not join on to it."""
        self._blocks.clear()
        self._last = None

    def keep(self, time: float, rate: int, block: np.ndarray) -> None:
        """Add a block of mono samples at `rate` Hz, which starts `time` seconds into the stream."""
        self._blocks.append((time, rate, block))
        while len(self._blocks) > 1 and self._blocks[1][0] < time - KEEP_SECONDS:
            self._blocks.popleft()

    def note(self, event: Event, pause: float | None) -> None:
        """Follow phrases, accepted or refused. Given a `pause` in seconds, follow runs of sound that it separates."""
        if isinstance(event, Phrase):
            self._last = Utterance(event.start, event.end, event.text)
        elif isinstance(event, Rejected) and pause is None:
            self._note_refusal(event)
        elif isinstance(event, Word | Rejected) and pause is not None:
            last = self._last
            if last is None or event.start - last.end >= pause or event.end - last.start > KEEP_SECONDS:
                last = Utterance(event.start, event.end, "")
            text = f"{last.text} {event.word}".lstrip() if isinstance(event, Word) else last.text
            self._last = Utterance(last.start, event.end, text)

    def last(self) -> tuple[Utterance, np.ndarray, int]:
        """The last utterance, its audio with a margin at each end, and the audio's rate."""
        last, blocks = self._last, self._blocks.copy()
        if last is None or not blocks or blocks[0][0] > last.start:
            raise CwrError(f"nothing new was heard in the last {KEEP_SECONDS} s; say the phrase, then try again")
        pieces = []
        for time, rate, block in blocks:
            first, stop = last.start - MARGIN_SECONDS - time, last.end + MARGIN_SECONDS - time
            pieces.append(block[max(round(first * rate), 0) : max(round(stop * rate), 0)])
        return last, np.concatenate(pieces), rate

    def forget(self, utterance: Utterance) -> None:
        """Drop an utterance that has been learnt, so that it is not learnt twice."""
        if self._last is utterance:
            self._last = None

    def _note_refusal(self, event: Rejected) -> None:
        last = self._last
        if last and event.start - last.end < MARGIN_SECONDS:
            if last.refused:  # otherwise it trails a phrase that was accepted, as "please" does
                self._last = Utterance(min(last.start, event.start), max(last.end, event.end), "", refused=True)
        elif event.text or event.nearest or event.end - event.start > MAX_NOISE_SECONDS:
            text = event.text if event.reason == "uncertain" else ""
            self._last = Utterance(event.start, event.end, text, refused=True)

"""Scoring a recognizer on recordings whose words are known: by the whole command, and then by the word."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

import jiwer
import numpy as np

from recognizer.events import Event, Phrase, Rejected, State, Word
from recognizer.text import fold

Outcome = Literal["right", "refused", "wrong"]
_BANDS = (0.0, 0.5, 0.8, 0.95, 1.0)
_MOST_CONFUSIONS = 15


def spoken_phrases(events: Iterable[Event]) -> list[str]:
    """The texts of the accepted phrases in the order said, with those that only woke cwr or wait to be confirmed."""
    texts, unconfirmed = [], None
    for event in events:
        if isinstance(event, State) and event.state != "mode":
            texts += [event.text] * (event.state != "cancelled")
            unconfirmed = event.text if event.state == "confirming" else None
        elif isinstance(event, Phrase):
            texts += [event.text] * (event.text != unconfirmed)
            unconfirmed = None
    return texts


def command_outcome(said: Sequence[str], heard: Sequence[str], one_command: bool) -> Outcome:
    """Compare a recording's words with the texts of the commands that were acted on.

    It is wrong if any command was not said, and refused if there was none. Unless the words are `one_command`, they
    may be several, and it is also refused if only some of those came.
    """
    rest, texts = f" {fold(' '.join(said))} ", [fold(text) for text in heard]
    if texts == [rest.strip()] or (not one_command and " ".join(texts) == rest.strip()):
        return "right"
    for text in texts:
        if one_command or f" {text} " not in rest:
            return "wrong"
        rest = " " + rest.partition(f" {text} ")[2]
    return "refused"


def command_report(outcomes: Sequence[Outcome], events: Sequence[Event]) -> Iterator[str]:
    """The lines on whole commands. `events` are those of all the recordings."""
    shares = (f"{outcomes.count(name) / len(outcomes):.1%} {name}" for name in ("right", "refused", "wrong"))
    yield f"commands      {', '.join(shares)}, of {len(outcomes)} recordings"
    if reasons := Counter(event.reason for event in events if isinstance(event, Rejected)):
        yield "rejections    " + ", ".join(f"{count} {reason}" for reason, count in reasons.most_common())


class Result(NamedTuple):
    """The words of one recording, and the word events that it gave."""

    said: Sequence[str]
    heard: Sequence[Word]

    def pairs(self) -> Iterator[tuple[str | None, Word | None]]:
        """The words said, aligned with those heard. None stands opposite an insertion or a deletion."""
        said, heard = (" ".join(fold(word).replace(" ", "_") for word in row) for row in (self.said, self._words))
        for chunk in jiwer.process_words(said, heard).alignments[0]:
            yield from itertools.zip_longest(
                self.said[chunk.ref_start_idx : chunk.ref_end_idx], self.heard[chunk.hyp_start_idx : chunk.hyp_end_idx]
            )

    @property
    def _words(self) -> list[str]:
        return [event.word for event in self.heard]


def word_error(results: Sequence[Result]) -> float:
    """Substitutions, deletions and insertions, in percent of the words said."""
    wrong = sum(not _right(*pair) for result in results for pair in result.pairs())
    return 100 * wrong / max(1, sum(len(result.said) for result in results))


def report(results: Sequence[Result]) -> Iterator[str]:
    """The lines on words: errors, latency, error by confidence, and confusions."""
    rows = [list(result.pairs()) for result in results]
    pairs = [pair for row in rows for pair in row]
    errors = Counter((said, heard.word if heard else None) for said, heard in pairs if not _right(said, heard))
    missed, extra = (sum(count for pair, count in errors.items() if pair[side] is None) for side in (1, 0))
    yield (
        f"word error    {word_error(results):.1f}% of {sum(len(result.said) for result in results)} words: "
        f"{errors.total() - missed - extra} wrong, {missed} missed, {extra} extra"
    )
    flawed = [not all(_right(*pair) for pair in row) for row in rows]
    yield f"string error  {np.mean(flawed):.1%} of {len(rows)} recordings"
    if delays := [1000 * (heard.emitted - heard.end) for _, heard in pairs if heard]:
        median, late = np.percentile(delays, [50, 95])
        yield f"latency       median {median:.0f} ms, 95th percentile {late:.0f} ms, from the word's end as recognized"
        yield from (
            "",
            "confidence    words  wrong",
            *_bands([(heard, _right(said, heard)) for said, heard in pairs if heard]),
        )
    if errors:
        yield from ("", "times  said -> heard")
    for (said, heard), count in errors.most_common(_MOST_CONFUSIONS):
        yield f"{count:5}  {said or '(nothing)'} -> {heard or '(nothing)'}"


def _bands(words: Sequence[tuple[Word, bool]]) -> Iterator[str]:
    for low, high in itertools.pairwise(_BANDS):
        if rights := [right for word, right in words if low <= word.confidence < high or word.confidence == high == 1]:
            yield f"{low:.2f} to {high:.2f} {len(rights):6} {1 - np.mean(rights):6.1%}"


def _right(said: str | None, heard: Word | None) -> bool:
    return said is not None and heard is not None and fold(said) == fold(heard.word)

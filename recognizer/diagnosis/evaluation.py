"""Scoring a recognizer on recordings whose words are known."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import jiwer
import numpy as np

from recognizer.events import Word
from recognizer.text import fold

_BANDS = (0.0, 0.5, 0.8, 0.95, 1.0)
_MOST_CONFUSIONS = 15


class Result(NamedTuple):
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

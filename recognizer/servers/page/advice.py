"""Puts the findings of the leave-one-out check into a few sentences for the page."""

from collections import Counter
from collections.abc import Iterator, Sequence

from recognizer.diagnosis.findings import Findings
from recognizer.profile.takes import Take
from recognizer.servers.page.history import describe
from recognizer.servers.page.state import Advice, quoted
from recognizer.templating.segments import IGNORED

_MOST_CONFUSABLE = 5
"""How many troublesome words are named at once. Recording those again often settles the rest."""


def odd_takes(findings: Findings, words: Sequence[str], takes: Sequence[Take]) -> tuple[tuple[str, str], ...]:
    """Return the id of each odd take, and what is odd about it."""
    names = (*words, "")  # the last is at index IGNORED
    return tuple(
        (takes[number].id, "unlike its other takes" if label is None else f"more like {quoted([names[label]])}")
        for number, label in findings.odd.items()
    )


def advice_on(findings: Findings, words: Sequence[str], takes: Sequence[Take]) -> tuple[Advice, ...]:
    """Say which words and takes are the trouble, or else that all is well."""
    advice = list(_confusable(findings.pairs, words))
    if len(advice) > _MOST_CONFUSABLE:
        advice[_MOST_CONFUSABLE:] = [Advice("More words are easily confused. They are named once these are settled.")]
    if odd := [takes[number] for number in findings.odd]:
        advice.append(Advice(f"Odd: {describe(odd)}. Open the word below, play the take, and redo it if it is wrong."))
    if lone := tuple(words[label] for label in findings.lone):
        advice.append(Advice(f"There is only one take of {quoted(lone)}. Three are much more reliable.", lone))
    return tuple(advice) or (Advice("All is well: no take is odd, and no words are easily confused.", warning=False),)


def _confusable(pairs: Sequence[tuple[tuple[int, int], int]], words: Sequence[str]) -> Iterator[Advice]:
    """Cover the pairs greedily: name the word that is in the most pairs, drop those pairs, and repeat."""
    names = (*words, "")
    left = [pair for pair, _ in pairs]
    while left:
        label, _ = Counter(label for pair in left for label in pair if label != IGNORED).most_common(1)[0]
        others = [names[other] for pair in left if label in pair for other in pair if other != label]
        left = [pair for pair in left if label not in pair]
        record = (names[label], *filter(None, others)) if len(others) == 1 else (names[label],)
        text = f"“{names[label]}” is easily confused with {quoted(others)}. Add takes, or choose another word."
        yield Advice(text, record)

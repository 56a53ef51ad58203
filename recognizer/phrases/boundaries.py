"""Where a phrase is open to doubt if other speech comes close to it.

Speech that touches a value may be a part of that value which was misheard. Speech that touches an end at which a
longer command could have begun or gone on may be the rest of that command. Elsewhere it is harmless, as in "next
slide, please".
"""

from collections.abc import Sequence
from typing import NamedTuple

from recognizer.phrases.automaton import GrammarAutomaton
from recognizer.syntax.tags import Meaning


class OpenEnds(NamedTuple):
    """Whether the user's own speech on each side of a phrase casts doubt on it."""

    start: bool
    end: bool


def open_ends(automaton: GrammarAutomaton, labels: Sequence[int], meaning: Meaning) -> OpenEnds:
    """Look at both ends of a complete phrase."""
    prefix = automaton.follow(labels)
    return OpenEnds(
        start=_is_value(automaton, labels, meaning, 0, 1) or automaton.ends_a_longer_phrase(labels),
        end=_is_value(automaton, labels, meaning, len(labels) - 1, -1) or bool(prefix and prefix.onward),
    )


def has_open_length(automaton: GrammarAutomaton, labels: Sequence[int]) -> bool:
    """Whether a complete phrase could have had its first or last word three times, as a code of any length could."""
    longer = [*labels, labels[-1], labels[-1]], [labels[0], labels[0], *labels]
    return any((prefix := automaton.follow(one)) and prefix.complete for one in longer)


def _is_value(automaton: GrammarAutomaton, labels: Sequence[int], meaning: Meaning, place: int, inwards: int) -> bool:
    """A value is a word of a number, of a slot that can vary, or of a string such as a code's digits."""
    if labels[place] == automaton.wildcard:
        return False
    slots = (words for name, words in meaning.parts if name in automaton.variable_slots)
    if any(place in words for words in (*meaning.numbers, *slots)):
        return True
    if len(labels) == 1:
        return False
    swapped = list(labels)
    swapped[place], swapped[place + inwards] = labels[place + inwards], labels[place]
    prefix = automaton.follow(swapped)
    return bool(prefix and prefix.complete)

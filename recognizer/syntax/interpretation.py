"""What a complete phrase means, and where it is open to doubt if other speech comes close to it.

Speech that touches a value may be a part of that value which was misheard. Speech that touches an end at which a
longer command could have begun or gone on may be the rest of that command. Elsewhere it is harmless, as in "next
slide, please".
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from recognizer.syntax.automaton import GrammarAutomaton
from recognizer.syntax.tags import Meaning


class Interpretation(NamedTuple):
    rule: str
    meaning: Meaning
    semantics: Hashable
    """What two ways to say the same have in common: the rule, the slots, and the words that fill no slot."""
    is_tail: bool
    """Whether a longer phrase ends in the same words."""
    open_start: bool
    open_end: bool


def interpret(automaton: GrammarAutomaton, labels: tuple[int, ...], rules: frozenset[str]) -> Interpretation:
    """Interpret words that complete one of `rules`."""
    rule, meaning = automaton.interpret(labels, rules)
    in_slots = {place for _, words in meaning.parts for place in words}
    others = tuple([one for place, one in enumerate(labels) if place not in in_slots and one != automaton.wildcard])
    semantics = rule, others, meaning.tags, *meaning.slots.items(), *meaning.repeated.items()
    is_tail, prefix = automaton.ends_a_longer_phrase(labels), automaton.follow(labels)
    open_start = is_tail or _is_value(automaton, labels, meaning, 0, 1)
    open_end = bool(prefix and prefix.onward) or _is_value(automaton, labels, meaning, len(labels) - 1, -1)
    return Interpretation(rule, meaning, semantics, is_tail, open_start, open_end)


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

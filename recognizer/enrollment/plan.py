"""What to ask a person to say."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from recognizer.profile.store import words_of
from recognizer.profile.takes import Take, check_word
from recognizer.syntax.grammar import Grammar, compile_grammar, missing_words
from recognizer.syntax.sampling import covering_phrases
from recognizer.text import counted, fold

MAX_PHRASES = 15
MAX_PHRASE_LENGTH = 16  # words; about what fits in one breath

_WORD_PAUSE = 0.5  # seconds that end a take; a stop consonant is shorter
_PHRASE_PAUSE = 0.9
_PROMPT_SECONDS, _WORD_SECONDS = 2.0, 0.5  # to read a prompt and to pause after it, and to say a word


@dataclass(frozen=True)
class Prompt:
    """A request for one take. No words means a sound to ignore."""

    words: tuple[str, ...]

    @property
    def text(self) -> str:
        if not self.words:
            return "Make a sound to ignore, such as a cough"
        return f"{'Say fluently' if self.words[1:] else 'Say'}: {' '.join(self.words)}"

    @property
    def pause(self) -> float:
        """The seconds of quiet that end the take."""
        return _PHRASE_PAUSE if " " in " ".join(self.words) else _WORD_PAUSE


def prompts_for(transcripts: Iterable[tuple[str, ...]], takes: int, enrolled: Iterable[Take] = ()) -> list[Prompt]:
    """What brings each transcript to `takes`, or `takes` more if it has that many. They go round the transcripts."""
    counts = _counts(enrolled)
    return _rounds({words: max(0, takes - counts[_key(words)]) or takes for words in transcripts})


def prompts_for_grammar(grammar: Grammar, enrolled: tuple[Take, ...], takes: int) -> list[Prompt]:
    """The words that have too few takes, then a few phrases for those that have never been said inside one."""
    vocabulary, counts = words_of(enrolled), _counts(enrolled)
    missing = [check_word(word) for word in missing_words(grammar, vocabulary)]
    network = compile_grammar(grammar, (*vocabulary, *missing))
    fluent, used = set(words_of(take for take in enrolled if take.words[1:])), {arc.label for arc in network.arcs}
    begun = [word for word in vocabulary if word in used and word not in fluent]
    useful = (w for w in covering_phrases(network) if len(w) <= MAX_PHRASE_LENGTH and not fluent.issuperset(w))
    lone: dict[tuple[str, ...], int] = {(word,): takes - counts[_key((word,))] for word in (*missing, *begun)}
    return _rounds(lone) + prompts_for(itertools.islice(useful, MAX_PHRASES), 1)


def outlook(prompts: Sequence[Prompt]) -> str:
    """How much lies ahead."""
    seconds = sum(_PROMPT_SECONDS + _WORD_SECONDS * len(prompt.words) for prompt in prompts)
    return f"{counted(len(prompts), 'take')} to record, in about {counted(math.ceil(seconds / 60), 'minute')}."


def _rounds(wanted: Mapping[tuple[str, ...], int]) -> list[Prompt]:
    """Takes in a row come out more alike than use will be. Those that lack most begin, so a break resumes in turn."""
    rounds = range(max(wanted.values(), default=0), 0, -1)
    return [Prompt(words) for left in rounds for words, count in wanted.items() if count >= left]


def _counts(takes: Iterable[Take]) -> Counter[tuple[str, ...]]:
    return Counter(_key(take.words) for take in takes if take.words)


def _key(words: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(map(fold, words))

"""What to ask a person to say."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

from recognizer.profile.store import words_of
from recognizer.profile.takes import Take, check_word
from recognizer.syntax.grammar import Grammar, compile_grammar, missing_words
from recognizer.syntax.sampling import covering_phrases

MAX_PHRASES = 15
MAX_PHRASE_LENGTH = 16  # words; about what fits in one breath

_WORD_PAUSE = 0.5  # seconds that end a take; a stop consonant is shorter
_PHRASE_PAUSE = 0.9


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


def prompts_for(transcripts: Iterable[tuple[str, ...]], takes: int) -> list[Prompt]:
    """`takes` prompts for each transcript."""
    return [Prompt(words) for words in dict.fromkeys(transcripts) for _ in range(takes)]


def prompts_for_grammar(grammar: Grammar, enrolled: tuple[Take, ...], takes: int) -> list[Prompt]:
    """The words that are lacking, then a few phrases for those that have never been said inside one."""
    vocabulary = words_of(enrolled)
    missing = [check_word(word) for word in missing_words(grammar, vocabulary)]
    fluent = set(words_of(take for take in enrolled if take.words[1:]))
    phrases = covering_phrases(compile_grammar(grammar, (*vocabulary, *missing)))
    useful = (words for words in phrases if len(words) <= MAX_PHRASE_LENGTH and not fluent.issuperset(words))
    return prompts_for(((word,) for word in missing), takes) + prompts_for(itertools.islice(useful, MAX_PHRASES), 1)

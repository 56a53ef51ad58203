"""Plans an enrollment session: which words and phrases to prompt for, how often, and in what order."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from recognizer.profile.store import words_of
from recognizer.profile.takes import Take, check_word
from recognizer.syntax.grammar import Grammar, compile_grammar, optional_words
from recognizer.syntax.graph import GrammarGraph
from recognizer.syntax.readiness import most_useful_first
from recognizer.syntax.sampling import covering_breaths, covering_phrases
from recognizer.text import counted, fold

MAX_PHRASES = 15
MAX_BREATHS = 50
MAX_OPTIONAL_PHRASES = 5
MAX_PHRASE_LENGTH = 16  # words; about what fits in one breath

_BATCH = 4  # the fewest words that are asked for in turn
_WORD_PAUSE = 0.5  # seconds that end a take; a stop consonant is shorter
_PHRASE_PAUSE = 0.9
_PROMPT_SECONDS, _WORD_SECONDS = 2.0, 0.5  # to read a prompt and to pause after it, and to say a word


@dataclass(frozen=True)
class Prompt:
    """A request to record one take. A prompt with no words asks for a sound to ignore."""

    words: tuple[str, ...]
    optional: bool = False
    """Whether the grammar works without it."""

    @property
    def text(self) -> str:
        """The instruction that the speaker is shown."""
        if not self.words:
            return "Make a sound to ignore, such as a cough"
        return f"{'Say fluently' if self.words[1:] else 'Say'}: {' '.join(self.words)}"

    @property
    def pause(self) -> float:
        """The seconds of quiet that end the take."""
        return _PHRASE_PAUSE if " " in " ".join(self.words) else _WORD_PAUSE


def prompts_for(transcripts: Iterable[tuple[str, ...]], takes: int, enrolled: Iterable[Take] = ()) -> list[Prompt]:
    """Return the prompts that finish the present round, in which each transcript gets `takes` more takes."""
    counts = _counts(take for take in enrolled if take.lesson is None)
    had = {words: counts[_key(words)] for words in transcripts}
    goal = (min(had.values(), default=0) // takes + 1) * takes
    return _rounds({words: goal - count for words, count in had.items()})


def prompts_for_grammar(grammar: Grammar, enrolled: tuple[Take, ...], takes: int) -> list[Prompt]:
    """Return the prompts that prepare a profile for a grammar.

    First come the words that have fewer than `takes` takes: those that were begun, and then those that complete the
    most commands. A few phrases follow for the words never said inside one. If its commands are run together, breaths
    of several take their place, until each word has been in two. Last come the optional words of its numbers, such as
    "and", so that the speaker can stop before them.
    """
    vocabulary, counts = words_of(enrolled), Counter(word for take in enrolled for word in take.words)
    groups = [tuple(map(check_word, words)) for words in most_useful_first(grammar, vocabulary)]
    everything = (*vocabulary, *itertools.chain(*groups))
    graph = compile_grammar(grammar, everything)
    used, fluent = {arc.label for arc in graph.arcs}, set(words_of(take for take in enrolled if take.words[1:]))
    batches = [[word for word in vocabulary if word in used and counts[word] < takes]]
    for group in groups:
        batches += [[]] * (len(batches[-1]) >= _BATCH)
        batches[-1] += group
    lone = [prompt for batch in batches for prompt in _rounds({(word,): takes - counts[word] for word in batch})]
    short = (words for words in covering_phrases(graph) if len(words) <= MAX_PHRASE_LENGTH and words[1:])
    useful = (words for words in itertools.islice(short, MAX_PHRASES) if not fluent.issuperset(words))
    phrases = _breaths(graph, enrolled) if graph.policy.fluent else useful
    return lone + [Prompt(words) for words in phrases] + _optional_prompts(grammar, everything, takes)


def outlook(prompts: Sequence[Prompt]) -> str:
    """Tell the speaker how many takes lie ahead, about how long they will need, and which can be skipped."""
    seconds = sum(_PROMPT_SECONDS + _WORD_SECONDS * len(prompt.words) for prompt in prompts)
    text = f"{counted(len(prompts), 'take')} to record, in about {counted(math.ceil(seconds / 60), 'minute')}."
    if not (optional := [prompt.words for prompt in prompts if prompt.optional]):
        return text
    which = "All" if len(optional) == len(prompts) else f"The last {len(optional)}"
    words = ", ".join(dict.fromkeys(word for word, *rest in optional if not rest))
    return f"{text} {which} are for other ways to say numbers ({words}); skip any that you never use."


def _breaths(graph: GrammarGraph, enrolled: Iterable[Take]) -> Iterator[tuple[str, ...]]:
    said = [take.words for take in enrolled if take.words[1:]]
    uses = Counter(word for words in said for word in words)
    breaths = (words for words in covering_breaths(graph) if len(words) <= MAX_PHRASE_LENGTH)
    lacking = (words for words in itertools.islice(breaths, MAX_BREATHS) if words not in said)
    return (words for words in lacking if min(uses[word] for word in words) < 2)


def _optional_prompts(grammar: Grammar, vocabulary: Sequence[str], takes: int) -> list[Prompt]:
    """Return prompts for the optional words that `vocabulary` lacks, alone and then inside a few phrases."""
    if not (words := optional_words(grammar, vocabulary)):
        return []
    phrases = covering_phrases(compile_grammar(grammar, (*vocabulary, *words)))
    useful = (phrase for phrase in phrases if len(phrase) <= MAX_PHRASE_LENGTH and not set(words).isdisjoint(phrase))
    transcripts = [*[(word,) for word in words] * takes, *itertools.islice(useful, MAX_OPTIONAL_PHRASES)]
    return [Prompt(transcript, optional=True) for transcript in transcripts]


def _rounds(wanted: Mapping[tuple[str, ...], int]) -> list[Prompt]:
    """Order the prompts round-robin, because takes of a word in a row vary less than the word will in use.

    The transcripts that lack the most takes come first, so that an interrupted session resumes where it stopped.
    """
    rounds = range(max(wanted.values(), default=0), 0, -1)
    return [Prompt(words) for left in rounds for words, count in wanted.items() if count >= left]


def _counts(takes: Iterable[Take]) -> Counter[tuple[str, ...]]:
    return Counter(_key(take.words) for take in takes if take.words)


def _key(words: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(map(fold, words))

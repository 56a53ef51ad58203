"""What `--spot` asks for: words, and phrases whose words are spotted one by one."""

import itertools
import shlex
from collections import deque
from collections.abc import Iterable, Sequence

from recognizer.decoding.results import WordResult
from recognizer.errors import ConfigError
from recognizer.templating.model import TemplateModel
from recognizer.text import fold, printable


def labels_of(model: TemplateModel, names: Iterable[str]) -> list[tuple[int, ...]]:
    """The labels of each word or phrase to spot. A name with spaces is one word if it is enrolled as one."""
    labels = {fold(word): label for label, word in enumerate(model.words)}
    keys = {name: [fold(name)] if fold(name) in labels else fold(name).split() for name in names}
    if missing := [name for name, words in keys.items() if not labels.keys() >= set(words)]:
        raise ConfigError(
            f"cannot spot what is not enrolled: {', '.join(map(repr, missing))}; "
            f"run: {model.store.enroll_command} {printable(shlex.join(missing))}"
        )
    return list(dict.fromkeys(tuple(labels[word] for word in words) for words in keys.values()))


class Keyphrases:
    """Finds phrases, given as labels, among the words of one stream. A pause of `pause` seconds parts a phrase."""

    def __init__(self, phrases: Sequence[tuple[int, ...]], pause: float) -> None:
        self._phrases, self._pause = phrases, pause
        self._latest: deque[WordResult] = deque(maxlen=max(map(len, phrases)))

    def add(self, word: WordResult) -> list[Sequence[WordResult]]:
        """Take the next spotted word, and return the words of each phrase that it completes."""
        self._latest.append(word)
        endings = ((phrase, list(self._latest)[-len(phrase) :]) for phrase in self._phrases)
        return [words for phrase, words in endings if tuple(w.label for w in words) == phrase and self._joined(words)]

    def _joined(self, words: Sequence[WordResult]) -> bool:
        return all(after.start - before.end < self._pause for before, after in itertools.pairwise(words))

"""Reads transcripts as people type them: with any script's commas, with punctuation, and with numbers as digits."""

import re
from collections.abc import Iterable, Iterator, Sequence

from recognizer.diagnosis.findings import without_punctuation
from recognizer.errors import ProfileError
from recognizer.profile.takes import MAX_PHRASE_WORDS, check_word
from recognizer.syntax.numbers import engine_for
from recognizer.text import UNSPACED, distinct, fold

_SEPARATORS = ",;\n،؛，、；､﹐﹑፣၊՝᠂᠈߸"
_THOUSANDS = r"(?<=\d),(?=\d{3}(?!\d))"
_TOKEN = re.compile(
    rf'["“„«](?P<quoted>[^"“”„«»]+)["”“»]|(?P<separator>[{_SEPARATORS}])|'
    rf"(?P<bare>(?:[^\s{_SEPARATORS}]|{_THOUSANDS})+)",
)
_NUMBER = re.compile(r"\d{1,9}")
_JOINTS = re.compile(r"[\s\-\xad\u200b]+")
_UNSPACED = re.compile(f"[{UNSPACED}]")


class Vocabulary:
    """Maps typed text on to known `words` where it can. Text in double quotes is always one word, exactly as typed.

    `languages` are tags such as de or pt-BR, likeliest first, in which digits may be read out.
    """

    def __init__(self, words: Iterable[str], languages: Sequence[str]) -> None:
        self._known = {fold(word): word for word in distinct(words)}
        self._longest = max((len(word.split()) for word in self._known), default=1)
        self._languages = languages

    def transcripts_in(self, text: str) -> list[tuple[str, ...]]:
        """Split a list at its commas, and return the words of each item."""
        items: list[list[re.Match[str]]] = [[]]
        for token in _TOKEN.finditer(text):
            if token["separator"]:
                items.append([])
            else:
                items[-1].append(token)
        if not any(items):
            raise ProfileError("there is no word in that; type the words, with commas between")
        return list(dict.fromkeys(self._words(item) for item in items if item))

    def words_in(self, text: str) -> tuple[str, ...]:
        """Return the words of one utterance. A comma in it is only punctuation."""
        if fold(text.strip()) in self._known:
            return (self._known[fold(text.strip())],)
        return self._words([token for token in _TOKEN.finditer(text) if not token["separator"]])

    def _words(self, tokens: list[re.Match[str]]) -> tuple[str, ...]:
        words: list[str] = []
        while tokens:
            length, found = self._next_words(tokens)
            words += found
            tokens = tokens[length:]
        if not 1 <= len(words) <= MAX_PHRASE_WORDS:
            raise ProfileError(f"that has {len(words)} words; type a word, or a phrase of up to {MAX_PHRASE_WORDS}")
        return tuple(map(check_word, words))

    def _next_words(self, tokens: list[re.Match[str]]) -> tuple[int, Sequence[str]]:
        """Return how many tokens were read, and their words. The longest known word wins, as it may hold spaces."""
        if text := tokens[0]["quoted"]:
            return 1, [self._known.get(fold(text), text)]
        for length in range(min(self._longest, len(tokens)), 0, -1):
            text = " ".join(token[0] for token in tokens[:length])
            if word := self._known.get(fold(text)) or self._known.get(fold(without_punctuation(text))):
                return length, [word]
        text = re.sub(_THOUSANDS, "", without_punctuation(tokens[0][0]))
        if _NUMBER.fullmatch(text):
            return 1, self._number(text)
        return 1, (_UNSPACED.search(text) and self._segment(text)) or [text]

    def _number(self, digits: str) -> Sequence[str]:
        """Return the first reading of a number that consists of known words, or else its likeliest reading."""
        readings = list(self._readings(digits))
        known = filter(None, map(self._segment, readings))
        return next(known, None) or [word for word in _JOINTS.split(readings[0] if readings else digits) if word]

    def _readings(self, digits: str) -> Iterator[str]:
        for speller in filter(None, map(engine_for, self._languages)):
            if len(digits) == 1 or int(digits[0]):
                whole = speller.format_number(int(digits))
                yield whole.text
                yield from whole.text_by_ruleset.values()  # other genders and cases
            yield " ".join(speller.format_number(int(digit)).text for digit in digits)

    def _segment(self, text: str) -> tuple[str, ...] | None:
        """Split text into the fewest known words, whatever its own spaces and hyphens, if that can be done."""
        letters = _JOINTS.sub("", fold(text))
        known = {_JOINTS.sub("", key): word for key, word in self._known.items()}
        best: dict[int, tuple[str, ...]] = {0: ()}
        for end in range(1, len(letters) + 1):
            ways = [(*words, known[letters[start:end]]) for start, words in best.items() if letters[start:end] in known]
            if ways:
                best[end] = min(ways, key=len)
        return best.get(len(letters))

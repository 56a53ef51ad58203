"""In every language, whatever a range accepts has the right value, by the references in number_reference.py."""

import functools
import random
from collections import defaultdict

import pytest
from number_reference import LIBRARY_FAULTS, formatted, is_right, letters, lexicon, read
from unicode_rbnf import RbnfEngine

from recognizer import Grammar
from recognizer.syntax.grammar import compile_grammar
from recognizer.syntax.graph import START, Special
from recognizer.syntax.numbers.language import language_for
from recognizer.syntax.tags import DECIMAL_PLACES, Marker, meaning

LANGUAGES = RbnfEngine.get_supported_languages()
pytestmark = pytest.mark.xdist_group("numbers")  # so that each language's graph is built only once


class Range:
    """The graph of a range, with a way to follow it that knows nothing of the phrase decoder."""

    def __init__(self, language, name):
        grammar = Grammar(f"#JSGF V1.0 UTF-8 {language}; public <s> = <{name}> {{n}};")
        self.graph = compile_grammar(grammar, grammar.words)
        self.leaving = defaultdict(list)
        for arc in self.graph.arcs:
            self.leaving[arc.source].append(arc)
        self.steps = functools.cache(self._steps)

    def _steps(self, node):
        """Map each word that can come next to its marks and targets. The word "" ends the number."""
        steps = defaultdict(list, {"": [((), None)]} if node in self.graph.ends else {})
        for arc in self.leaving[node]:
            marks = arc.before + arc.after
            if arc.label is Special.NULL:
                for word, onward in self.steps(arc.target).items():
                    steps[word] += [(marks + more, target) for more, target in onward]
            else:
                steps[arc.label].append((marks, arc.target))
        return steps

    def sample(self, rng):
        """Return the words of a random path, and its value."""
        node, words, marks = START, [], []
        while node is not None:
            word = rng.choice(list(self.steps(node)))
            more, node = rng.choice(self.steps(node)[word])
            words += [word] * bool(word)
            marks += more
        places = [(0 if mark is Marker.OPEN else len(words), mark) for mark in marks]
        return words, meaning(places, words).slots["n"]

    def values(self, text, node=START):
        """Return the integers of all the ways to cut unspaced text into words."""
        return {
            sum(mark for mark in marks if isinstance(mark, int)) + rest
            for word, steps in self.steps(node).items()
            if (text.startswith(word) if word else not text)
            for marks, target in steps
            for rest in (self.values(text[len(word) :], target) if word else {0})
        }

    def disagreements(self):
        """Return the differences in value between any two paths with the same words, by walking all pairs of them."""

        def worth(marks, scale):
            total = 0
            for mark in marks:
                scale = 1 if mark is Marker.POINT else scale
                total += mark * scale if isinstance(mark, int) else 0
            return total, scale

        @functools.cache
        def differences(first, first_scale, second, second_scale):
            found = set() if first is not None else {0}
            for word in self.steps(first).keys() & self.steps(second).keys():
                for marks, target in self.steps(first)[word]:
                    for other_marks, other_target in self.steps(second)[word]:
                        (one, scale), (other, other_scale) = worth(marks, first_scale), worth(other_marks, second_scale)
                        found |= {one - other + rest for rest in differences(target, scale, other_target, other_scale)}
            return found

        return differences(START, 10**DECIMAL_PLACES, START, 10**DECIMAL_PLACES) - {0}


@functools.cache
def everything(language):
    return Range(language, f"0-{language_for(language).largest}")


@pytest.mark.parametrize("language", LANGUAGES)
def test_whatever_is_accepted_has_the_right_value(language):
    rng = random.Random(language)
    for low, high, numbers in (7, 2345, Range(language, "7-2345")), (0, 10**9, everything(language)):
        for _ in range(40):
            words, number = numbers.sample(rng)
            assert low <= number <= high and is_right(words, number, language), (words, number)


@pytest.mark.parametrize("language", sorted({*LANGUAGES} - LIBRARY_FAULTS))
def test_the_standard_spelling_of_any_number_is_accepted(language):
    rng = random.Random(language)
    for digits in [1, 2, 3, 4, 5, 6, 7, 8, 9] * 4:
        number = int("".join(rng.choices("000123456789", k=digits))) % language_for(language).largest
        text = letters(formatted(number, language).text, language)
        assert everything(language).values(text) == {number}, text


@pytest.mark.parametrize("language", LANGUAGES)
def test_no_words_have_two_values(language):
    assert not everything(language).disagreements()
    if language_for(language).point:
        assert not Range(language, "0.00-1.00").disagreements()


@pytest.mark.parametrize("seed", range(8))
def test_a_decimal_range_holds_exactly_its_numbers_with_the_digits_said(seed):
    rng = random.Random(seed)
    low, high = sorted(rng.randrange(-1500, 1500) for _ in range(2))
    numbers = Range("en", f"{low / 100:.2f}-{high / 100:.2f}")

    def paths(node):
        for word, steps in numbers.steps(node).items():
            for marks, target in steps:
                for words, more in paths(target) if word else [((), ())]:
                    yield (word, *words), marks + more

    found = set()
    for (*words, _), marks in paths(START):
        said = meaning([(0 if mark is Marker.OPEN else 1, mark) for mark in marks], words).slots["n"]
        text = " ".join(words).replace("negative", "minus").replace("oh", "zero")
        integer, point, fraction = text.removeprefix("minus").partition("point")
        digits = "".join(str(lexicon("en")[word]) for word in fraction.split())
        digits = digits[0] + digits[2] if len(digits) == 3 else digits  # "thirty eight"
        expected = float(f"{read(integer.split() or ['zero'], 'en')}.{digits}") * (-1 if "minus" in text else 1)
        assert (said, isinstance(said, float)) == (expected, bool(point)), text
        found.add(round(said * 100))
    assert found == set(range(low, high + 1))

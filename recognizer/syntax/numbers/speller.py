"""Applies a language's spelling rules to whole intervals of integers.

A rule spells a quotient and a remainder, each by further rules. Here it spells intervals of them, so the work grows
with the number of digits and not with the size of the interval.
"""

import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from recognizer.syntax.numbers.automaton import DEAD, Automaton, State, Step
from recognizer.syntax.numbers.language import Language, Operand, SpellingRule, Substitution, Text
from recognizer.text import UNSPACED

_HAN = "\u3005-\u3007\u3400-\u9fff"
_WORD_BREAK = re.compile(rf"[\s,\-\xad\u200b]+|(?<=[{_HAN}])(?=[{_HAN}])")
_FORMER_WORD_BREAK = re.compile(rf"[\s\-\xad\u200b]+|(?<=[{UNSPACED}])(?=[{UNSPACED}])(?![\u0e00-\u0eff\u3040-\u30ff])")
_LIMITS = re.compile(r"(\d+)-(\d+)")

Interval = tuple[int, int]
"""The first and last of a run of integers."""


class Style(Enum):
    """Which ways of saying a number to accept."""

    STANDARD = auto()
    """The one that the language counts with. A profile needs all of its words."""
    EVERYDAY = auto()
    """That one, and with a penalty the other genders and the colloquial forms. Their words are optional."""
    FORMER = auto()
    """The standard one, cut into the words that older profiles hold, such as "vent" and "uno" for "ventuno"."""


class _Span(NamedTuple):
    """Numbers to spell, each worth `scale`, with the letters that are written on to their two ends."""

    ruleset: str
    low: int
    high: int
    scale: int
    prefix: str = ""
    suffix: str = ""


class Speller:
    """Adds numbers to an automaton in one style. Each method returns the state that says them and goes on to `then`."""

    def __init__(self, automaton: Automaton, language: Language, style: Style) -> None:
        self.automaton = automaton
        self.language = language
        self.is_everyday = style is Style.EVERYDAY
        self._split = (_FORMER_WORD_BREAK if style is Style.FORMER else _WORD_BREAK).split
        self._stumps = frozenset() if style is Style.FORMER else language.stumps
        self._free_words = {word for text in language.samples for word in self._split(text)}
        """Words that can be said alone, even where the language writes them on to others."""
        self._spell = functools.cache(self._spell_span)

    def integers(self, low: int, high: int, scale: int, then: State) -> State:
        """Say any integer from `low` to `high` inclusive, and add it, times `scale`, to the value."""
        span = _Span(self.language.standard, low, high, scale)
        standard = self._spell(span, then)
        if not self.is_everyday:
            return standard
        others = [self._spell(span._replace(ruleset=name), then) for name in self.language.other_rulesets]
        return self._or_else(standard, [*others, self._apply(self.language.alone, span, then)])

    def counted(self, low: int, high: int, scale: int, then: State) -> State:
        """Do as `integers` does, but with neither other genders nor the forms that only a whole number takes."""
        return self._spell(_Span(self.language.standard, low, high, scale), then)

    def either(self, texts: Sequence[str], then: State) -> State:
        """Say the first of `texts`, or in the everyday style any of them."""
        first, *others = (self._words(self._split(text), then) for text in texts)
        return self._or_else(first, others)

    def _or_else(self, standard: State, others: list[State]) -> State:
        if not self.is_everyday:
            return standard
        return self.automaton.union([standard, self.automaton.add(self.automaton.union(others), penalties=1)])

    def _spell_span(self, span: _Span, then: State) -> State:
        standard = self._apply(self.language.rulesets[span.ruleset], span, then)
        if self.is_everyday and span.ruleset in self.language.cardinals:
            return self._or_else(standard, [self._apply(self.language.anywhere, span, then)])
        return standard

    def _apply(self, rules: Sequence[SpellingRule], span: _Span, then: State) -> State:
        states = []
        for rule in rules:
            if (low := max(span.low, rule.low)) <= (high := min(span.high, rule.high)):
                for pieces, addend in self._spellings(rule, span._replace(low=low, high=high)):
                    states.append(self._series([span.prefix, *pieces, span.suffix], addend * span.scale, then))
        return self.automaton.union(states)

    def _spellings(self, rule: SpellingRule, span: _Span) -> Iterator[tuple[list[str | _Span], int]]:
        """Yield each way in which a rule spells part of a span, with the amount that its own text stands for."""
        operands = [part.operand for part in rule.parts if isinstance(part, Substitution)]
        if operands.count(Operand.WHOLE) > 1:
            yield from self._agreeing(rule, span)
        elif Operand.WHOLE in operands or not operands:
            choices = [self._undivided(part, span) for part in rule.parts]
            yield from ((list(pieces), 0 if operands else span.low) for pieces in itertools.product(*choices))
        else:
            for quotients, remainders in blocks(span.low, span.high, rule.divisor):
                if remainders != (0, 0) and Operand.REMAINDER not in operands:
                    continue
                addend = 0 if Operand.QUOTIENT in operands else quotients[0] * rule.divisor
                parts = [self._divided(part, span, rule.divisor, quotients, remainders) for part in rule.parts]
                yield from ((list(itertools.chain(*pieces)), addend) for pieces in itertools.product(*parts))

    def _agreeing(self, rule: SpellingRule, span: _Span) -> Iterator[tuple[list[str | _Span], int]]:
        """Spell a rule that uses the whole number twice, as Irish does to make "thousand" agree with its count.

        The parts must be of the same number, so each number is spelt by itself. Only the first part has a value.
        """
        for number in range(span.low, span.high + 1):
            pieces: list[str | _Span] = []
            scale = span.scale
            for part in rule.parts:
                pieces.append(self._undivided(part, _Span(span.ruleset, number, number, scale))[0])
                if isinstance(part, Substitution):
                    scale = 0
            yield pieces, 0

    def _undivided(self, part: Text | Substitution, span: _Span) -> Sequence[str | _Span]:
        """Return the ways to say a part of a rule that spells the whole number."""
        if isinstance(part, Text):
            return part.forms
        if part.operand is Operand.WHOLE:
            return [_subspan(part, span, (span.low, span.high), span.scale)]
        # The remainder only chooses the word that joins the number on, as Portuguese "e". Any choice is accepted.
        joiners = self.language.rulesets[part.ruleset or span.ruleset]
        return ["".join(text.forms[0] for text in rule.parts if isinstance(text, Text)) for rule in joiners]

    def _divided(
        self, part: Text | Substitution, span: _Span, divisor: int, quotients: Interval, remainders: Interval
    ) -> list[list[str | _Span]]:
        """Return the ways to say a part of a rule that spells a quotient and a remainder."""
        if isinstance(part, Text):
            return [[form] for form in part.forms]
        numbers, scale = (quotients, divisor) if part.operand is Operand.QUOTIENT else (remainders, 1)
        if numbers == (0, 0) and part.optional:
            return [[]]
        return [[part.before, _subspan(part, span, numbers, scale * span.scale), part.after]]

    def _series(self, pieces: list[str | _Span], addend: int, then: State) -> State:
        """Say text and spans in a row. The addend goes with the first word of the text, so that spans stay shared."""
        items = self._items(pieces)
        first_word = next((index for index, item in enumerate(items) if isinstance(item, str)), 0)
        for index, item in reversed(list(enumerate(items))):
            then = self._words([item], then) if isinstance(item, str) else self._spell(item, then)
            if index == first_word:
                then = self.automaton.add(then, addend)
        return then if items else self.automaton.add(then, addend)

    def _items(self, pieces: list[str | _Span]) -> list[str | _Span]:
        """Cut the text into words. Letters that touch a span, and are no word, become its prefix or suffix."""
        spans = []
        texts = [""]
        for piece in pieces:
            if isinstance(piece, str):
                texts[-1] += piece
            else:
                spans.append(piece)
                texts.append("")
        runs = [self._split(text) for text in texts]
        items: list[str | _Span] = []
        for span, before, after in zip(spans, runs, runs[1:], strict=False):
            prefix = before.pop() if before and before[-1] not in self._free_words else ""
            touches_one_span = after is runs[-1] or len(after) > 1
            suffix = after.pop(0) if touches_one_span and after[0] not in self._free_words else ""
            items += [*before, span._replace(prefix=prefix, suffix=suffix)]
        return [item for item in (*items, *runs[-1]) if item]

    def _words(self, words: list[str], then: State) -> State:
        for written in reversed(words):
            if then != DEAD and (word := self.language.same_sound.get(written, written)):
                then = self._or_else(self._word(word, then), [self._word(form, then) for form in self._variants(word)])
        return then

    def _variants(self, word: str) -> Iterator[str]:
        for ending, replacements in self.language.variants.items():
            if word.endswith(ending):
                yield from (word.removesuffix(ending) + replacement for replacement in replacements)

    def _word(self, word: str, then: State) -> State:
        """Say one word. A stump is joined to its neighbour, and the two become one word."""
        if not self._stumps:
            return self.automaton.state([Step(word, then)])
        joined = []
        apart = []
        for step in self.automaton.steps(then):
            if step.word and (f"{word}-" in self._stumps or f"-{step.word}" in self._stumps):
                joined.append(step._replace(word=word + step.word))
            else:
                apart.append(step)
        return self.automaton.state([Step(word, self.automaton.state(apart)), *joined])


def blocks(low: int, high: int, divisor: int) -> Iterator[tuple[Interval, Interval]]:
    """Yield intervals of quotients and of remainders whose combinations are the numbers from `low` to `high`.

    A remainder of zero is always alone, since rules leave it unsaid.
    """
    first, start = divmod(low, divisor)
    last, end = divmod(high, divisor)
    if first == last:
        found = [((first, first), start, end)]
    else:
        full = (first + (start > 0), last - (end < divisor - 1))
        found = [((first, first), start, divisor - 1)] if start > 0 else []
        if full[0] <= full[1]:
            found.append((full, 0, divisor - 1))
        if end < divisor - 1:
            found.append(((last, last), 0, end))
    for quotients, least, most in found:
        if least == 0:
            yield quotients, (0, 0)
        if most > 0:
            yield quotients, (max(1, least), most)


def _subspan(part: Substitution, parent: _Span, numbers: Interval, scale: int) -> _Span:
    """Return what a substitution spells. A rule set named like `1-99` is the parent's, limited to those numbers."""
    low, high = numbers
    if limits := _LIMITS.fullmatch(part.ruleset or ""):
        return _Span(parent.ruleset, max(low, int(limits[1])), min(high, int(limits[2])), scale)
    return _Span(part.ruleset or parent.ruleset, low, high, scale)

"""A range of numbers as an expansion, from the Unicode CLDR's rules for spelling them out.

A rule spells a quotient and a remainder, each by further rules. Here it spells ranges of them, so the expansion grows
with the number of digits and not with the range.
"""

import functools
import itertools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from recognizer.syntax.tree import Addend, Choice, Expansion, Number, Place, Rule, Series, Token
from recognizer.text import UNSPACED

RANGE = re.compile(r"([0-9]{1,30})-([0-9]{1,30})")
LARGEST = 10**9

_BREAK = re.compile(rf"[\s\-\xad\u200b]+|(?<=[{UNSPACED}])(?=[{UNSPACED}])(?![\u0e00-\u0eff\u3040-\u30ff])")
_SAME_SOUND = {"fr": {"s": "", "millions": "million", "milliards": "milliard"}, "zh": {"〇": "零"}, "ja": {"〇": "零"}}
"""Spellings that would be enrolled twice, and could not be told apart."""


def spoken(low: int, high: int, language: str, place: Place) -> Expansion:
    """The numbers from `low` to `high` inclusive. `language` is a tag such as de or pt-BR."""
    if not low <= high <= LARGEST:
        raise place.error(f"<{low}-{high}> is not a range; write the lower number first, and stay within {LARGEST:,}")
    if not (engine := engine_for(language)):
        raise place.error(f"the numbers of the language {language!r} are unknown; define the rule with its words")
    try:
        return Number(_Speller(engine, place).spell(_Span(engine.format_number(1).text_ruleset, low, high)))
    except (AttributeError, KeyError, RecursionError):
        raise place.error(f"{language!r} has no words for <{low}-{high}>; define the rule with its words") from None


@functools.cache
def engine_for(language: str) -> Any:
    """None if the language is unknown."""
    from unicode_rbnf import RbnfEngine

    known, tag = (
        {name.lower(): name for name in RbnfEngine.get_supported_languages()},
        language.lower().replace("-", "_"),
    )
    name = known.get(tag) or known.get(tag.partition("_")[0].replace("nb", "no"))
    return name and RbnfEngine.for_language(name)


class _Span(NamedTuple):
    """Numbers to spell, each worth `scale`, with the letters that are written on to their two ends."""

    ruleset: str
    low: int
    high: int
    scale: int = 1
    prefix: str = ""
    suffix: str = ""


class _Speller:
    def __init__(self, engine: Any, place: Place) -> None:
        self._engine, self._place = engine, place
        self._respelt = _SAME_SOUND.get(engine.language.partition("_")[0], {})
        texts = (engine.format_number(number).text for number in (*range(20), *range(20, 101, 10), 1000))
        self._whole = {word for text in texts for word in _BREAK.split(text)}
        """Words that can be said alone, even where the language writes them on to others."""
        self.spell = functools.cache(self._spell)

    def _spell(self, span: _Span) -> Rule:
        rules, options = self._engine.rulesets[span.ruleset].numeric_rules, list[Expansion]()
        for base, end in itertools.pairwise([*sorted(rules), LARGEST + 1]):
            if (low := max(span.low, base)) <= (high := min(span.high, end - 1)):
                options += self._ways(rules[base], base, span._replace(low=low, high=high))
        return Rule(span.ruleset, False, Choice(tuple((1.0, option) for option in options)), self._place)

    def _ways(self, rule: Any, base: int, span: _Span) -> Iterator[Expansion]:
        divisor = 1
        while divisor * rule.radix <= base:
            divisor *= rule.radix
        kinds = {getattr(part, "type", "whole" if hasattr(part, "ruleset_name") else "text") for part in rule.parts}
        if "whole" in kinds or kinds <= {"text"}:
            blocks, divisor = [((0, 0), (0, 0))], 0
        else:
            blocks = list(_blocks(span.low, span.high, divisor))
        for quotients, remainders in blocks:
            unspoken = 0 if kinds & {"whole", "quotient"} else span.low if kinds <= {"text"} else quotients[0] * divisor
            choices = [self._pieces(part, span, divisor, quotients, remainders) for part in rule.parts]
            for pieces in itertools.product(*choices):
                yield self._series([span.prefix, *itertools.chain(*pieces), span.suffix], unspoken * span.scale)

    def _pieces(
        self, part: Any, span: _Span, divisor: int, quotients: tuple[int, int], remainders: tuple[int, int]
    ) -> list[list[str | _Span]]:
        """The ways to say a part of a rule. Where a word agrees with its number, any of its forms will do."""
        if hasattr(part, "function_name"):
            return [[form] for form in dict.fromkeys(re.findall(r"\{([^{}]*)\}", part.function_name))]
        if hasattr(part, "text"):
            return [[part.text]]
        if not hasattr(part, "type"):
            return [[_Span(part.ruleset_name, span.low, span.high, span.scale)]]
        if not divisor:  # the whole number follows, and this only chooses the word that joins it on
            rules = self._engine.rulesets[part.ruleset_name].numeric_rules.values()
            return [[piece.text for piece in rule.parts] for rule in rules]
        (low, high), scale = (quotients, divisor) if part.type == "quotient" else (remainders, 1)
        if not high and (part.is_optional or not part.ruleset_name):
            return [[]]
        return [
            [part.text_before, _Span(part.ruleset_name or span.ruleset, low, high, scale * span.scale), part.text_after]
        ]

    def _series(self, pieces: list[str | _Span], addend: int) -> Expansion:
        """Letters that touch a span, and are no word, go on to that span's own."""
        spans, texts = [], [""]
        for piece in pieces:
            if isinstance(piece, str):
                texts[-1] += piece
            else:
                spans.append(piece)
                texts.append("")
        runs = [self._split(text) for text in texts]
        items: list[Expansion] = []
        for span, before, after in zip(spans, runs, runs[1:], strict=False):
            prefix = before.pop() if before and before[-1] not in self._whole else ""
            last = after is runs[-1] or len(after) > 1
            suffix = after.pop(0) if last and after[0] not in self._whole else ""
            items += [*self._tokens(before), self.spell(span._replace(prefix=prefix, suffix=suffix))]
        items += self._tokens(runs[-1])
        items.insert(len(items) - bool(items and isinstance(items[-1], Rule)), Addend(addend))
        return Series(tuple(items))

    def _split(self, text: str) -> list[str]:
        return [self._respelt.get(word, word) for word in _BREAK.split(text)]

    def _tokens(self, words: list[str]) -> list[Token]:
        return [Token(word, self._place) for word in words if word]


def _blocks(low: int, high: int, divisor: int) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
    """Ranges of quotients and remainders that make up the numbers. A remainder of zero is always alone."""
    (first, start), (last, end) = divmod(low, divisor), divmod(high, divisor)
    if first == last:
        blocks = [((first, first), start, end)]
    else:
        whole = (first + (start > 0), last - (end < divisor - 1))
        blocks = [((first, first), start, divisor - 1)] * (start > 0) + [(whole, 0, divisor - 1)] * (
            whole[0] <= whole[1]
        )
        blocks += [((last, last), 0, end)] * (end < divisor - 1)
    for quotients, least, most in blocks:
        if least == 0:
            yield quotients, (0, 0)
        if most > 0:
            yield quotients, (max(1, least), most)

"""Loads how a language says its numbers: the Unicode CLDR's rule-based number formats (RBNF), and `languages.toml`.

An RBNF rule covers an interval of numbers. It divides a number by its divisor, and spells it as text around further
spellings of the quotient and the remainder: `<< hundred[ >>]`. The unicode-rbnf library parses the rules.
"""

import functools
import itertools
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple

LARGEST = 10**9

_CARDINAL = re.compile(r"spellout-(numbering|cardinal)(-masculine|-feminine|-neuter|-common|-reale)?")
_TABLE_RULE = re.compile(r"(\d+)(?:-(\d+))?(?:/(\d+))?: (.*)")
_TRADITIONAL_CHINESE = re.compile(r"zh_(hant(_.*)?|tw|hk|mo)")


class Operand(Enum):
    """What a substitution spells."""

    QUOTIENT = "quotient"
    REMAINDER = "remainder"
    WHOLE = "whole"


class Substitution(NamedTuple):
    """A part of a rule that is spelt by further rules: those of `ruleset`, or of the same rule set if that is None.

    The text `before` and `after` it is left out with it, which happens when it is `optional` and its operand is zero.
    """

    operand: Operand
    ruleset: str | None
    optional: bool = False
    before: str = ""
    after: str = ""


class Text(NamedTuple):
    """Literal text in a rule. It has several forms where it agrees with its number, and any of them is accepted."""

    forms: tuple[str, ...]


class SpellingRule(NamedTuple):
    """How to spell the numbers from `low` to `high` inclusive."""

    low: int
    high: int
    divisor: int
    parts: tuple[Text | Substitution, ...]


@dataclass(frozen=True)
class Language:
    """The rules of one language. The head of `languages.toml` explains the fields that are named as its keys are."""

    rulesets: Mapping[str, tuple[SpellingRule, ...]]
    standard: str
    """The rule set that is used for counting."""
    cardinals: frozenset[str]
    """The rule sets that spell plain numbers in some gender, to which the `anywhere` rules are added."""
    samples: tuple[str, ...]
    """The spellings of the small and round numbers, which show what can stand as a word by itself."""
    other_rulesets: tuple[str, ...]
    anywhere: tuple[SpellingRule, ...]
    alone: tuple[SpellingRule, ...]
    variants: Mapping[str, list[str]]
    same_sound: Mapping[str, str]
    stumps: frozenset[str]
    minus: tuple[str, ...]
    point: tuple[str, ...]
    decimal_zero: tuple[str, ...]
    denominators: tuple[list[str], ...]
    largest: int


@functools.cache
def engine_for(tag: str) -> Any:
    """Return unicode-rbnf's engine for a language tag such as de or pt-BR, or None if the language is unknown."""
    from unicode_rbnf import RbnfEngine

    known = {name.lower(): name for name in RbnfEngine.get_supported_languages()}
    tag = tag.lower().replace("-", "_")
    if _TRADITIONAL_CHINESE.fullmatch(tag):
        tag = "zh_hant"
    name = known.get(tag) or known.get(tag.partition("_")[0].replace("nb", "no"))
    return name and RbnfEngine.for_language(name)


@functools.cache
def language_for(tag: str) -> Language | None:
    """Return the rules for a language tag, or None if the language is unknown."""
    if not (engine := engine_for(tag)):
        return None
    entry = _table().get(engine.language.partition("_")[0], {}) | _table().get(engine.language, {})
    counted = engine.format_number(1)
    cardinals = [name for name in counted.text_by_ruleset if _CARDINAL.fullmatch(name)]
    rulesets = {name: tuple(_cldr_rules(ruleset)) for name, ruleset in engine.rulesets.items()}
    for name, lines in entry.get("rulesets", {}).items():
        own = tuple(map(_table_rule, lines))
        rulesets[name] = functools.reduce(_without, own, rulesets.get(name, ())) + own
    signs = _signs(engine, [counted.text_ruleset, *cardinals])
    return Language(
        rulesets=rulesets,
        standard=counted.text_ruleset,
        cardinals=frozenset({counted.text_ruleset, *cardinals, *entry.get("other_rulesets", ())}),
        samples=tuple(engine.format_number(number).text for number in (*range(20), *range(20, 101, 10), 1000)),
        other_rulesets=tuple(entry.get("other_rulesets", cardinals)),
        anywhere=tuple(map(_table_rule, entry.get("anywhere", ()))),
        alone=tuple(map(_table_rule, entry.get("alone", ()))),
        variants=entry.get("variants", {}),
        same_sound=entry.get("same_sound", {}),
        stumps=frozenset(entry.get("stumps", ())),
        minus=tuple(entry.get("minus", signs.get("negative_number", ()))),
        point=tuple(entry.get("point", signs.get("improper_fraction", ()))),
        decimal_zero=tuple(entry.get("decimal_zero", ())),
        denominators=tuple(entry.get("denominators", ())),
        largest=entry.get("largest", LARGEST),
    )


@functools.cache
def _table() -> dict[str, dict[str, Any]]:
    return tomllib.loads(Path(__file__).with_name("languages.toml").read_text(encoding="utf-8"))


def _cldr_rules(ruleset: Any) -> Iterator[SpellingRule]:
    """Yield the rules of one of the library's rule sets. Each holds until the next one begins."""
    for low, end in itertools.pairwise([*sorted(ruleset.numeric_rules), LARGEST + 1]):
        if low <= LARGEST:
            rule = ruleset.numeric_rules[low]
            yield SpellingRule(low, end - 1, _divisor(low, rule.radix), tuple(map(_part, rule.parts)))


def _table_rule(line: str) -> SpellingRule:
    from unicode_rbnf.engine import RbnfRule

    ((low, high, divisor, text),) = _TABLE_RULE.findall(line)
    parsed: Any = RbnfRule.parse(low, text)
    parts = tuple(map(_part, parsed.parts))
    return SpellingRule(int(low), int(high or low), int(divisor or _divisor(int(low), 10)), parts)


def _without(rules: tuple[SpellingRule, ...], other: SpellingRule) -> tuple[SpellingRule, ...]:
    """Return the rules, cut back so that they spell none of the numbers that `other` does."""
    below = [rule._replace(high=min(rule.high, other.low - 1)) for rule in rules if rule.low < other.low]
    above = [rule._replace(low=max(rule.low, other.high + 1)) for rule in rules if rule.high > other.high]
    return (*below, *above)


def _divisor(low: int, radix: int) -> int:
    """Return the highest power of the radix that is no more than a rule's first number."""
    divisor = 1
    while divisor * radix <= low:
        divisor *= radix
    return divisor


def _part(part: Any) -> Text | Substitution:
    if hasattr(part, "function_name"):
        return Text(tuple(dict.fromkeys(re.findall(r"\{([^{}]*)\}", part.function_name))))
    if hasattr(part, "text"):
        return Text((part.text,))
    if hasattr(part, "type"):
        operand = Operand(part.type.value)
        return Substitution(operand, part.ruleset_name, part.is_optional, part.text_before, part.text_after)
    return Substitution(Operand.WHOLE, part.ruleset_name)


def _signs(engine: Any, rulesets: list[str]) -> dict[str, tuple[str]]:
    """Return the words for minus and for the decimal point, where the CLDR puts them just before the digits."""
    signs: dict[str, tuple[str]] = {}
    for name in rulesets:
        for kind, rule in engine.rulesets[name].special_rules.items():
            match [part for part in map(_part, rule.parts) if part != Text((" ",))]:
                case [Text([word]), Substitution(Operand.REMAINDER)] | [
                    Substitution(Operand.QUOTIENT),
                    Text([word]),
                    Substitution(Operand.REMAINDER),
                ] if word.strip():
                    signs.setdefault(kind.value, (word.strip(),))
    return signs

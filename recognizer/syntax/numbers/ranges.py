"""Reads the name of a range, and builds its graph from a sign, an integer part and decimal places."""

import re
from collections.abc import Iterator

from recognizer.syntax.numbers.automaton import DEAD, FINAL, Automaton, State
from recognizer.syntax.numbers.language import LARGEST, Language, language_for
from recognizer.syntax.numbers.speller import Speller, Style, blocks
from recognizer.syntax.tags import DECIMAL_PLACES
from recognizer.syntax.tree import Number, Place

_BOUND = r"(-?[0-9]{1,30}(?:\.[0-9]{1,30})?)"
RANGE = re.compile(f"{_BOUND}-{_BOUND}")
"""Matches the name of a range, such as `0-999`, `-20--5` or `0.0-99.9`."""

_ONE = 10**DECIMAL_PLACES
"""Bounds and fractions are integers here, counted in the last decimal place that any range can have."""
_MOST_GROUPED_PLACES = 3  # up to "point three hundred eighty"; longer fractions are said digit by digit


def spoken(name: str, tag: str, place: Place) -> Number:
    """Return the graph of the range called `name`, in the language of a `tag` such as de or pt-BR.

    A range that is malformed, or that the language cannot say, raises a GrammarError at `place`.
    """
    (bounds,) = RANGE.findall(name)
    places = max(len(bound.partition(".")[2]) for bound in bounds)
    if places > DECIMAL_PLACES:
        raise place.error(f"<{name}> has too many decimal places; write at most {DECIMAL_PLACES}")
    low, high = map(_scaled, bounds)
    if not -LARGEST * _ONE <= low <= high <= LARGEST * _ONE:
        raise place.error(f"<{name}> is not a range; write the lower number first, and stay within {LARGEST:,}")
    if not (language := language_for(tag)):
        raise place.error(f"the numbers of the language {tag!r} are unknown; define the rule with its words")
    if gap := _gap(language, low, high, places):
        raise place.error(f"{gap} are unknown in the language {tag!r}; define the rule <{name}> with its words")

    automaton = Automaton()
    starts = {style: _signed(Speller(automaton, language, style), low, high, places) for style in Style}
    words = {style: automaton.words(start) for style, start in starts.items()}
    spellings = {word: _spellings(word, language) for own in words.values() for word in own}
    nodes, arcs = automaton.arcs(automaton.union([starts[Style.EVERYDAY], starts[Style.FORMER]]), spellings.__getitem__)
    return Number(
        nodes=nodes,
        arcs=arcs,
        words=words[Style.STANDARD],
        extra_words=tuple(word for word in words[Style.EVERYDAY] if word not in words[Style.STANDARD]),
        former_words=words[Style.FORMER],
        spellings=spellings,
        has_compounds=any(step.target != FINAL for step in automaton.steps(starts[Style.STANDARD])),
        place=place,
    )


def _scaled(bound: str) -> int:
    integer, _, fraction = bound.partition(".")
    return int(integer + fraction.ljust(DECIMAL_PLACES, "0"))


def _gap(language: Language, low: int, high: int, places: int) -> str | None:
    """Name the numbers of a range for which the language has no rules that can be trusted."""
    if max(-low, high) > language.largest * _ONE:
        return f"numbers above {language.largest:,}"
    if low < 0 and not language.minus:
        return "negative numbers"
    if places and not language.point:
        return "decimals"
    return None


def _spellings(word: str, language: Language) -> tuple[str, ...]:
    return word, *(other for other, usual in language.same_sound.items() if usual == word)


def _signed(speller: Speller, low: int, high: int, places: int) -> State:
    """Say any number from `low` to `high`. Zero is never negative."""
    states: list[State] = []
    if high >= 0:
        states += _magnitudes(speller, max(low, 0), high, places, 1)
    if low < 0:
        magnitudes = speller.automaton.union(_magnitudes(speller, max(-high, 1), -low, places, -1))
        states.append(speller.either(speller.language.minus, magnitudes))
    return speller.automaton.union(states)


def _magnitudes(speller: Speller, low: int, high: int, places: int, sign: int) -> Iterator[State]:
    """Yield the ways to say an integer part, with or without a fraction. `sign` multiplies the value."""
    automaton = speller.automaton
    yield speller.integers(_ceiling(low, _ONE), high // _ONE, sign, FINAL)
    if not places:
        return
    for integers, fractions in blocks(low, high, _ONE):
        ways = [*_fractions(speller, *fractions, _ONE // 10, places, sign)]
        if speller.is_everyday:
            ways += _denominated(speller, *fractions, places, sign)
        point = automaton.steps(speller.either(speller.language.point, automaton.union(ways)))
        fraction = automaton.state(step._replace(is_point=True) for step in point)
        yield speller.integers(*integers, sign, fraction)
        if speller.is_everyday and integers[0] == 0 and speller.language.decimal_zero:
            yield automaton.add(fraction, penalties=1)


def _fractions(
    speller: Speller, low: int, high: int, unit: int, places: int, sign: int, grouped: bool = True
) -> Iterator[State]:
    """Yield the ways to say a fraction from `low` to `high` in at most `places` digits, the first worth `unit`.

    It is said digit by digit. If `grouped`, all that follows its leading zeros may be said as one number instead.
    """
    automaton = speller.automaton
    for digit in range(low // unit, high // unit + 1):
        least = max(low - digit * unit, 0)
        most = min(high - digit * unit, unit - 1)
        # Stopping short has a penalty, so that a digit belongs to the fraction and not to a number that may follow.
        rest = [automaton.add(FINAL, penalties=int(places > 1)) if least == 0 else DEAD]
        if places > 1:
            rest += _fractions(speller, least, most, unit // 10, places - 1, sign, grouped and digit == 0)
        then = automaton.union(rest)
        yield speller.counted(digit, digit, sign * unit, then)
        if digit == 0 and speller.is_everyday and speller.language.decimal_zero:
            yield automaton.add(speller.either(speller.language.decimal_zero, then), penalties=1)
    if grouped and speller.is_everyday:
        for length in range(2, min(places, _MOST_GROUPED_PLACES) + 1):
            scale = unit // 10 ** (length - 1)
            first = max(_ceiling(low, scale), 10 ** (length - 1))
            yield automaton.add(speller.counted(first, high // scale, sign * scale, FINAL), penalties=1)


def _denominated(speller: Speller, low: int, high: int, places: int, sign: int) -> Iterator[State]:
    """Yield the ways to say a fraction from `low` to `high` as a count of tenths, hundredths or thousandths."""
    for place, words in enumerate(speller.language.denominators[:places], 1):
        unit = _ONE // 10**place
        yield speller.integers(_ceiling(low, unit), high // unit, sign * unit, speller.either(words, FINAL))


def _ceiling(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)

"""What tags and ranges give."""

import random
import re

import pytest
from parsing import parse

from recognizer import Grammar, GrammarError
from recognizer.syntax.grammar import compile_grammar
from recognizer.syntax.graph import Special
from recognizer.syntax.numbers import engine_for


def graph_of(rules, language="en"):
    grammar = Grammar(f"#JSGF V1.0 UTF-8 {language}; public <s> = {rules};")
    return compile_grammar(grammar, [word for token in grammar.words for word in token.split()])


def match(graph, said):
    return parse(graph, [Special.WILDCARD if word == "?" else word for word in said.split()])


@pytest.mark.parametrize(
    ("rules", "said", "tags", "slots"),
    [
        ("lamp <1-9> {n} (on {to=1} | off {to=0})", "lamp two off", ("n", "to=0"), {"n": 2, "to": "0"}),
        ("go (far left | right) {way} now", "go far left now", ("way",), {"way": "far left"}),
        ("a {url=x?b=c}", "a", ("url=x?b=c",), {"url": "x?b=c"}),
        ('to "new york" {city}', "to new york", ("city",), {"city": "new york"}),
        ("(<0-9> {a} by <0-9>) {b}", "two by zero", ("a", "b"), {"a": 2, "b": "two by zero"}),
        ("(<n> | full) {level}; <n> = <0-99>", "forty two", ("level",), {"level": 42}),
        ("<0-9> {n}; <0-9> = few", "few", ("n",), {"n": "few"}),
        ("(note <WILDCARD> done) {all}", "note ? done", ("all",), {"all": "note done"}),
        ("[a] {x} b* {y} <r> {z} c {c}; <r> = [d]", "c", ("c",), {"c": "c"}),
        ("c (<1-9> {n} | <NULL> {n=1})", "c", ("n=1",), {"n": "1"}),
        ("<0-9> {n}+", "one two", ("n", "n"), {"n": 2}),
    ],
)
def test_tags_and_slots(rules, said, tags, slots):
    found = match(graph_of(rules), said)
    assert (found.tags, found.slots) == (tags, slots)


@pytest.mark.parametrize(
    ("language", "said", "value", "words"),
    [
        ("en", "nine hundred twenty three", 923, 29),
        ("de", "ein hundert drei und zwanzig", 123, 26),
        ("de-AT", "drei zehn", 13, 26),
        ("fr", "deux cent quatre vingt dix sept", 297, 24),
        ("fr", "deux cent", 200, 24),
        ("fr", "soixante et onze", 71, 24),
        ("zh", "三 百 零 五", 305, 12),
        ("zh_CN", "一 百 一 十", 110, 12),
    ],
)
def test_numbers_are_spoken_as_the_language_says_them_from_few_words(language, said, value, words):
    graph = graph_of("<0-999> {n}", language)
    assert match(graph, said).slots == {"n": value}
    assert len({arc.label for arc in graph.arcs} - {Special.NULL}) == words


def splits(text, words):
    if not text:
        yield []
    for word in words:
        if text.startswith(word):
            yield from ([word, *rest] for rest in splits(text[len(word) :], words))


def values(graph, text):
    """Those of every way to cut the text into the graph's words."""
    for words in splits(text, {arc.label for arc in graph.arcs} - {Special.NULL}):
        if found := parse(graph, words):
            yield found.slots["n"]


@pytest.mark.parametrize(
    "language", ["en", "de", "fr", "zh", "es", "it", "nl", "pt", "ru", "pl", "ar", "hi", "ja", "tr"]
)
def test_it_agrees_with_the_library_and_keeps_to_the_range(language):
    graph, rng = graph_of("<7-1000000> {n}", language), random.Random(0)
    assert len(graph.arcs) < 1500
    for number in [
        6,
        7,
        80,
        200,
        1000,
        999_999,
        10**6,
        10**6 + 1,
        *(rng.randrange(10 ** (2 + n % 5)) for n in range(40)),
    ]:
        text = re.sub(r"[\s-]", "", engine_for(language).format_number(number).text).replace("〇", "零")
        text = re.sub("(cent|vingt)s(?!ix|ept|eize|oix)", r"\1", text) if language == "fr" else text
        assert (number in set(values(graph, text))) == (7 <= number <= 10**6), text


@pytest.mark.parametrize(
    ("rules", "language", "cause"),
    [("<9-1>", "en", "lower number first"), ("<0-99999999999>", "en", "stay within"), ("<0-9>", "tlh", "are unknown")],
)
def test_a_bad_range_is_named(rules, language, cause):
    with pytest.raises(GrammarError, match=cause):
        graph_of(rules, language)

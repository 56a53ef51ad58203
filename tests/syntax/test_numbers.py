"""Number ranges, by examples of what people say."""

import functools

import pytest
from parsing import parse

from recognizer import Grammar, GrammarError
from recognizer.syntax.grammar import compile_grammar, missing_words, optional_words


@functools.cache
def grammar_of(rules, language="en"):
    return Grammar(f"#JSGF V1.0 UTF-8 {language}; public <s> = {rules};")


def slots(rules, said, language="en", vocabulary=None):
    grammar = grammar_of(rules, language)
    found = parse(compile_grammar(grammar, vocabulary or grammar.words), said.split())
    return found and found.slots


def value(name, said, language="en", vocabulary=None):
    found = slots(f"<{name}> {{n}}", said, language, vocabulary)
    return found and found["n"]


@pytest.mark.parametrize(
    ("name", "said", "expected"),
    [
        ("0-999", "two hundred ninety one", 291),
        ("0-999", "two hundred and ninety one", 291),
        ("0-999", "two ninety one", 291),
        ("0-999", "two ten", 210),
        ("0-999", "two oh one", 201),
        ("0-999", "a hundred and five", 105),
        ("0-999", "two one", None),
        ("0-999", "two hundred and", None),
        ("0-999", "two oh", None),
        ("0-999", "fifteen hundred", None),
        ("0-100", "a hundred", 100),
        ("0-100", "six hundred", None),
        ("0-100", "one oh one", None),
        ("0-250", "two fifty one", None),
        ("0-9999", "fifteen hundred", 1500),
        ("0-9999", "twenty five hundred and six", 2506),
        ("0-9999", "nineteen eighty four", 1984),
        ("0-9999", "a thousand and one", 1001),
        ("0-999999", "a hundred and five thousand and two", 105_002),
        ("-20-40", "minus twenty", -20),
        ("-20-40", "negative five", -5),
        ("-20-40", "forty", 40),
        ("-20-40", "minus twenty one", None),
        ("-20-40", "minus zero", None),
        ("-20--5", "minus four", None),
        ("-20--5", "five", None),
        ("0.0-99.9", "nine", 9),
        ("0.0-99.9", "nine point zero", 9.0),
        ("0.0-99.9", "nine point three", 9.3),
        ("0.0-99.9", "point five", 0.5),
        ("0.0-99.9", "nine point", None),
        ("0.0-99.9", "nine point three eight", None),
        ("0-99.99", "nine point three eight", 9.38),
        ("0-99.99", "nine point thirty eight", 9.38),
        ("0-99.99", "nine point oh seven", 9.07),
        ("0.25-1.5", "zero point two", None),
        ("0.25-1.5", "zero point three", 0.3),
        ("0.25-1.5", "one point five one", None),
        ("-1.5-1.5", "minus zero point one", -0.1),
        ("-1.5-1.5", "minus one point six", None),
        ("0-1.0000", "zero point zero zero zero one", 0.0001),
    ],
)
def test_english_numbers(name, said, expected):
    assert repr(value(name, said)) == repr(expected)


@pytest.mark.parametrize(
    ("rules", "said", "expected"),
    [
        ("[<0-9> {a}] <0-999> {b}", "two ninety one", {"a": 2, "b": 91}),
        ("<0-999> {a} [<10-99> {b}]", "two nineteen", {"a": 2, "b": 19}),
        ("<0-999> {a} [and <0-999> {b}]", "two hundred and five", {"a": 200, "b": 5}),
        ("<0-999> {a} | a hundred {b}", "a hundred", {"b": "hundred"}),
        ("<0.00-9.99> {a} [<0-9> {b}]", "nine point three eight", {"a": 9.38}),
        ("[<0-9> {a}] <0.00-9.99> {b}", "nine point three", {"b": 9.3}),
    ],
)
def test_a_colloquial_reading_loses_to_a_standard_one(rules, said, expected):
    assert slots(rules, said) == expected


def test_a_profile_may_lack_the_extra_words():
    grammar = grammar_of("<0-999> {n}")
    needed = missing_words(grammar, ())
    assert (len(needed), grammar.words) == (29, (*needed, "and", "oh", "a"))
    assert optional_words(grammar, ["And"]) == ("oh", "a")
    assert value("0-999", "two ninety one", vocabulary=needed) == 291
    assert value("0-999", "two hundred and one", vocabulary=(*needed, "and")) == 201
    with pytest.raises(GrammarError, match="'zero' is not enrolled"):
        compile_grammar(grammar, grammar.words[1:])


def test_what_a_missing_word_cuts_off_is_trimmed():
    grammar = grammar_of("<0-999> {n}")
    graph = compile_grammar(grammar, missing_words(grammar, ()))
    sources = {arc.source for arc in graph.arcs}
    assert {0, *(arc.target for arc in graph.arcs)} == sources | graph.ends.keys() == set(range(graph.nodes))
    assert sum(isinstance(arc.label, str) for arc in graph.arcs) <= 38


@pytest.mark.parametrize(
    ("name", "language", "cause"),
    [
        ("9-1", "en", "lower number first"),
        ("-1--9", "en", "lower number first"),
        ("0-99999999999", "en", "stay within"),
        ("-99999999999-0", "en", "stay within"),
        ("0-0.12345", "en", "at most 4"),
        ("0-9", "tlh", "are unknown"),
        ("-9-9", "zu", "negative numbers are unknown"),
        ("0-9.9", "zu", "decimals are unknown"),
    ],
)
def test_a_bad_range_is_named(name, language, cause):
    with pytest.raises(GrammarError, match=cause):
        grammar_of(f"<{name}>", language)

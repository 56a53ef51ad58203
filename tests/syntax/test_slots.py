"""The tags and slots that a phrase gives."""

import pytest
from parsing import parse

from recognizer import Grammar
from recognizer.syntax.grammar import compile_grammar
from recognizer.syntax.graph import Special


def graph_of(rules):
    grammar = Grammar(f"public <s> = {rules};")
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


def test_a_slot_that_is_said_several_times_keeps_every_value():
    found = match(graph_of("(a | b) {letter}+ <-9.0-9.0> {n}+ end {last}"), "b a b minus one point five two end")
    assert found.slots == {"letter": "b", "n": 2, "last": "end"}
    assert found.repeated == {"letter": ("b", "a", "b"), "n": (-1.5, 2)}

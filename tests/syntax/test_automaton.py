"""The grammar as the decoder walks it, and what it tells the acoustic search."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from parsing import parse

from recognizer.config import load_config
from recognizer.matchers.interface import MatcherInputs
from recognizer.matchers.one_pass.graph_builder import GRAPH
from recognizer.matchers.one_pass.matcher import CompiledSearch
from recognizer.profile.store import Store
from recognizer.resources import STARTER
from recognizer.syntax import Grammar
from recognizer.syntax.automaton import GrammarAutomaton
from recognizer.syntax.grammar import compile_grammar
from recognizer.syntax.graph import Special
from recognizer.syntax.interpretation import interpret
from recognizer.templating.model import TemplateModel


def graph_of(text):
    grammar = Grammar(text)
    return compile_grammar(grammar, grammar.words)


def walk(text, said):
    words = Grammar(text).words
    automaton, labels = GrammarAutomaton(graph_of(text), words), [words.index(word) for word in said.split()]
    return automaton, labels, automaton.follow(labels)


def test_the_cheapest_reading_wins_and_then_the_first_rule():
    assert parse(graph_of("public <s> = /1/ a {rare} | /9/ a {usual};"), ["a"]).tags == ("usual",)
    assert parse(graph_of("public <z> = a; public <y> = a;"), ["a"]).rule == "z"


@pytest.mark.parametrize(("count", "fits"), [(1, False), (2, True), (5, True)])
def test_wildcards_in_a_row_are_one_or_several_as_needed(count, fits):
    graph = graph_of("public <s> = a <WILDCARD> <WILDCARD> b;")
    assert bool(parse(graph, ["a", *[Special.WILDCARD] * count, "b"])) is fits


@pytest.mark.parametrize(
    ("rule", "said", "in_number"),
    [
        ("<0-99>", "sixty", True),
        ("<0-99>", "sixty nine", False),
        ("<0-999>", "two", True),
        ("(<0-9> {d})+", "two", False),
        ("<0-9> [slowly]", "two", False),
    ],
)
def test_whether_a_number_could_go_on(rule, said, in_number):
    assert walk(f"public <s> = {rule};", said)[2].in_number is in_number


@pytest.mark.parametrize(
    ("rules", "said", "ends"),
    [
        ("(next | last) slide", "next slide", (False, False)),
        ("stop {STOP} | go {GO}", "stop", (False, False)),
        ("light (on {s=1} | off {s=0})", "light on", (False, True)),
        ("(hall | attic) {room} light", "hall light", (True, False)),
        ("lamp <1-4>", "lamp two", (False, True)),
        ("stop [now]", "stop", (False, True)),
        ("[all] off", "off", (True, False)),
        ("(a | b) (a | b) (a | b)", "a b b", (True, True)),
    ],
)
def test_the_ends_at_which_other_speech_matters(rules, said, ends):
    automaton, labels, prefix = walk(f"public <s> = {rules};", said)
    found = interpret(automaton, tuple(labels), prefix.complete)
    assert (found.open_start, found.open_end) == ends


def combined(inner):
    """Larger (JSGF, regular expression) pairs from smaller ones."""
    forms = [("({} {})", "({}{})"), ("({} | {})", "({}|{})"), ("([{}] {})", "({}?{})"), ("({}* {})", "({}*{})")]
    return st.builds(
        lambda form, a, b: (form[0].format(a[0], b[0]), form[1].format(a[1], b[1])),
        st.sampled_from(forms),
        inner,
        inner,
    )


@given(st.recursive(st.sampled_from([(c, c) for c in "abc"]), combined, max_leaves=6), st.text("abc", max_size=5))
def test_it_accepts_what_the_regular_expression_does(grammar, said):
    assert bool(parse(graph_of(f"public <s> = {grammar[0]};"), list(said))) == bool(re.fullmatch(grammar[1], said))


def test_the_acoustic_search_pays_once_for_a_rule_that_does_not_count():
    model = TemplateModel.load(Store(STARTER))
    graph = compile_grammar(Grammar("public <a> = lamp on; public <b> = lamp off | fan three;"), model.words)
    compiled = CompiledSearch(MatcherInputs(model, graph, load_config().recognition, frozenset()))
    plain, narrowed = compiled.graph.arcs, compiled.graph_for(frozenset({"a"})).arcs
    extra = narrowed["cost"] - plain["cost"]
    assert {model.words[label] for label in plain["label"][extra > 0]} == {"off", "fan"}
    assert np.allclose(extra[extra > 0], GRAPH.inactive) and np.array_equal(plain["cell"], narrowed["cell"])

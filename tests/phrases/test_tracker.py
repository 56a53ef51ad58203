import re

from hypothesis import given
from hypothesis import strategies as st

from recognizer.phrases.tracker import MAX_PHRASE_LABELS, Match, PhraseTracker
from recognizer.syntax import Grammar
from recognizer.syntax.grammar import compile_grammar
from recognizer.syntax.graph import GrammarGraph, Special


def tracker_of(text):
    grammar = Grammar(text)
    return PhraseTracker(compile_grammar(grammar, grammar.words))


def feed(tracker, text):
    return [match for word in text.split() for match in tracker.feed(Special.WILDCARD if word == "?" else word)]


def test_a_phrase_that_cannot_go_on_comes_at_once():
    tracker = tracker_of("public <switch> = lamp {l} (on {1} | off {0}) {done};")
    assert (feed(tracker, "lamp"), tracker.pending, tracker.complete) == ([], 1, False)
    assert (feed(tracker, "off"), tracker.pending) == ([Match("switch", ("l", "0", "done"), 0, 1)], 0)


def test_a_phrase_that_could_go_on_waits_for_the_flush():
    tracker = tracker_of("public <n> = one {1}+;")
    assert (feed(tracker, "one one"), tracker.complete) == ([], True)
    assert (list(tracker.flush()), tracker.complete, list(tracker.flush())) == (
        [Match("n", ("1", "1"), 0, 1)],
        False,
        [],
    )


def test_it_backs_up_to_the_longest_phrase():
    tracker = tracker_of("public <s> = a [b c d]; public <t> = b c e;")
    assert (feed(tracker, "a b c"), tracker.complete) == ([], False)
    assert feed(tracker, "e") == [Match("s", (), 0, 0), Match("t", (), 1, 3)]


def test_the_cheapest_reading_wins_and_then_the_first_rule():
    assert feed(tracker_of("public <s> = /1/ a {rare} | /9/ a {usual};"), "a")[0].tags == ("usual",)
    assert feed(tracker_of("public <z> = a; public <y> = a;"), "a")[0].rule == "z"


def test_wildcards_in_a_row_are_one_or_several_as_needed():
    assert feed(tracker_of("public <s> = a <WILDCARD> b;"), "? a ? ? ? b") == [Match("s", (), 1, 5)]
    assert feed(tracker_of("public <s> = a <WILDCARD> <WILDCARD> b;"), "a ? b a ? ? b") == [Match("s", (), 3, 6)]


def test_an_endless_phrase_is_cut_and_loses_no_word():
    tracker = tracker_of("public <n> = one+;")
    matches = feed(tracker, "one " * (2 * MAX_PHRASE_LABELS + 1))
    assert ([match.last - match.first + 1 for match in matches], tracker.pending) == ([MAX_PHRASE_LABELS] * 2, 1)


def test_without_a_grammar_each_word_is_a_phrase():
    assert feed(PhraseTracker(GrammarGraph.of_words(["a", "b"])), "b x a") == [
        Match("word", (), 0, 0),
        Match("word", (), 2, 2),
    ]


def combined(inner):
    """Larger (JSGF, regular expression) pairs from smaller ones."""
    forms = [("({} {})", "({}{})"), ("({} | {})", "({}|{})"), ("([{}] {})", "({}?{})"), ("({}* {})", "({}*{})")]
    return st.builds(
        lambda form, a, b: (form[0].format(a[0], b[0]), form[1].format(a[1], b[1])),
        st.sampled_from(forms),
        inner,
        inner,
    )


@given(st.recursive(st.sampled_from([(c, c) for c in "abc"]), combined, max_leaves=6), st.text("abc", max_size=10))
def test_it_finds_the_leftmost_longest_matches(grammar, said):
    expected, first = [], 0
    while first < len(said):
        lasts = [last for last in range(first, len(said)) if re.fullmatch(grammar[1], said[first : last + 1])]
        expected += [Match("s", (), first, last) for last in lasts[-1:]]
        first = max(lasts, default=first) + 1
    tracker = tracker_of(f"public <s> = {grammar[0]};")
    assert feed(tracker, " ".join(said)) + list(tracker.flush()) == expected

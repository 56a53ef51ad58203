import pytest
from parsing import parse

from recognizer.resources import CONFIG
from recognizer.syntax import Grammar
from recognizer.syntax.grammar import compile_grammar
from recognizer.syntax.sampling import covering_phrases


@pytest.mark.parametrize(
    ("text", "most", "left_out"),
    [
        ((CONFIG / "grammars/number.jsgf").read_text(), 3, set()),
        ((CONFIG / "grammars/home.jsgf").read_text(), 13, {"stop"}),
        ("public <s> = (a | b | c | d | e | f | g)+;", 2, set()),
        ("public <s> = call (a | b | c)* [now] please;", 3, set()),
        ("public <s> = go on | note <WILDCARD> end;", 1, {"note", "end"}),
        ("public <s> = yes | no;", 0, {"yes", "no"}),
    ],
    ids=["number", "home", "loop", "optional", "wildcard", "single words"],
)
def test_a_few_short_phrases_of_the_grammar_cover_its_words(text, most, left_out):
    grammar = Grammar(text)
    graph = compile_grammar(grammar, grammar.words)
    phrases = list(covering_phrases(graph))
    assert len(phrases) <= most
    assert set(grammar.words).difference(*phrases) == left_out
    for phrase in phrases:
        assert parse(graph, phrase) and 2 <= len(phrase) <= 5

"""What a grammar makes of words that are known for certain."""

from types import SimpleNamespace

from recognizer.syntax.automaton import GrammarAutomaton
from recognizer.syntax.graph import Special

_latest = [None, None, None]


def parse(graph, words):
    """The `rule` and the fields of the `Meaning` of the words if they are exactly one phrase, or else None."""
    if _latest[0] is not graph:
        vocabulary = sorted({arc.label for arc in graph.arcs if isinstance(arc.label, str)})
        labels = {word: label for label, word in enumerate((*vocabulary, Special.WILDCARD))}
        _latest[:] = graph, GrammarAutomaton(graph, vocabulary), labels
    _, automaton, labels = _latest
    said = [labels.get(word, -1) for word in words]
    prefix = automaton.follow(said)
    if not (prefix and prefix.complete):
        return None
    rule, meaning = automaton.interpret(said, prefix.complete)
    return SimpleNamespace(rule=rule, **meaning._asdict())

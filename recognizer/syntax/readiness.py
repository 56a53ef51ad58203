"""Which phrases of a grammar can be used before all its words are enrolled, and which words to enroll first."""

import copy
from collections.abc import Iterator, Sequence

from recognizer.syntax.grammar import Grammar, missing_words
from recognizer.syntax.optimize import connected
from recognizer.syntax.policy import CONFIRM, WAKE
from recognizer.text import distinct, fold


def lacking_by_rule(grammar: Grammar, vocabulary: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """The words that each public rule waits for. A number or a list needs all of its words.

    A command also waits for the phrases that wake cwr and confirm it, and for a way out of the mode that it leads to.
    """
    policy = grammar._policy
    own = {rule: missing_words(grammar, vocabulary, [rule]) for rule in dict.fromkeys(grammar._graph.ends.values())}
    lacking = {rule: (*words, *own.get(WAKE, ())) for rule, words in own.items()}
    for name in policy.rules.keys() & own.keys():
        rule = policy.rules[name]
        lacking[name] += own.get(CONFIRM, ()) if rule.confirm else ()
        if rule.switch:
            exits = (one for one in sorted(policy.rules_in[rule.switch]) if policy.rules[one].switch)
            lacking[name] += min((own[one] for one in exits if one in own), key=len, default=())
    return {rule: distinct(words) for rule, words in lacking.items()}


def ready_part(grammar: Grammar, vocabulary: Sequence[str]) -> Grammar:
    """The grammar without the rules that wait for words. If no command is ready, it is the whole grammar."""
    ready = {rule for rule, words in lacking_by_rule(grammar, vocabulary).items() if not words}
    if not ready.intersection(grammar._policy.rules or ready):
        return grammar
    part = copy.copy(grammar)
    part._graph = connected(
        grammar._graph.arcs, {end: rule for end, rule in grammar._graph.ends.items() if rule in ready}
    )
    part._terminals = [(rule, terminal) for rule, terminal in grammar._terminals if rule in ready]
    return part


def most_useful_first(grammar: Grammar, vocabulary: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """The missing words in groups. Each is the one that completes the most rules for each of its words."""
    lacking = [words for words in lacking_by_rule(grammar, vocabulary).values() if words]
    while lacking:
        keys = [frozenset(map(fold, words)) for words in lacking]
        best = max(dict.fromkeys(keys), key=lambda key: sum(other <= key for other in keys) / len(key))
        yield lacking[keys.index(best)]
        lacking = [rest for words in lacking if (rest := tuple(word for word in words if fold(word) not in best))]

"""Choosing the matcher that the settings ask for. Those that few people use are imported late."""

import importlib

from recognizer.matchers.interface import MatcherFactory, MatcherInputs
from recognizer.matchers.one_pass import matcher as one_pass
from recognizer.matchers.rapid import matcher as rapid


def prepare(inputs: MatcherInputs) -> MatcherFactory:
    """Do the work that all streams share, and return what makes each stream's matcher."""
    if inputs.keywords or inputs.config.matcher == "ele":
        package = "spotter" if inputs.keywords else "ele"
        return importlib.import_module(f"{__package__}.{package}.matcher").prepare(inputs)
    compiled = one_pass.CompiledSearch(inputs)
    return (rapid if rapid.wanted(compiled.graph, inputs.config) else one_pass).prepare(compiled)

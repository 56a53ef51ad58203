"""Choosing the matcher that the settings ask for. Those that few people use are imported late."""

import importlib

from recognizer.matchers.interface import MatcherFactory
from recognizer.matchers.one_pass import matcher as one_pass
from recognizer.matchers.one_pass.matcher import CompiledSearch
from recognizer.matchers.rapid import matcher as rapid

__all__ = ["CompiledSearch", "prepare"]


def prepare(compiled: CompiledSearch) -> MatcherFactory:
    """Do the work that all streams share, and return what makes each stream's matcher."""
    _, _, config, keywords = compiled.inputs
    if keywords or config.matcher == "ele":
        package = "spotter" if keywords else "ele"
        return importlib.import_module(f"{__package__}.{package}.matcher").prepare(compiled)
    return (rapid if rapid.wanted(compiled.graph, config) else one_pass).prepare(compiled)

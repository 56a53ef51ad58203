"""Which matcher runs. Those that few people use are imported late."""

import importlib

from recognizer.matchers.interface import MatcherFactory, MatcherInputs
from recognizer.matchers.one_pass import matcher as one_pass
from recognizer.matchers.rapid import matcher as rapid


def prepare(task: MatcherInputs) -> MatcherFactory:
    if task.keywords or task.config.matcher == "ele":
        return importlib.import_module(f"{__package__}.{'spotter' if task.keywords else 'ele'}.matcher").prepare(task)
    plan = one_pass.CompiledSearch.of(task)
    return (rapid if rapid.wanted(plan.graph, task.config) else one_pass).prepare(plan)

"""Which matcher runs. Those that few people use are imported late."""

import importlib

from recognizer.matchers.interface import NewMatcher, Task
from recognizer.matchers.one_pass import matcher as one_pass
from recognizer.matchers.rapid import matcher as rapid


def prepare(task: Task) -> NewMatcher:
    if task.keywords or task.config.matcher == "ele":
        return importlib.import_module(f"{__package__}.{'spotter' if task.keywords else 'ele'}.matcher").prepare(task)
    plan = one_pass.Plan.of(task)
    return (rapid if rapid.wanted(plan.layout, task.config) else one_pass).prepare(plan)

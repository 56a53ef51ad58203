import textwrap
import time

import pytest

from recognizer import Action, Commands, Phrase


@pytest.fixture
def load(tmp_path):
    def written(text):
        (path := tmp_path / "commands.yaml").write_text(textwrap.dedent(text), encoding="utf-8")
        return Commands.load(path)

    return written


def phrase(rule, end=1, **values):
    """A slot whose value is a tuple was said several times."""
    repeated = {name: value for name, value in values.items() if isinstance(value, tuple)}
    slots = values | {name: value[-1] for name, value in repeated.items()}
    times = {"start": end - 1, "end": end, "emitted": end}
    return Phrase(text=rule, rule=rule, tags=(), confidence=0.875, source="", slots=slots, repeated=repeated, **times)


@pytest.fixture
def said():
    return phrase


@pytest.fixture
def obey(patience):
    """`obey(commands, "rule", ("rule", slots), function)` gives the outcomes. A function waits for all before it."""

    def run(commands, *script, dry_run=False):
        def events():
            for item in script:
                if callable(item):
                    while len(outcomes) < count[0]:
                        time.sleep(0.005)
                        yield None
                    item()
                else:
                    count[0] += 1
                    yield phrase(item) if isinstance(item, str) else phrase(item[0], **item[1])

        outcomes, count = [], [0]
        for event in commands.perform(events(), dry_run):
            outcomes += [event] * isinstance(event, Action)
        return outcomes

    return run

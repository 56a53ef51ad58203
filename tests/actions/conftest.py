import textwrap

import pytest

from recognizer import Action, Commands, Phrase


@pytest.fixture
def load(tmp_path):
    def written(text):
        (path := tmp_path / "commands.yaml").write_text(textwrap.dedent(text), encoding="utf-8")
        return Commands.load(path)

    return written


def said(rule, **slots):
    return Phrase(text=rule, rule=rule, tags=(), start=0, end=1, emitted=1, confidence=1, source="", slots=slots)


@pytest.fixture
def obey(patience):
    """`obey(commands, "rule", ("rule", slots), function)` gives the outcomes. A function waits for all before it."""

    def run(commands, *script):
        def events():
            for item in script:
                if callable(item):
                    while len(outcomes) < count[0]:
                        yield None
                    item()
                else:
                    count[0] += 1
                    yield said(item) if isinstance(item, str) else said(item[0], **item[1])

        outcomes, count = [], [0]
        for event in commands.perform(events()):
            outcomes += [event] * isinstance(event, Action)
        return outcomes

    return run

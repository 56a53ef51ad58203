"""The action `speak`, which reads text aloud while listening goes on."""

import contextlib
import logging

from recognizer.actions.step import ActionStep, Deadline, Resources, StepContext
from recognizer.actions.values import Values
from recognizer.audio.speaker import play
from recognizer.audio.synthesizer import MAX_SECONDS, find_synthesizer, synthesize
from recognizer.errors import AudioError
from recognizer.text.yaml_file import Node

log = logging.getLogger(__name__)


class Speak(ActionStep):
    """Speaks in the file's language. The next command cuts it short, so that nobody has to hear a prompt out."""

    def __init__(self, node: Node, context: StepContext) -> None:
        super().__init__(node, context)
        self._text = self.template(node)
        self._language = context.top["language"].text() if "language" in context.top else "en"
        if "timeout" not in context.options:
            self.seconds = MAX_SECONDS

    def prepare(self, resources: Resources) -> None:
        """A missing synthesizer is only worth a warning, since the other actions work without it."""
        try:
            find_synthesizer()
        except AudioError as error:
            resources.get(_warn, str(error))

    def describe(self, values: Values) -> str:
        return self._text.fill(values)

    def perform(self, values: Values, resources: Resources, deadline: Deadline) -> str | None:
        if not (text := self.describe(values)).strip():
            return None
        samples, rate = synthesize(text, self._language)
        if play(samples, rate, lambda: deadline.superseded() or deadline.remaining <= 0, speech=True):
            return None
        deadline.check()
        return f"{text} (cut short by the next command)"


def _warn(message: str) -> contextlib.nullcontext[None]:
    """As a resource it is made once, however many commands speak."""
    log.warning("%s", message)
    return contextlib.nullcontext()

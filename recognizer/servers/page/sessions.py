"""What is done with the browser's microphone: enrolling, and trying the profile. Each runs on a thread."""

import json
from typing import Any

from recognizer.config import override
from recognizer.daemon.utterances import UtteranceBuffer
from recognizer.engine import Engine
from recognizer.enrollment.adaptation import teach
from recognizer.enrollment.live import LiveEnrollment
from recognizer.enrollment.plan import Prompt
from recognizer.errors import CwrError
from recognizer.events import REASONS, Rejected, Word
from recognizer.profile.takes import split_words
from recognizer.servers.page.browser import BrowserClient
from recognizer.servers.page.profile_service import ProfileService


def enroll(service: ProfileService, browser: BrowserClient, options: dict[str, Any]) -> None:
    """Record the `words` asked for, or what the grammar lacks, or the take to `redo`."""
    old = service.store.takes_called([str(options["redo"])]) if "redo" in options else []
    enrollment = LiveEnrollment(service.store, browser, browser)
    try:
        enrollment.run([Prompt(take.words) for take in old[:1]] or service.prompts(str(options.get("words", ""))))
    finally:
        if old and enrollment.added:
            service.store.discard(old[:1], recoverable=True)


def listen(service: ProfileService, browser: BrowserClient, options: dict[str, Any]) -> None:
    """Send events until the browser hangs up. It may ask to `teach` what was last said, or for a `sensitivity`."""
    utterances, sensitivity, time, mode = UtteranceBuffer(), options.get("sensitivity"), 0.0, None
    while True:
        engine = _at(service.engine(), sensitivity)
        stream = engine.stream(browser.rate, "page", time, mode)
        browser.drain()
        browser.send("ready")
        while not (request := browser.request()):
            block = browser.read()
            utterances.keep(time, browser.rate, block)
            time += len(block) / browser.rate
            browser.show_level(block)
            for event in stream.feed(block):
                utterances.note(event, engine.config.phrase_pause)
                why = REASONS[event.reason] if isinstance(event, Rejected) else ""
                browser.send("event", event=json.loads(event.to_json()) | {"why": why.capitalize()})
        mode = stream.mode
        try:
            if "teach" in request:
                browser.send("taught", words=_teach(engine, utterances, str(request["teach"])))
            else:
                other = _at(engine, request.get("sensitivity"))
                sensitivity = other.config.sensitivity
                browser.send("compared", before=_heard(engine, utterances), after=_heard(other, utterances))
        except CwrError as error:
            browser.say(str(error))


def _at(engine: Engine, sensitivity: Any) -> Engine:
    return engine.derive(engine.grammar, override(engine.config, sensitivity=sensitivity))


def _teach(engine: Engine, utterances: UtteranceBuffer, text: str) -> tuple[str, ...]:
    utterance, samples, rate = utterances.last()
    learnt = teach(engine.derive(None, engine.config), samples, rate, split_words(text))
    utterances.forget(utterance)
    return learnt


def _heard(engine: Engine, utterances: UtteranceBuffer) -> str:
    _, samples, rate = utterances.last()
    return " ".join(event.word for event in engine.events([samples], rate, "") if isinstance(event, Word))

"""Keeps an engine up to date with the profile, on a thread of its own, so that the page never waits for templates."""

import itertools
import threading
from typing import NamedTuple

from recognizer.config import RecognitionConfig
from recognizer.diagnosis.check import LeaveOneOut
from recognizer.diagnosis.findings import Findings
from recognizer.engine import Engine
from recognizer.errors import ProfileError
from recognizer.profile import Profile
from recognizer.profile.takes import Take
from recognizer.second_pass.setting import hint_once
from recognizer.servers.page.advice import advice_on, odd_takes
from recognizer.servers.page.history import describe
from recognizer.servers.page.state import Advice, SharedState, explain, sentence
from recognizer.syntax.grammar import Grammar, missing_words
from recognizer.templating.segments import IGNORED


class Inputs(NamedTuple):
    """What an engine is made from."""

    takes: tuple[Take, ...]
    lost: tuple[Take, ...]
    """Those of them whose file is missing."""
    grammar: Grammar | None
    config: RecognitionConfig


class EnginePair(NamedTuple):
    """Two engines over the same templates."""

    main: Engine
    """It follows the grammar, if all the grammar's words are enrolled."""
    free: Engine
    """It takes any word after any other."""


class EngineBuilder:
    """Builds engines for the latest inputs, and then checks their takes. Any thread may call it."""

    def __init__(self, profile: Profile, state: SharedState) -> None:
        self._profile = profile
        self._state = state
        self._changed = threading.Condition()
        self._wanted: Inputs | None = None
        self._built: Inputs | None = None
        self._result: EnginePair | Exception = ProfileError("the profile has not been read yet; try again")
        self._checked: object = None
        self._hint: str | None = None
        """What fetching the model of the second pass would gain. It is shown in one run of the page."""
        self._closed = False
        threading.Thread(target=self._run, name="engine builder", daemon=True).start()

    def request(self, inputs: Inputs) -> None:
        """Ask for engines with these inputs, in place of any that have been asked for and not begun."""
        with self._changed:
            if inputs != self._wanted:
                self._wanted = inputs
                self._state.update(building="Building the templates…")
                self._changed.notify_all()

    def latest(self) -> EnginePair:
        """Return the engines that were built last, which may be out of date, or raise the reason why there are none."""
        if isinstance(result := self._result, Exception):
            raise result
        return result

    def wait(self, seconds: float | None = None) -> bool:
        """Wait until `latest` is up to date, and return whether it is."""
        with self._changed:
            return self._changed.wait_for(lambda: self._built is self._wanted or self._closed, seconds)

    def close(self) -> None:
        """Let the thread end once the build that is under way has."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _run(self) -> None:
        while inputs := self._next_inputs():
            try:
                self._result = self._build(inputs)
            except Exception as error:
                self._result = error
            with self._changed:
                self._built = inputs
                self._changed.notify_all()
            if inputs is self._wanted and inputs[:2] != self._checked:
                self._check(inputs)

    def _next_inputs(self) -> Inputs | None:
        with self._changed:
            while self._built is self._wanted and not self._closed:
                self._state.update(building="")
                self._changed.wait()
            return None if self._closed else self._wanted

    def _build(self, inputs: Inputs) -> EnginePair:
        if not any(take.words for take in inputs.takes):
            raise ProfileError("no word is recorded yet; record some first")
        if isinstance(self._result, EnginePair) and self._result.free.model.takes == inputs.takes:
            free = self._result.free.derive(None, inputs.config)
        else:
            free = Engine(self._profile, None, inputs.config)
        if inputs.grammar and not missing_words(inputs.grammar, free.words):
            return EnginePair(free.derive(inputs.grammar, inputs.config), free)
        return EnginePair(free, free)

    def _check(self, inputs: Inputs) -> None:
        """Run the leave-one-out check and show its findings. It gives way as soon as other inputs are asked for."""
        odd: tuple[tuple[str, str], ...] = ()
        advice: tuple[Advice, ...] = ()
        if inputs.lost:
            odd = tuple((take.id, "its file is missing") for take in inputs.lost)
            advice = (Advice(f"The sound of {describe(inputs.lost)} is missing. Open the word below, and redo that."),)
        elif any(take.words for take in inputs.takes):
            self._state.update(building="Checking the takes…")
            try:
                model = self.latest().free.model
                for take in set(inputs.takes) - set(model.takes):
                    model.store.audio(take)  # it was left out as damaged, and this says so
                checker = LeaveOneOut(model)
                segments = itertools.takewhile(lambda _: self._built is self._wanted, model.segments)
                findings = Findings.of(model, [checker.trial(one) for one in segments if one.label != IGNORED])
                odd = odd_takes(findings, model.words, model.takes)
                advice = advice_on(findings, model.words, model.takes)
                self._hint = self._hint or hint_once(self.latest().free.config.second_pass, "page")
                advice += (Advice(sentence(self._hint), warning=False),) if self._hint else ()
            except Exception as error:
                advice = (Advice(explain(error)),)
        if self._built is self._wanted:
            self._checked = inputs[:2]
            self._state.update(odd=odd, advice=advice)

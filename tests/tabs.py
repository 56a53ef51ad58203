"""A tab of the page, with no browser and no server."""

import time

import numpy as np
from peers import until

RATE, BLOCK = 16000, 1600


class Tab:
    """Does what the page's script does. Its audio goes as fast as the session reads it."""

    def __init__(self, controller, number=1):
        self.controller, self.number = controller, number
        self.store = controller.service.store
        self._noise = np.random.default_rng(0)

    @property
    def state(self):
        return self.controller.state.current

    def request(self, kind, **fields):
        self.controller.handle(self.number, {"type": kind, **fields})

    def change(self, kind, **fields):
        """Returns the notice that ends the change."""
        self.request(kind, **fields)
        until(lambda: not self.state.working)
        return self.state.notice.text

    def undo(self):
        return self.change("undo", change=self.state.undo.id)

    def redo(self):
        return self.change("redo", change=self.state.redo.id)

    def findings(self, kind, **fields):
        """What a lesson would do."""
        self.change(kind, **fields)
        return [finding.text for finding in self.state.preview.findings]

    def decide(self, keep):
        return self.change("lesson", preview=self.state.preview.id, keep=keep)

    def correct(self, line, text):
        """Keeps the lesson, if there is one."""
        return self.change("correct", line=line.id, text=text) or self.decide(keep=True)

    def open(self, activity, **fields):
        self.request(activity, **fields)
        self.request("opened", session=self.state.microphone.session, rate=RATE)
        until(lambda: not self.state.microphone or self.state.microphone.ready)

    def send(self, samples):
        samples = (samples + self._noise.normal(0, 2e-4, len(samples))).astype("<f4")
        for start in range(0, len(samples), BLOCK):
            self.controller.feed(self.number, samples[start : start + BLOCK].tobytes())
            while (session := self.controller._sessions.current()) and session._blocks.qsize():
                if not self.state.recording.prompt and session.view.activity == "record":
                    return  # the take is over, and nothing is read until the next prompt
                time.sleep(0.001)

    def wait(self, condition):
        """Sends the room's noise meanwhile."""
        while not condition():
            self.send(np.zeros(BLOCK))
            time.sleep(0.005)

    def prompt(self):
        self.wait(lambda: self.state.recording.prompt)
        return self.state.recording.prompt

    def answer(self, samples):
        count = len(self.controller.service.takes())
        self.prompt()
        asked = self.state.recording
        self.send(np.pad(samples, (BLOCK, 0)))
        # A take is stored just before its prompt goes, and the next answer must not be given to that prompt.
        self.wait(lambda: len(self.controller.service.takes()) > count and self.state.recording != asked)

    def stop_recording(self):
        self.request("stop")
        until(lambda: "Recording is over" in self.state.notice.text)

    def say(self, samples):
        """Returns the last line that it gives."""
        count = len(self.state.lines)
        self.send(np.pad(samples, (0, 3 * RATE)))
        self.wait(lambda: len(self.state.lines) > count)
        return self.state.lines[-1]

    def counts(self):
        return {view.word: len(view.takes) for view in self.state.words}

    def settle(self):
        self.controller.service.refresh()
        until(lambda: not self.state.building)

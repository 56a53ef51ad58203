"""Speaking in the background, so that listening goes on."""

from concurrent.futures import Future, ThreadPoolExecutor

from recognizer.audio.speaker import play
from recognizer.audio.synthesizer import synthesize


class Announcer:
    """Speaks texts one after another. If one cannot be played, a later call raises its AudioError."""

    def __init__(self) -> None:
        self._player = ThreadPoolExecutor(1, "speech")
        self._playing: list[Future[bool]] = []
        self._interruptions = 0

    def say(self, text: str, language: str) -> None:
        """Synthesize a text, and queue it."""
        self.busy()
        samples, rate = synthesize(text, language)
        before = self._interruptions
        self._playing.append(self._player.submit(play, samples, rate, lambda: self._interruptions > before, True))

    def busy(self) -> bool:
        """Whether anything is being spoken, or waits to be."""
        while self._playing and self._playing[0].done():
            self._playing.pop(0).result()
        return bool(self._playing)

    def interrupt(self) -> None:
        """Cut short all that has been queued."""
        self._interruptions += 1

    def close(self, wait: bool) -> None:
        """End, either after what has been queued or at once."""
        try:
            while wait and self._playing:
                self._playing.pop(0).result()
        finally:
            self.interrupt()
            self._player.shutdown(wait=False, cancel_futures=True)

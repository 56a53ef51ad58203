"""A source of audio without cwr's own speech in it."""

from collections.abc import Callable, Iterator

import numpy as np

from recognizer.audio.echo import EchoCanceller
from recognizer.live.sources import End, Item, Source, Start, TalkKey

_STEP_SECONDS = 0.1


class EchoFreeSource:
    """Passes on another `Source`, with the echo of whatever this process speaks cancelled.

    A recording could be read past a prompt's echo before the prompt is spoken. So between its blocks `catch_up` is
    called, which may wait for that. While it returns True the blocks are short.
    """

    def __init__(self, source: Source, catch_up: Callable[[], bool] = lambda: False) -> None:
        self._source, self._catch_up = source, catch_up
        self.live, self.resting = source.live, source.resting

    def __iter__(self) -> Iterator[Item]:
        canceller: EchoCanceller | None = None
        step = 1
        for item in self._source:
            if isinstance(item, Start):
                canceller = EchoCanceller(item.rate, canceller if item.time else None)
                step = round(item.rate * _STEP_SECONDS)
            if canceller and isinstance(item, np.ndarray):
                for block in self._paced(item, step):
                    yield from filter(len, [canceller.process(block)])
            elif canceller and isinstance(item, End | TalkKey):
                yield from filter(len, [canceller.finish()])
                yield item
            else:
                yield item
            self._source.resting = self.resting
        if canceller:
            yield from filter(len, [canceller.finish()])

    def stop(self) -> None:
        self._source.stop()

    def _paced(self, block: np.ndarray, step: int) -> Iterator[np.ndarray]:
        while not self.live and self._catch_up() and len(block) > step:
            yield block[:step]
            block = block[step:]
        yield block

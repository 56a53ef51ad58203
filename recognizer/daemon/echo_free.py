"""A source of audio without cwr's own speech in it."""

from collections.abc import Iterator

import numpy as np

from recognizer.audio.echo import EchoCanceller
from recognizer.daemon.sources import End, Item, Source, Start, TalkKey


class EchoFreeSource:
    """Passes on another `Source`, with the echo of whatever this process speaks cancelled."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.live, self.resting = source.live, source.resting

    def __iter__(self) -> Iterator[Item]:
        canceller: EchoCanceller | None = None
        for item in self._source:
            if isinstance(item, Start):
                canceller = EchoCanceller(item.rate, canceller if item.time else None)
            if canceller and isinstance(item, np.ndarray):
                yield from _if_any(canceller.process(item))
            elif canceller and isinstance(item, End | TalkKey):
                yield from _if_any(canceller.finish())
                yield item
            else:
                yield item
            self._source.resting = self.resting
        if canceller:
            yield from _if_any(canceller.finish())

    def stop(self) -> None:
        self._source.stop()


def _if_any(block: np.ndarray) -> list[np.ndarray]:
    return [block] if len(block) else []

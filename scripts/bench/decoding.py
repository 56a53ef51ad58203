"""Running a decoder by itself, for the benchmarks that change its parts."""

import contextlib
import time
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np

from recognizer.decoding.decoder import Decoder, DecoderResources
from recognizer.decoding.results import WordResult
from recognizer.dialogue.dialogue import Dialogue
from recognizer.search.one_pass import Search


def decoder_of(resources: DecoderResources, rate: int) -> Decoder:
    return Decoder(resources, Dialogue(resources.syntax.automaton.policy), rate)


def decode_words(resources: DecoderResources, samples: np.ndarray, rate: int) -> list[WordResult]:
    """The final words of a recording."""
    results = decoder_of(resources, rate).decode_recording(samples)
    return [result for result in results if isinstance(result, WordResult)]


@contextlib.contextmanager
def searched() -> Iterator[SimpleNamespace]:
    """Count the `frames` that the one-pass search consumes meanwhile, and the `seconds` of CPU that it takes."""
    total, advance = SimpleNamespace(frames=0, seconds=0.0), Search.advance

    def counted(search: Search, *arguments: Any) -> bool:
        frame, began = search.frame, time.thread_time()
        news = advance(search, *arguments)
        total.seconds += time.thread_time() - began
        total.frames += search.frame - frame
        return news

    with patch.object(Search, "advance", counted):
        yield total

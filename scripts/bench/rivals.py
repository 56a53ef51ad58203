"""What speed.py measures cwr against.

    rivals.py file WAV    PocketSphinx on a recording
    rivals.py live        PocketSphinx on the microphone
    rivals.py capture     the microphone alone

PocketSphinx runs as its own live example does: its endpointer keeps pauses from the decoder.
"""

import queue
import sys
import wave
from collections.abc import Iterable, Iterator

RATE, BLOCK = 16000, 320
GRAMMAR = "#JSGF V1.0; grammar d; public <digits> = (zero|one|two|three|four|five|six|seven|eight|nine)+;"


def recognize(blocks: Iterable[bytes]) -> None:
    from pocketsphinx import Decoder, Endpointer

    decoder = Decoder(lm=None, bestpath=False, loglevel="FATAL")
    endpointer = Endpointer(frame_length=0.02)
    speaking = False
    decoder.add_jsgf_string("digits", GRAMMAR)
    decoder.activate_search("digits")
    for block in blocks:
        if (speech := endpointer.process(block)) is not None:
            if not speaking:
                decoder.start_utt()
            decoder.process_raw(speech)
            if not (speaking := endpointer.in_speech):
                decoder.end_utt()
                print(*decoder.hyp().hypstr.split() if decoder.hyp() else (), sep="\n", flush=True)


def recorded(path: str) -> Iterator[bytes]:
    with wave.open(path) as file:
        yield from iter(lambda: file.readframes(BLOCK), b"")


def captured() -> Iterator[bytes]:
    import sounddevice

    blocks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    with sounddevice.RawInputStream(
        RATE, BLOCK, channels=1, dtype="int16", callback=lambda data, *_: blocks.put(bytes(data))
    ):
        yield from iter(blocks.get, None)


if __name__ == "__main__":
    if sys.argv[1] == "capture":
        for _ in captured():
            pass
    else:
        recognize(recorded(sys.argv[2]) if sys.argv[1] == "file" else captured())

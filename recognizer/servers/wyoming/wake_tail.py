"""The audio between the end of a wake word and its detection.

A client sends that audio to the wake word service only. If the command follows without a gap, its beginning is there.
"""

from typing import NamedTuple

KEPT_SECONDS = 1.0
"""How much of the latest audio is kept while wake words are listened for."""
HANDOVER_SECONDS = 1.0
"""How soon after a detection the same client must begin to transcribe, for its audio to count as going on."""
_MATCHED_BYTES = 256


class WakeTail(NamedTuple):
    """The last PCM before a detection, and the offset in it at which the wake word ended."""

    audio_format: list[float]
    pcm: bytes
    word_end: int

    def missing_before(self, chunk: bytes, audio_format: list[float]) -> bytes:
        """What lies between the wake word and the first `chunk` to transcribe. A client may send some of it again."""
        if audio_format != self.audio_format:
            return b""
        repeated_from = self.pcm.rfind(chunk[:_MATCHED_BYTES])
        missing = self.pcm[self.word_end : repeated_from if repeated_from >= 0 else None]
        return missing[: len(missing) - len(missing) % round(audio_format[1] * audio_format[2])]

"""Decoding a stream with several profiles in parallel. What each finds counts only if speaker ID agrees."""

from collections.abc import Callable, Sequence

import numpy as np

from recognizer.decoding.speaker_decoder import DECODING, SpeakerDecoder, SpeakerModel
from recognizer.frontend.buffer import HISTORY
from recognizer.matchers.interface import GrammarState
from recognizer.search.hypothesis import NOISE, WordHypothesis
from recognizer.second_pass.audio_history import AudioHistory
from recognizer.text import fold


class MultiSpeakerDecoder:
    """Stands in for a `SpeakerDecoder`. Its labels are indices into `words`, which has those of all the speakers."""

    def __init__(self, speakers: Sequence[SpeakerModel], words: Sequence[str], audio: AudioHistory | None) -> None:
        self._decoders = [SpeakerDecoder(speaker, audio) for speaker in speakers]
        self._speaker_ids = [speaker.model.speaker_id for speaker in speakers]
        labels = {fold(word): label for label, word in enumerate(words)}
        self._labels = [[*(labels[fold(word)] for word in speaker.model.words), len(words)] for speaker in speakers]
        self.buffer = self._decoders[0].buffer
        """The frame vectors are the same in all the decoders' buffers."""
        self.lookahead = max(decoder.lookahead for decoder in self._decoders)
        self.next_frame = self.frames_decoded = 0
        self._last_end = 0
        """Where the last word ended: no two people are given the same frames."""

    @property
    def idle(self) -> bool:
        return all(decoder.idle for decoder in self._decoders)

    @property
    def frames_ready(self) -> int:
        return min(decoder.frames_ready for decoder in self._decoders)

    def append(self, vectors: np.ndarray) -> None:
        for decoder in self._decoders:
            decoder.append(vectors)

    def advance(self, limit: int, grammar_state: Callable[[int], GrammarState]) -> list[WordHypothesis]:
        """Unless all are idle they go a frame at a time, so that their hypotheses come in order."""
        active = self.buffer.next_active(self.next_frame, limit) if self.idle else self.next_frame
        self.next_frame = self.frames_decoded = min(limit, active + 1)
        decided = []
        for speaker, decoder in enumerate(self._decoders):
            while decoder.next_frame < self.next_frame:
                decided += self._said_by(speaker, decoder.advance(self.next_frame, grammar_state))
        return decided

    def finalize(self) -> list[WordHypothesis]:
        return [one for n, decoder in enumerate(self._decoders) for one in self._said_by(n, decoder.finalize())]

    def guess(self) -> list[int]:
        guesses = {speaker: guess for speaker, decoder in enumerate(self._decoders) if (guess := decoder.guess())}
        if not guesses:
            return []
        speaker = self._identify(self.next_frame - 1, self.next_frame) if len(guesses) > 1 else -1
        speaker = speaker if speaker in guesses else next(iter(guesses))
        return [self._labels[speaker][label] for label in guesses[speaker]]

    def warm_up(self) -> None:
        for decoder in self._decoders:
            decoder.warm_up()

    def _said_by(self, speaker: int, hypotheses: list[WordHypothesis]) -> list[WordHypothesis]:
        """Those of a speaker's hypotheses that are in that speaker's voice, under the common labels."""
        own = []
        for one in hypotheses:
            if one.start + one.end >= 2 * self._last_end and self._identify(one.start, one.end) == speaker:
                own.append(_relabelled(one, self._labels[speaker])._replace(speaker=speaker))
                self._last_end = self._last_end if one.label == NOISE else one.end
        return own

    def _identify(self, start: int, end: int) -> int:
        """Whose voice some frames are in, with the speech that leads into them."""
        first = max(0, start - DECODING.speaker_context_frames, self.next_frame - HISTORY)
        vectors = self.buffer.vectors(first, max(end, first + 1))
        return int(np.argmin([speaker_id.distance(vectors) for speaker_id in self._speaker_ids]))


def _relabelled(hypothesis: WordHypothesis, labels: Sequence[int]) -> WordHypothesis:
    def common(label: int) -> int:
        return labels[label] if label >= 0 else label

    if evidence := hypothesis.evidence:
        evidence = evidence._replace(competitors={labels[one]: ratio for one, ratio in evidence.competitors.items()})
    return hypothesis._replace(
        label=common(hypothesis.label),
        nearest=common(hypothesis.nearest),
        others=tuple((labels[label], confidence) for label, confidence in hypothesis.others),
        evidence=evidence,
    )

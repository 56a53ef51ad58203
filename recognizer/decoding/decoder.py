"""One stream, from samples to words and decisions.

Everything here happens at a frame that the audio decides, never at the end of a block, so block size changes nothing.
After each decision the search begins again where that ended, under the rules that count by then.
"""

import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from recognizer.confidence.context_features import CONTEXT
from recognizer.confidence.scorer import ScoredWord
from recognizer.confidence.stationary_noise import is_stationary_noise
from recognizer.config import RecognitionConfig
from recognizer.decoding.chunking import Candidate, Chunker, Context, Syntax
from recognizer.decoding.endpoint import ENDPOINT, Endpointer
from recognizer.decoding.gaps import GAPS, GapMeter
from recognizer.decoding.gate import PREROLL, VadGate
from recognizer.decoding.parsing import Parser
from recognizer.decoding.posterior import Parse, Verdict, decide, word_confidence
from recognizer.decoding.results import Pause, Result
from recognizer.decoding.speaker import Audio, ScoredHypothesis, Speaker, SpeakerModel
from recognizer.decoding.transcript import Transcript
from recognizer.decoding.word_evidence import Baseline
from recognizer.frontend.buffer import CHUNK
from recognizer.frontend.filterbank import FRAME_RATE, frames_in
from recognizer.frontend.pipeline import FeatureExtractor
from recognizer.search.hypothesis import NOISE, PAUSE, PartialResult, WordHypothesis

Results = Iterator[Result]


@dataclass(frozen=True)
class DecoderConfig:
    sure: float = 0.98
    """A closed phrase with this confidence is final at once, and no phrase with it needs a second pass."""
    hopeless: float = 0.998
    """Nor does a sound that is this likely to be no command."""
    longest_wait: int = 25
    """The most frames between two updates."""
    speaker_context: int = 30
    """The frames before a word that help to tell who said it. They are fewer than the pause when people take turns."""


DECODER = DecoderConfig()


class DecoderResources(NamedTuple):
    """What the decoders of all the streams of an engine share."""

    speakers: tuple[SpeakerModel, ...]
    syntax: Syntax
    config: RecognitionConfig
    keywords: frozenset[int]
    """The labels to spot, if any."""


class Decoder:
    """Decodes a stream whose first sample is at `start` seconds. Not thread-safe: make one for each stream.

    Its results come from iterators, which must be used up. The `context` may change between two results.
    """

    def __init__(self, resources: DecoderResources, context: Context, rate: int, start: float = 0.0) -> None:
        self._resources, self._context, self._origin = resources, context, start
        self._extractor, self._audio, self._samples = FeatureExtractor(rate), Audio(rate), 0
        self._keeps_audio = any(model.second_pass for model in resources.speakers)
        self._duration = math.inf
        """The stream's seconds, once it has ended. No time is reported beyond them."""
        self._speakers = [Speaker(model, self._is_lead_in) for model in resources.speakers]
        self._speaker, self._buffer = self._speakers[0], self._speakers[0].buffer
        self._lookahead = max(speaker.matcher.lookahead for speaker in self._speakers)
        self._gate = VadGate(self._buffer, lambda frame: context.active_rules(self.seconds(frame)))
        self._chunker = Chunker(
            resources.syntax, context, self._buffer, self.seconds, frames_in(resources.config.phrase_pause)
        )
        self._transcript = Transcript(self.seconds)
        self._parser = Parser(self._chunker, self._transcript)
        self._endpointer = Endpointer(self._chunker, resources.config)
        self._deadline, self._furthest = sys.maxsize, 0
        """The frame of the next update, and the furthest at which there has been one."""
        self.between_phrases = True

    def extract(self, samples: np.ndarray) -> np.ndarray:
        """Run the front end on any number of mono float32 samples. Pass its frame vectors to `decode` next."""
        self._samples += len(samples)
        if self._keeps_audio:
            self._audio.append(samples, self._needed_from)
        return self._extractor.feed(samples)

    def decode(self, vectors: np.ndarray) -> Results:
        """Yield what these frame vectors make final."""
        for first in range(0, len(vectors), CHUNK):
            for speaker in self._speakers:
                speaker.buffer.append(vectors[first : first + CHUNK], self._needed_from)
            yield from self._catch_up()

    def finish(self) -> Results:
        """End the stream as if a pause followed, and yield what was not final yet."""
        self._duration = self._samples / self._audio.rate
        self._parser.last_frame = max(0, int(self._duration * FRAME_RATE) - 1)
        yield from self.decode(self._extractor.finish(GAPS.touch + self._lookahead))
        while self._gate.start is not None:
            yield from self._update(final=True)
            yield from self._catch_up()
        yield Pause()

    def decode_recording(self, samples: np.ndarray) -> Results:
        """Yield the results of a whole stream."""
        yield from self.decode(self.extract(samples))
        yield from self.finish()

    def guess(self) -> tuple[str, ...]:
        """The likeliest words that are not final."""
        if self._gate.start is None:
            return ()
        best = self._speaker.matcher.partial_result()
        labels = [word.label for word in best.words if self._transcript.is_new(word)]
        common = [self._speaker.model.labels[label] for label in (*labels, best.current) if label >= 0]
        return tuple(self._resources.syntax.automaton.words[label] for label in common if self._is_wanted(label))

    @property
    def idle(self) -> bool:
        """Whether the room is quiet and nothing waits to be decided."""
        return self._gate.start is None

    @property
    def time(self) -> float:
        """How far decoding has got, in seconds."""
        return self.seconds(max(self._furthest, self._gate.frame))

    @property
    def emitted(self) -> float:
        """How much audio was needed for the latest result, in seconds."""
        return self.seconds(self._furthest + self._lookahead + self._extractor.delay * FRAME_RATE)

    def seconds(self, frame: float) -> float:
        """The time at which a frame begins, to the millisecond."""
        return round((self._origin + min(frame / FRAME_RATE, self._duration)) * 1000) / 1000

    def warm_up(self) -> None:
        """Run every kernel once, so that none is compiled or loaded while someone waits for a word."""
        vectors = self._speaker.model.compiled.model.templates.vectors[:40]
        list(self.decode(np.concatenate([self.extract(np.zeros(self._audio.rate // 10, np.float32)), vectors])))
        list(self.finish())
        word = ScoredWord(0, 0, 2, 0, 0.0)
        GapMeter(self._buffer, [word]).trailing_pause(2, 4)
        for speaker in self._speakers:
            speaker.scorer.score([WordHypothesis(0, 0, 2, 0)], 4)
            speaker.second_pass(self._audio, [word], 0, 2, 4, None)

    @property
    def _needed_from(self) -> int:
        return (self._gate.frame - PREROLL if self._gate.start is None else self._gate.start) - CONTEXT.left_frames

    def _catch_up(self) -> Results:
        gate, ready = self._gate, self._buffer.end - self._lookahead
        while gate.frame < ready:
            news = gate.advance(self._speaker.matcher, min(ready, self._deadline))
            if news or gate.frame >= self._deadline:
                yield from self._update()
            elif gate.start is not None and self._deadline == sys.maxsize:
                self._deadline = gate.heard + DECODER.longest_wait

    def _update(self, final: bool = False) -> Results:
        """Decide on the best path's first candidate. If a rule says to wait, report the words that are sure."""
        frame, is_new = self._gate.frame, self._gate.frame > self._furthest
        self._furthest = max(self._furthest, frame, self._gate.heard)
        best = self._speaker.best_path()
        if is_new and best.words and self._speakers[1:] and self._changes_speaker(best):
            return
        found, endpointer = self._speaker.score(best.words, frame), self._endpointer
        candidates = self._parser.plausible(found)
        self.between_phrases = not candidates
        if final:
            wait = 0
        elif candidates:  # the posterior may complete what seems to be half a phrase, so ask it after the usual pause
            wait = endpointer.wait(candidates, best, frame, self._chunker.pause + ENDPOINT.onset)
        else:
            wait = endpointer.wait_for_sound(found, best, self._gate)
        is_closed = candidates and candidates[0].words[-1].end <= best.settled and endpointer.is_closed(candidates[0])
        if wait <= 0 or is_closed:
            verdict, found_again = self._weigh(found, may_search_again=wait <= 0)
            own = verdict.parse.candidates
            wait = endpointer.wait(own, best, frame) if wait <= 0 and own and not final else wait
            if wait <= 0 or (self._is_sure(verdict) and endpointer.is_closed(own[0])):
                yield from self._conclude(verdict, found_again, best, final)
                return
        if not is_closed:
            yield from self._sure_words(candidates, found, best.settled)
        if (word := self._transcript.waiting(candidates)) and frame < word.end + CONTEXT.right_frames:
            wait = min(wait, word.end + CONTEXT.right_frames - frame)
        self._deadline = frame + min(wait, DECODER.longest_wait)

    def _sure_words(self, candidates: Sequence[Candidate], found: Sequence[ScoredWord], settled: int) -> Results:
        """A likely word is final if the search has no rival to it or to those before. Else the posterior must agree."""
        model, frame, verdict = self._speaker.model, self._gate.frame, None
        while word := self._transcript.waiting(candidates):
            if word.end > max(settled, frame - model.compiled.options.announce):
                return
            words = [one for candidate in candidates for one in candidate.words if one.template >= 0]
            place = words.index(word)
            confidence = word_confidence(Baseline(self._buffer, words).features(words, place), model.weights[0])
            if confidence < model.needed:
                return
            horizon = found[-1].end - 2
            has_rival = word.end > settled and self._speaker.matcher.n_best(horizon)[1:]
            if has_rival or self._parser.may_lack_a_word(words[: place + 1], found):
                verdict = verdict or self._verdict(self._speaker.first_pass(horizon, frame), 0, found[-1].end)
                if verdict.agreement(words[: place + 1]) < DECODER.sure:
                    return
            yield self._transcript.add(word, confidence, model)

    def _changes_speaker(self, best: PartialResult) -> bool:
        """Begin the utterance again with another profile, if it is in that one's voice."""
        vectors = self._buffer.vectors(max(0, best.words[0].start - DECODER.speaker_context), best.words[-1].end)
        speaker = min(self._speakers, key=lambda one: one.model.compiled.model.speaker_id.distance(vectors))
        if speaker is self._speaker:
            return False
        self._speaker = speaker
        self._restart(self._gate.start or 0, ())
        return True

    def _is_lead_in(self, frame: int) -> bool:
        return self._context.addressed_from < math.inf and self.seconds(frame) <= self._context.addressed_from

    def _weigh(self, best: Sequence[ScoredWord], may_search_again: bool) -> tuple[Verdict, list[ScoredWord]]:
        """The verdict on the first pass, or on the second if that is in doubt. Also return what its best path found."""
        speaker, gate = self._speaker, self._gate
        horizon = max([one.end - 2 for one in best if one.template >= 0], default=0)
        hypotheses = speaker.first_pass(horizon, gate.frame)
        verdict = self._verdict(hypotheses, 0, gate.frame)
        if may_search_again and speaker.model.second_pass and not self._is_sure(verdict):
            everything = [one for _, path in hypotheses for one in path]
            if verdict.probability("unknown") < DECODER.hopeless and any(self._is_wanted(w.label) for w in everything):
                found = [*best, *verdict.parse.kept] or everything
                if again := speaker.second_pass(self._audio, found, gate.start or 0, horizon, gate.frame, gate.rules):
                    hypotheses, verdict = again, self._verdict(again, 1, gate.frame)
        return verdict, hypotheses[0][1]

    def _verdict(self, hypotheses: Sequence[ScoredHypothesis], number: int, frame: int) -> Verdict:
        """Decide with the weights of one pass, on the sound before `frame`."""
        weights = self._speaker.model.weights[number]
        return decide(self._parser.parses(hypotheses, weights, frame), weights, self._needed)

    def _needed(self, parse: Parse) -> float:
        phrase, model = parse.candidates[0].phrase, self._speaker.model
        policy = phrase and self._resources.syntax.automaton.policy.rules.get(phrase.rule)
        if policy and policy.confidence is not None:
            return policy.confidence
        return model.needed_if_chained if parse.chained else model.needed

    def _is_sure(self, verdict: Verdict) -> bool:
        return not verdict.refusal and verdict.confidence >= DECODER.sure

    def _is_wanted(self, label: int) -> bool:
        keywords = self._resources.keywords
        return label in keywords if keywords else 0 <= label < self._resources.syntax.automaton.wildcard

    def _conclude(self, verdict: Verdict, found: Sequence[ScoredWord], best: PartialResult, final: bool) -> Results:
        """Move on past the verdict's candidate, or else past the best path's sounds, and report that."""
        gate = self._gate
        sounds = [one for one in found if one.template >= 0 or (one.label == NOISE and not self._is_steady(one))]
        is_last = best.current == PAUSE
        if verdict.candidates and (verdict.refusal != "unknown" or any(one.template >= 0 for one in found)):
            results, end = self._transcript.conclude(verdict, sounds, self._speaker.model)
            words, is_last = verdict.candidates[0].words, is_last and not verdict.candidates[1:]
            found = [*(one for one in found if one.end <= words[0].start), *words]
        else:
            is_over = final or gate.silent_since is not None
            end = gate.frame if is_over else best.words[-1].end if best.words else gate.frame - CONTEXT.left_frames
            if not (is_over or best.words) and best.current == NOISE:
                sounds = [ScoredWord(NOISE, gate.start or 0, end)]
            results = self._transcript.unknown(sounds, self._speaker.model)
        self._restart(end, found)
        yield from [*results, Pause()] if is_last else results

    def _is_steady(self, sound: ScoredWord) -> bool:
        return is_stationary_noise(self._buffer.vectors(sound.start, self._gate.frame), sound.end - sound.start)

    def _restart(self, frame: int, decided: Sequence[ScoredWord]) -> None:
        self._speaker.scorer.move_past(decided)
        self._transcript.move_to(frame)
        self._gate.restart(frame)
        self._deadline, self.between_phrases = sys.maxsize, True

"""A decoder that follows a script, so that the decision on phrases can be tested on evidence that is known exactly."""

import math
import re
from dataclasses import replace

import pytest

from recognizer import Commands, Grammar
from recognizer.config import load_config
from recognizer.decoding.decoder import WordResult
from recognizer.phrases.assembler import PhraseAssembler, PhraseResources
from recognizer.phrases.automaton import GrammarAutomaton
from recognizer.phrases.confidence import load_phrase_confidence
from recognizer.phrases.dialogue import Dialogue
from recognizer.phrases.reporting import EventFactory
from recognizer.search.hypothesis import NOISE, WordEvidence
from recognizer.syntax.grammar import compile_grammar
from recognizer.verification.confidence import sigmoid
from recognizer.verification.speech_level import Speech
from recognizer.verification.verifier import VERIFIER

WORD_SECONDS, DELAY = 0.4, 0.1
PART = re.compile(r"(?P<word>[^:/@]+)(:(?P<logit>[-\d.]+))?(/(?P<rival>\w+))?(@(?P<level>[-\d.]+))?")


class ScriptedDecoder:
    """A script's parts are seconds of silence, or words such as `two:-1/three@-5`.

    That word has the logit -1 (the default is 6), a competitor that is nearly as close, and the log power -5. The word
    `um` is speech that no word was proposed for, `?` is the grammar's wildcard, and `_` is speech taken for a pause.
    """

    def __init__(self, script, words, threshold):
        self.time, self.deadline, self.grammar_state = 0.0, math.inf, None
        self.thresholds = [threshold]
        self.results, self._sounds, end = [], [], 1.0
        for part in script.split():
            if re.fullmatch(r"[\d.]+", part):
                end += float(part)
                continue
            said, start, end = PART.fullmatch(part), round(end, 2), round(end + WORD_SECONDS, 2)
            self._sounds.append((start, end, float(said["level"] or 0)))
            result = WordResult(NOISE, start, end, round(end + DELAY, 2), 0.0)
            if said["word"] in words:
                label, logit = words.index(said["word"]), float(said["logit"] or 6)
                rivals = {words.index(said["rival"]): 0.01} if said["rival"] else {}
                result = result._replace(confidence=sigmoid(logit), evidence=WordEvidence(logit, logit, rivals))
                result = result._replace(label=label) if logit >= threshold else result._replace(nearest=label)
            if said["word"] != "_":
                self.results.append(result._replace(label=len(words)) if said["word"] == "?" else result)
        self.end = end

    def steps(self):
        for frame in range(round(50 * (self.end + 6))):
            was_idle, self.time = self.idle, round(frame / 50, 2)
            results = [result for result in self.results if result.emitted == self.time]
            if results or self.time >= self.deadline - 0.01 or self.idle > was_idle:
                yield results

    @property
    def emitted(self):
        return self.time

    @property
    def idle(self):
        return not any(start < self.time < end + 0.2 for start, end, _ in self._sounds)

    def guess(self):
        return [0 for result in self.results if result.evidence and result.start + 0.06 <= self.time < result.emitted]

    def speech_between(self, start, end):
        parts = [(min(end, b) - max(start, a), level) for a, b, level in self._sounds if a < end and b > start]
        return Speech(sum(seconds for seconds, _ in parts), max((level for _, level in parts), default=-99))

    def silence_between(self, start, end, level):
        edges = [start, *(edge for a, b, _ in self._sounds if a < end and b > start for edge in (a, b)), end]
        return max(0, *(b - a for a, b in zip(edges[::2], edges[1::2], strict=True)))


@pytest.fixture
def scripted(tmp_path):
    """`scripted(rules, script)` gives the events. `rules` are JSGF if they end in a semicolon, or a commands file."""

    def run(rules, script, addressed=False, **settings):
        (tmp_path / "c.yaml").write_text(rules)
        grammar = Grammar(rules) if rules.endswith(";") else Commands(tmp_path / "c.yaml")
        config, graph = replace(load_config().recognition, **settings), compile_grammar(grammar, grammar.words)
        decoder = ScriptedDecoder(script, grammar.words, VERIFIER.threshold(config.sensitivity))
        resources = PhraseResources(GrammarAutomaton(graph, grammar.words), config, load_phrase_confidence())
        dialogue = Dialogue(graph.policy)
        if addressed:
            dialogue.assume_addressed(0)
        assembler = PhraseAssembler(resources, decoder, dialogue, EventFactory(grammar.words, [None], 0))
        events = [event for results in decoder.steps() for event in assembler.accept(results)]
        assert assembler.between_phrases and not assembler.finish()
        return events

    return run

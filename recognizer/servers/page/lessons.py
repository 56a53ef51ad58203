"""What can be done with a line afterwards: learning from its correction, and decoding it at another sensitivity."""

import difflib
from collections.abc import Sequence
from dataclasses import replace

from recognizer.diagnosis.evaluation import spoken_phrases
from recognizer.dialogue.dialogue import Dialogue
from recognizer.engine import Engine
from recognizer.enrollment.adaptation import teach
from recognizer.enrollment.typed_text import Vocabulary
from recognizer.errors import ProfileError
from recognizer.events import Word
from recognizer.profile.store import words_of
from recognizer.servers.page.lines import Line, Lines
from recognizer.servers.page.profile_service import ProfileService
from recognizer.servers.page.state import Effect, Notice, quoted
from recognizer.text import fold


def correct(service: ProfileService, lines: Lines, line_id: int, text: str, vocabulary: Vocabulary) -> Notice:
    """Learn from a line whose true words are `text`, and say which were learnt, and which corrected ones were not.

    The line can be corrected again. What an earlier correction taught, and this one contradicts, is then removed.
    """
    line = lines.get(line_id)
    said = vocabulary.words_in(text)
    with service.one_change():
        before = service.takes()
        if unknown := _absent(said, words_of(before)):
            raise ProfileError(f"nothing was learnt, as there is no take of {quoted(unknown)}; record that first")
        if _absent(said, service.builder.latest().free.words):  # otherwise the engine that heard the line will do
            service.builder.wait()
        main, free = service.builder.latest()
        if not teach(main, line.samples, line.rate, said) and main is not free:
            teach(free, line.samples, line.rate, said)  # what was said may be no phrase of the grammar
        added = [take for take in service.takes() if take not in before and take.lesson is not None]
        earlier = [take for take in line.learnt if take in before]
        if contradicted := [take for take in earlier if take.words[0] not in said]:
            service.store.discard(contradicted, recoverable=True)
    learnt = (*(take for take in earlier if take not in contradicted), *added)
    lines.set_learnt(line_id, learnt)
    return _outcome(said, line.view.text, [take.words[0] for take in learnt])


def effect_of(engine: Engine, line: Line, sensitivity: float) -> Effect:
    """Say what `engine` would have made of a line at another sensitivity."""
    other = engine.derive(engine.grammar, replace(engine.config, sensitivity=sensitivity))
    stream = other.stream(line.rate, "page", line.start, Dialogue(other.policy, line.dialogue))
    events = stream.feed(line.samples) + stream.finish()
    if engine.grammar:
        after = " ".join(spoken_phrases(events))
    else:
        after = " ".join(event.word for event in events if isinstance(event, Word))
    before = "" if line.view.kind == "rejected" else line.view.text
    shown = f"“{after}”" if after else "refused"
    if after == before:
        return Effect(sensitivity, f"At {sensitivity:g}, the last thing you said would still be {shown}.")
    was = f"“{before}”" if before else "refused"
    return Effect(sensitivity, f"At {sensitivity:g}, the last thing you said would be {shown}. It was {was}.")


def _absent(words: Sequence[str], vocabulary: Sequence[str]) -> list[str]:
    known = set(map(fold, vocabulary))
    return [word for word in words if fold(word) not in known]


def _outcome(said: Sequence[str], heard: str, learnt: Sequence[str]) -> Notice:
    missed = [word for word in _corrected(said, heard) if word not in learnt]
    if learnt and not missed:
        return Notice(f"Learnt: {' '.join(learnt)}.")
    others = f" Learnt only: {' '.join(learnt)}." if learnt else ""
    return Notice(
        f"{quoted(missed or said)} could not be learnt from that line.{others} A word is learnt only if its sound is "
        "new and the words beside it were heard right. Check the text, or add takes under Record.",
        error=True,
    )


def _corrected(said: Sequence[str], heard: str) -> list[str]:
    """Return the words of `said` that the recognized text got wrong or left out."""
    parts = [(part, word) for word in said for part in word.split()]  # a word may hold spaces
    matcher = difflib.SequenceMatcher(None, [part for part, _ in parts], heard.split(), autojunk=False)
    return [word for kind, start, end, _, _ in matcher.get_opcodes() if kind != "equal" for _, word in parts[start:end]]

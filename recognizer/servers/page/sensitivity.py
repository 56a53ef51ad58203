"""What another sensitivity would have made of a line."""

from dataclasses import replace

from recognizer.dialogue.dialogue import Dialogue
from recognizer.engine import Engine
from recognizer.servers.page.lines import Line
from recognizer.servers.page.state import Effect


def effect_of(engine: Engine, line: Line, sensitivity: float) -> Effect:
    """Decode the line again in the dialogue that it was said in. What wakes cwr or awaits confirming is understood."""
    other = engine.derive(engine.grammar, replace(engine.config, sensitivity=sensitivity))
    after = other.transcribe(line.samples, line.rate, Dialogue(other.policy, line.dialogue), line.start)
    before = "" if line.view.kind == "rejected" else line.view.text
    shown = f"“{after}”" if after else "refused"
    if after == before:
        return Effect(sensitivity, f"At {sensitivity:g}, the last thing you said would still be {shown}.")
    was = f"“{before}”" if before else "refused"
    return Effect(sensitivity, f"At {sensitivity:g}, the last thing you said would be {shown}. It was {was}.")

"""Measure the desktop example, with a pop and a hiss added, on synthetic voices. It needs flite.

PYTHONPATH=scripts python -m bench.desktop [VOICE ...]
"""

import statistics
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bench.synthetic_user import RATE, SyntheticUser
from recognizer import Commands, Phrase
from recognizer.config import load_config
from recognizer.engine import Engine
from recognizer.resources import CONFIG

VOICES = ("rms", "slt", "awb")
TRIALS = 30
CONDITIONS = {"always listening": False, "with push-to-talk": True}
NOISES = (
    f"include: {CONFIG / 'examples/desktop.yaml'}\ncommands: [{{say: pop, click: left}}, {{say: hiss, scroll: down}}]"
)
LETTERS = (  # noqa: SIM905 - a list would take a line for each
    "alpha bravo charlie delta echo foxtrot golf hotel india juliet kilo lima mango november oscar papa quebec romeo "
    "sierra tango uniform victor whiskey xylophone yankee zulu"
).split()
OTHERS = (  # noqa: SIM905
    "space, enter, tab, escape, backspace, remove, left, right, up, down, beginning, finish, page down, period, comma, "
    "three left, five backspace, two down, shift hotel, control sierra, digit four, digit nine, again, click, "
    "double click, mouse up, four nudge right, scroll down"
).split(", ")
TALK = (
    "this seems to be the best of his six essays",
    "please pass the pepper and the salt",
    "perhaps we should stop at the shop",
    "yes, I suppose so",
    "put the paper back on top",
    "she said it was a surprise",
)


def trials(user: SyntheticUser) -> Iterator[tuple[str, np.ndarray, list[str]]]:
    """The kind of each trial, its audio, and the commands in it."""
    for number in range(TRIALS):
        one = str(user.random.choice(LETTERS + OTHERS))
        yield "one command", user.say(one, 1.0), [one]
        for kind, choices in (("four letters in a breath", LETTERS), ("four commands in a breath", LETTERS + OTHERS)):
            said = user.random.choice(choices, 4).tolist()
            yield kind, user.say(" ".join(said), 1.0), said
        spelt = " ".join(["spell", *user.random.choice(LETTERS, 4)])
        yield "four letters after `spell`", user.say(spelt, 1.0), [spelt]
        for sound in ("pop", "hiss"):
            yield f"a {sound}", user.say(sound, 1.0), [sound]
            yield f"a {sound} 0.3 s after a command", user.say(one, 0.3, sound, 1.0), [one, sound]
        yield "two pops 0.3 s apart", user.say("pop", 0.3, "pop", 1.0), ["pop", "pop"]
        yield "other talk", user.say(TALK[number % len(TALK)], 1.0), []


def hear(engine: Engine, samples: np.ndarray, addressed: bool) -> list[Phrase]:
    stream = engine.stream(RATE, "")
    if addressed:
        stream.dialogue.assume_addressed(0)
    return [event for event in stream.feed(samples) + stream.finish() if isinstance(event, Phrase)]


def outcome(said: list[str], heard: list[str]) -> str:
    """A trial is `wrong` if any command was obeyed that was not said, and `short` if some were only missed."""
    remaining = iter(said)
    return "right" if heard == said else "short" if all(text in remaining for text in heard) else "wrong"


def main(voices: list[str]) -> None:
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    delays: dict[str, list[float]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as name:
        (path := Path(name) / "noises.yaml").write_text(NOISES, encoding="utf-8")
        commands = Commands.load(path)
        for seed, voice in enumerate(voices):
            user = SyntheticUser(Path(name), voice, seed)
            engine = Engine(user.enroll(commands), commands, load_config().recognition)
            for kind, samples, said in trials(user):
                for condition, addressed in CONDITIONS.items():
                    phrases = hear(engine, samples, addressed)
                    counts[kind, condition][outcome(said, [phrase.text for phrase in phrases])] += 1
                    delays[kind] += [phrase.emitted - phrase.end for phrase in phrases[-1:] if not addressed]
    print(f"| said | {' | '.join(CONDITIONS)} | median delay |\n{'| --- ' * 4}|")
    for kind, seconds in delays.items():
        cells = ["{0[right]} / {0[short]} / {0[wrong]}".format(counts[kind, condition]) for condition in CONDITIONS]
        print(f"| {kind} | {' | '.join(cells)} | {statistics.median(seconds or [np.nan]):.2f} s |")


if __name__ == "__main__":
    main(sys.argv[1:] or list(VOICES))

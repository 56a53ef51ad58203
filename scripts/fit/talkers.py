"""The people of the scenes, and all that each has said. The network has learnt from next to none of it."""

import io
import itertools
import subprocess
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import soxr

from fit.reel import HOP, RATE, Clip, Reel, read, speaking, word_aside
from fit.sounds import Random, moved
from recognizer.frontend.pipeline import extract
from recognizer.templating.build import build_templates
from recognizer.templating.segments import Segment, group_by
from recognizer.templating.speaker_id import SpeakerIdModel

DICTIONARY = Path("/usr/share/dict/american-english")


class Saying(NamedTuple):
    words: tuple[str, ...]
    samples: np.ndarray
    edges: tuple[tuple[int, int], ...] = ()
    """Each word's samples, where they are known."""

    def part(self, first: int, end: int) -> "Saying":
        """Some of the words, cut out."""
        samples = self.samples[self.edges[first][0] : self.edges[end - 1][1]]
        fade = np.minimum(1, np.minimum(np.arange(len(samples)), np.arange(len(samples))[::-1]) / 100)
        return Saying(self.words[first:end], (samples * fade).astype(np.float32))


class Talker(NamedTuple):
    name: str
    corpus: str
    aside: bool
    sayings: list[Saying]

    def by_word(self) -> dict[str, list[Saying]]:
        takes = defaultdict(list)
        for saying in self.sayings:
            takes[saying.words[0]].append(saying)
        return takes


def recorded(training: Path, work: Path) -> Iterator[Talker]:
    """Of speakers whom the network has heard say lone words, only the words that it has never heard are used."""
    clips = [clip for clip in Reel.load(work).clips if clip.text]
    lone = [c for c in clips if c.corpus != "census" and (c.aside or (c.corpus == "voices" and word_aside(c.text)))]
    for (corpus, speaker, aside), row in itertools.groupby(lone, lambda clip: (clip.corpus, clip.speaker, clip.aside)):
        sayings = [_lone(clip.text, read(training / clip.name)) for clip in row]
        if len(sayings) > max(3, len({saying.words for saying in sayings})):
            yield Talker(speaker, corpus, aside, sayings)
    census = [clip for clip in clips if clip.corpus == "census"]
    for speaker, pairs in itertools.groupby(_aligned(training, census), lambda pair: pair[0].speaker):
        own, said = zip(*pairs, strict=True)
        yield Talker(speaker, "census", own[0].aside, list(said))


def brisk(talker: Talker) -> Talker:
    """The same, saying lone words about twice as fast, and in another voice after every three takes.

    The recorded words are far longer than many people's, and were all said at one sitting.
    """
    random, sayings = np.random.default_rng(zlib.crc32(talker.name.encode())), []
    sittings = random.normal((0, 0), (0.2, 0.16), (len(talker.sayings), 2))
    for word, takes in talker.by_word().items():
        for number, take in enumerate(takes):
            effort, haste = random.normal(sittings[number // 3], (0.08, 0.14))
            changed = moved(random, take.part(0, 1).samples, effort, np.exp(0.6 + haste))
            sayings.append(_lone(word, np.pad(changed, 2 * HOP)))
    return talker._replace(corpus="brisk", sayings=sayings)


def on_another_day(random: Random, talker: Talker, others: Sequence[Talker]) -> Talker:
    """After three takes of a word, the rest are by someone with a like voice. Nobody was recorded on two days."""

    def voice(one: Talker) -> np.ndarray:
        return SpeakerIdModel.of(extract(np.concatenate([saying.samples for saying in one.sayings[:8]]), RATE)).voice

    own, ours = talker.by_word(), voice(talker)
    fellows = [one for one in others if one.name != talker.name and own.keys() & one.by_word().keys()]
    theirs = sorted(fellows, key=lambda one: -voice(one) @ ours)[random.integers(3)].by_word()
    return talker._replace(sayings=[s for word, row in own.items() if word in theirs for s in row[:3] + theirs[word]])


def _lone(word: str, samples: np.ndarray) -> Saying:
    frames = np.flatnonzero(speaking(samples))
    return Saying((word,), samples, ((int(frames[0]) * HOP, (int(frames[-1]) + 1) * HOP),))


def _aligned(training: Path, clips: list[Clip]) -> Iterator[tuple[Clip, Saying]]:
    """Find the words of fluent speech by enrolling all its speakers as one."""
    words, audio = (
        sorted({word for clip in clips for word in clip.text.split()}),
        [read(training / c.name) for c in clips],
    )
    transcripts = [[words.index(word) for word in clip.text.split()] for clip in clips]
    templates = build_templates(transcripts, [extract(samples, RATE) for samples in audio])
    for take, cuts in group_by(map(Segment._make, templates.segments.tolist()), lambda cut: cut.take).items():
        edges = tuple((cut.start * HOP, cut.end * HOP) for cut in cuts)
        yield clips[take], Saying(tuple(clips[take].text.split()), audio[take], edges)


class Synthetic:
    """A voice of eSpeak NG's. It stands in for what nobody recorded: hundreds of words, or twenty takes."""

    def __init__(self, random: Random) -> None:
        accent, variant = random.choice(["en-us", "en-gb", "en-gb-scotland"]), random.choice(["m", "f"])
        self._voice, self._random = f"{accent}+{variant}{random.integers(1, 5)}", random
        self._pitch, self._speed = random.uniform(35, 65), random.uniform(130, 165)

    def vocabulary(self, size: int) -> list[str]:
        words = [
            word
            for word in DICTIONARY.read_text("utf-8").split()
            if word.isascii() and word.isalpha() and word.islower()
        ]
        longest = self._random.choice([4, 9] if size < 100 else [9])
        return self._random.choice([word for word in words if 2 < len(word) <= longest], size, False).tolist()

    def say(self, *words: str) -> Saying:
        """Never quite the same twice, and faster in phrases."""
        random = self._random
        pitch, speed = self._pitch + random.normal(0, 7), self._speed * random.lognormal(0.2 * (len(words) > 1), 0.1)
        text = " ".join(words) + random.choice([".", ",", "!"])
        command = ["espeak-ng", "--stdout", "-v", self._voice, "-p", f"{pitch:.0f}", "-s", f"{speed:.0f}", text]
        wav = subprocess.run(command, check=True, capture_output=True).stdout
        samples, rate = soundfile.read(io.BytesIO(wav), dtype="float32")
        samples = np.pad(soxr.resample(samples, rate * random.uniform(0.96, 1.04), RATE), 1600)
        return Saying(words, samples + random.normal(0, 2e-4, len(samples)).astype(np.float32))

"""Scores to choose by, on speakers, words and sounds of the training corpora that were kept out of the fitting."""

import argparse
import itertools
import pickle
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fit import general, sounds
from fit.hearings import Hearing, hold
from fit.judging import cross_validated
from fit.reel import RATE, Clip, Reel, word_aside
from fit.rooms import Room, room_tone
from recognizer.frontend.ear import describe
from recognizer.frontend.network import Weights
from recognizer.kernels.jit import kernel
from recognizer.training.warp import distances

_CONDITIONS = ("calm", "noise", "television", "echo", "mood")
_LEAD = 25
"""Frames of the room before each word."""


def features(training: Path, work: Path, path: Path) -> Iterator[str]:
    """Plain warping of one take against lone words whose ends are given, with the network at `path`."""
    weights = Weights.of(np.load(path))
    axes, (clips, streams) = general.fitted(work, weights).axes, _trials(training, work)
    starts = np.cumsum([0] + [clip.end - clip.start + _LEAD for clip in clips]) + _LEAD
    tokens = {}
    for condition, samples in streams.items():
        frames = describe(samples, RATE, weights) @ axes
        tokens[condition] = [frames[start + 2 : end - _LEAD - 2] for start, end in itertools.pairwise(starts)]
    for condition in _CONDITIONS:
        margins, new = (
            np.array(column) for column in zip(*_margins(clips, tokens["calm"], tokens[condition]), strict=True)
        )
        errors = ", ".join(f"{100 * np.mean(margins[new == side] < 0):5.2f}" for side in (False, True))
        yield f"{condition:10} error on known, new words {errors}; margin {margins.mean() / margins.std():.3f}"


def _trials(training: Path, work: Path) -> tuple[list[Clip], dict[str, np.ndarray]]:
    """The lone words of the speakers that are set aside, and a stream of them all in each condition."""
    if not (path := work / "trials.pickle").exists():
        reel, room, random = Reel.load(work), Room(training, work), np.random.default_rng(0)
        clips = [clip for clip in reel.clips if clip.corpus == "voices" and clip.aside]
        plain = [(x := reel.audio(clip.start, clip.end)) / np.sqrt(sounds.power(x)) for clip in clips]
        streams = {}
        for condition in _CONDITIONS:
            words = [np.pad(sounds.upset(random, x) if condition == "mood" else x, (_LEAD * 320, 0)) for x in plain]
            disturb = room.disturbances.get(condition, room.disturbances["calm"])
            parts = (np.concatenate(words[first : first + 8]) for first in range(0, len(words), 8))
            streams[condition] = np.concatenate([disturb(random, room_tone(random, x)) / 30 for x in parts], dtype="f4")
        path.write_bytes(pickle.dumps((clips, streams)))
    return pickle.loads(path.read_bytes())


def _margins(clips: list[Clip], takes: list[np.ndarray], said: list[np.ndarray]) -> Iterator[tuple[float, bool]]:
    """For each test and each round of takes, how much nearer the right word is than the next, and if it is new."""
    for _, row in itertools.groupby(enumerate(clips), lambda pair: pair[1].speaker):
        enrolled, tests = defaultdict(list), []
        for n, clip in row:
            enrolled[clip.text].append(takes[n]) if "enroll" in clip.name else tests.append((clip.text, said[n]))
        templates = [take for own in enrolled.values() for take in np.resize(np.array([*own, None], object)[:-1], 3)]
        bank, edges = np.concatenate(templates), np.cumsum([0, *map(len, templates)])
        for word, frames in tests:
            _warp(
                np.sqrt(distances(frames, bank)),
                edges,
                np.empty(len(bank), np.float32),
                totals := np.empty(len(templates)),
            )
            table, label = np.log(totals).reshape(-1, 3), list(enrolled).index(word)
            for margin in np.delete(table, label, axis=0).min(axis=0) - table[label]:
                yield margin, word_aside(word)


@kernel
def _warp(local: np.ndarray, edges: np.ndarray, cells: np.ndarray, totals: np.ndarray) -> None:
    for number in range(len(totals)):
        first, end = edges[number], edges[number + 1]
        cells[first:end] = np.inf
        for j in range(len(local)):
            corner, left = np.float32(0 if j == 0 else np.inf), np.float32(np.inf)
            for i in range(first, end):
                left = local[j, i] + min(corner + local[j, i], cells[i], left)
                corner, cells[i] = cells[i], left
        totals[number] = cells[end - 1] / (len(local) + end - first)


def judge(judged: Iterable[tuple[Sequence[Hearing], tuple[np.ndarray, np.ndarray]]]) -> Iterator[str]:
    """The whole recognizer's errors, by manner of speech and by condition, from each hearing's verdicts."""
    tallies: dict[str, Any] = defaultdict(Counter)
    for hearings, verdicts in judged:
        edges = np.cumsum([len(hearing.proposals) for hearing in hearings])[:-1]
        for hearing, odds, waited in zip(hearings, *(np.split(part, edges) for part in verdicts), strict=True):
            scene, tally = hearing.scene, _tally(hearing, odds, waited)
            wake = scene.manner == "lone" and len(hearing.known) == 1
            manner = "wake" if wake else scene.manner + ("" if scene.aside else ", heard")
            for name in [manner] + [f"{manner}, calm"] * (scene.condition == "calm"):
                tallies[name].update(tally)
            if scene.manner in ("lone", "spliced"):
                tallies[f"~ {scene.condition}"].update(tally)
            tallies["~~ all"].update(tally)
    yield f"{'':22} words unfound  missed   extra  waited  others  talk/h sound/h music/h    loss"
    for name, tally in sorted(tallies.items()):
        shares = [(kind, "words") for kind in ("unfound", "missed", "extra", "waited")] + [("accepted", "others")]
        figures = [100 * tally[part] / max(tally[whole], 1) for part, whole in shares]
        figures += [3600 * tally[kind] / max(tally[f"{kind} seconds"], 1) for kind in ("talk", "sounds", "music")]
        row = "".join(f"{figure:8.1f}" for figure in figures)
        yield f"{name:22}{tally['words']:6}{row}{100 * tally['loss'] / max(tally['words'], 1):8.2f}"


def _tally(hearing: Hearing, odds: np.ndarray, waited: np.ndarray) -> dict[str, float]:
    scene, tally, accepted = hearing.scene, defaultdict[str, float](int), set()
    others = {n for n, line in enumerate(scene.lines) if not hearing.known & set(line.words)}
    tally["words"] = tally["unfound"] = tally["missed"] = sum(w in hearing.known for s in scene.lines for w in s.words)
    tally["others"], tally[f"{scene.others} seconds"] = len(others), hearing.seconds - scene.alone
    for proposal, value, late in zip(hearing.proposals, odds, waited, strict=True):
        if not proposal.wanted:
            continue
        tally["loss"] += np.logaddexp(0, -value if proposal.true else value)
        if proposal.true:
            tally["unfound"] -= 1
            tally["missed"] -= value >= 0
            tally["waited"] += late and value >= 0
        elif value >= 0 and proposal.line in others:
            accepted.add(proposal.line)
        elif value >= 0:
            tally[scene.others if proposal.hint.start / 50 > scene.alone else "extra"] += 1
    return tally | {"accepted": len(accepted)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("training", type=Path, help="the training corpora")
    parser.add_argument("work", type=Path, help="the work folder of `python -m fit`")
    parser.add_argument("--network", type=Path, help="score these weights alone, not the whole recognizer")
    args = parser.parse_args()
    if args.network:
        print(*features(args.training, args.work, args.network), sep="\n")
    else:
        print(*judge(cross_validated(hold(args.work))), sep="\n")


if __name__ == "__main__":
    main()

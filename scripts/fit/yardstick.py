"""Scores to choose by, on speakers, words and sounds of the training corpora that were kept out of the fitting."""

import argparse
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fit import trials
from fit.hearings import Hearing, hold
from fit.judging import cross_validated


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
    parser.add_argument("--search", action="store_true", help="score the front end and the search, with no judge")
    args = parser.parse_args()
    if args.search:
        print(*trials.table(args.training, args.work), sep="\n")
    else:
        print(*judge(cross_validated(hold(args.work))), sep="\n")


if __name__ == "__main__":
    main()

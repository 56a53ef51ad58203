"""Finding the words in takes of whole phrases: align with the one-pass search, average, and repeat.

Two things keep boundaries from sticking where they started. The first templates have only a few frames, so they can
learn no more than a word's outline. And a phrase is aligned with templates that leave its own tokens out; otherwise a
rare word would always find its own mistake the best match.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from recognizer.frontend.features import STACK, project
from recognizer.knobs import K
from recognizer.search.layout import PAUSE, Arc, Layout
from recognizer.search.scoring import SILENCE_FRAMES, Bank
from recognizer.search.search import Search, Span
from recognizer.search.state import Tuning
from recognizer.training.composite import Composite, iterated, stretched
from recognizer.training.endpoints import Levelled
from recognizer.training.grouping import fitted_projection, groups

_FULL_TRACEBACK = Tuning(beam=np.inf, wildcard=0.0, slope=0.0, pause_limit=np.inf, hold=2**62, max_delay=2**62)


class Cut(NamedTuple):
    """Frames `start` to `end` of a take hold word `label`, said in the way of the word's template `group`."""

    take: int
    label: int
    start: int
    end: int
    group: int = 0


def align(frames: np.ndarray, choices: Sequence[Sequence[np.ndarray]], repeat: float, skip: float) -> list[Span]:
    """Match feature frames to one of `choices[0]`, then one of `choices[1]` and so on, with pauses anywhere.

    Each span's label is the number of the template chosen. There are none if the frames are too few.
    """
    arcs = [Arc(node, node, PAUSE, 0, 1, 0, 0, np.inf) for node in range(len(choices) + 1)]
    bank = [np.zeros((SILENCE_FRAMES, frames.shape[1]), np.float32)]
    first = SILENCE_FRAMES
    for node, templates in enumerate(choices):
        for number, template in enumerate(templates):
            arcs.append(Arc(node, node + 1, number, first, len(template), 0, repeat, skip))
            bank.append(template)
            first += len(template)
    search, only_start = Search(Layout.of(len(choices) + 1, arcs, []), _FULL_TRACEBACK, first), np.full(len(choices) + 1, np.inf, np.float32)
    only_start[0] = 0
    search.restart(0, only_start)
    search.advance(Bank.of(np.concatenate(bank), SILENCE_FRAMES), frames)
    spans = search.conclude(only_start[::-1])
    return spans if len(spans) == len(choices) else []


def cut_phrases(
    takes: Sequence[Levelled], phrases: Mapping[int, Sequence[int]], known: Mapping[int, list[np.ndarray]]
) -> Iterator[list[Cut]]:
    """Better cuts, round after round, of the takes in `phrases`. `known` has tokens of the words said alone."""
    cuts = {take: _even_cuts(take, labels, takes[take]) for take, labels in phrases.items()}
    projection = fitted_projection([])
    alone = {}
    for step in range(K.coarse + K.fine - 1):
        coarse = step < K.coarse
        members = defaultdict(list)
        for cut in (cut for row in cuts.values() for cut in row):
            members[cut.label, cut.group].append(cut)
        tokens = {key: [takes[cut.take].stacks[cut.start : cut.end] for cut in group] for key, group in members.items()}
        if coarse:
            composites = {key: _outline(tokens[key] + known.get(key[0], []), min(2 + step // 2, 8)) for key in tokens}
        else:
            composites = {key: Composite.of(tokens[key], iterated(tokens[key], projection), projection) for key in tokens}
        if step == K.coarse + K.fine - K.kit:
            split = {(label, number): group for (label, _), composite in composites.items() for number, group in enumerate(groups(composite, projection))}
            members = {key: [members[key[0], 0][i] for i in group] for key, group in split.items()}
            tokens = {key: [tokens[key[0], 0][i] for i in group] for key, group in split.items()}
            composites = {key: Composite.of(tokens[key], iterated(tokens[key], projection), projection) for key in tokens}
        projection = fitted_projection(composites.values())
        by_label = defaultdict(list)
        for key in composites:
            by_label[key[0]].append(key)
        for take, row in cuts.items():
            choices, numbers = [], []
            for cut in row:
                options = {}
                for key in by_label[cut.label]:
                    composite = composites[key]
                    if cut not in members[key]:
                        options[key[1]] = composite.frames
                    elif len(composite.parts) > 1:
                        options[key[1]] = composite.without(members[key].index(cut))
                if not options:
                    if cut.label in known:
                        options[0] = stretched(iterated(known[cut.label], projection), max(2, cut.end - cut.start))
                    else:
                        options[0] = composites[by_label[cut.label][0]].frames
                choices.append([project(template, projection) for template in options.values()])
                numbers.append(list(options))
            spans = align(project(takes[take].stacks, projection), choices, *((0, np.inf) if coarse else (K.trep, K.tskip)))
            if spans:
                cuts[take] = [cut._replace(start=span.start, end=span.end, group=number[span.label]) for cut, span, number in zip(row, spans, numbers, strict=True)]
        yield [cut for row in cuts.values() for cut in row]


def _even_cuts(take: int, labels: Sequence[int], levelled: Levelled) -> list[Cut]:
    edges = np.linspace(levelled.start, levelled.end, len(labels) + 1).astype(int).tolist()
    return [Cut(take, label, start, max(end, start + 1)) for label, start, end in zip(labels, edges, edges[1:], strict=False)]


def _outline(tokens: Sequence[np.ndarray], length: int) -> Composite:
    """A template of `length` frames from tokens stretched evenly."""
    samples = np.array([token[((np.arange(3 * length) + 0.5) * len(token) / length / 3).astype(int)] for token in tokens])
    samples = samples.reshape(len(tokens), length, 3, *samples.shape[2:])
    frames = samples.mean(axis=(0, 2))
    errors = (samples - frames[:, None]).reshape(-1, STACK)
    return Composite(frames, samples.mean(axis=2), errors.T @ errors, len(errors))

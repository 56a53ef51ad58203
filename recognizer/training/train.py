"""From a profile's takes to its templates."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from recognizer.frontend.features import project, whitened
from recognizer.frontend.voice import Voice
from recognizer.knobs import K
from recognizer.training.composite import Combine, Composite, iterated
from recognizer.training.endpoints import level
from recognizer.training.grouping import fitted_projection, groups, pooled_scatter
from recognizer.training.phrases import Cut, cut_phrases

IGNORED = -1


class Templates(NamedTuple):
    voice: Voice
    labels: np.ndarray
    edges: np.ndarray
    sounds: np.ndarray


def train(transcripts: Sequence[Sequence[int]], spectra: Sequence[np.ndarray], combine: Combine = iterated) -> Templates:
    voice, takes = level(spectra)
    alone = defaultdict(list)
    for labels, take in zip(transcripts, takes, strict=True):
        if len(labels) == 1:
            alone[labels[0]].append(take.speech)
    phrases = {take: labels for take, labels in enumerate(transcripts) if len(labels) > 1}
    fluent = defaultdict(list)
    if phrases:
        *_, cuts = cut_phrases(takes, phrases, alone)
        for cut in cuts:
            fluent[cut.label, cut.group].append(takes[cut.take].stacks[cut.start : cut.end])
    sets = [(label, tokens) for label, tokens in alone.items()]
    more = [(label, tokens) for (label, _), tokens in fluent.items()]
    projection = fitted_projection([])
    composites = [Composite.of(tokens, iterated(tokens, projection), projection) for _, tokens in sets + more]
    projection = fitted_projection(composites)
    sets = [(label, [tokens[i] for i in group]) for (label, tokens), composite in zip(sets, composites) for group in groups(composite, projection)] + more
    composites = [Composite.of(tokens, combine(tokens, projection), projection) for _, tokens in sets]
    scatter, evidence = pooled_scatter(composites)
    logs = np.concatenate([composite.frames for composite in composites])
    return Templates(
        voice._replace(scatter=scatter, evidence=evidence),
        np.array([label for label, _ in sets]),
        np.cumsum([0] + [len(composite.frames) for composite in composites]),
        (np.maximum(np.exp(logs) - 1, 1e-3) * voice.quietest_mask).astype(np.float32),
    )

"""The two papers' pictures: the search's scores over templates and time, and a difference function."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.frontend.layout import ENHANCED_MFCC, dct_matrix
from recognizer.matchers.one_pass.graph_builder import REPEAT, SKIP, between_phrases, build_graph
from recognizer.matchers.one_pass.matcher import SEARCH_OPTIONS
from recognizer.search.dtw import mermelstein_dtw
from recognizer.search.hypothesis import WordHypothesis
from recognizer.search.one_pass import Search
from recognizer.search.state import SearchOptions
from recognizer.syntax.graph import GrammarGraph
from recognizer.templating.endpoints import trim
from recognizer.templating.model import FIRST_TEMPLATE_FRAME, TemplateModel

LONGEST_SECONDS = 15
_MOST_TEMPLATES = 12
_DARKEST = 14
"""How far behind the best a score is drawn white."""
_SPECTRA = {"origin": "lower", "aspect": "auto", "cmap": "Greys", "vmin": 0, "vmax": 8, "interpolation": "nearest"}


class Decoded(NamedTuple):
    """A recording searched with no beam, any word following any other."""

    model: TemplateModel
    vectors: np.ndarray
    frames: np.ndarray
    scores: dict[int, np.ndarray]
    """By template, (input frame, template frame) scores above the best of each input frame."""
    words: list[WordHypothesis]

    @classmethod
    def of(cls, model: TemplateModel, vectors: np.ndarray) -> "Decoded":
        frames = vectors @ model.templates.projection
        graph = build_graph(GrammarGraph.of_words(model.words), model.words, model.templates)
        search = Search(graph, SEARCH_OPTIONS._replace(hold=SearchOptions().hold), len(model.frames))
        search.restart(0, between_phrases(graph))
        history = []
        for j in range(len(frames)):
            search.advance(model.references, frames[j : j + 1])
            history.append(search.state.scores - search.state.scores.min())
        cells = np.array(history)
        scores = {
            arc["template"]: cells[:, arc["cell"] : arc["cell"] + arc["length"]]
            for arc in graph.arcs
            if arc["label"] >= 0
        }
        words = [span for span in search.finalize(np.zeros(graph.nodes)) if span.label >= 0]
        return cls(model, vectors, frames, scores, words)

    def template_spectra(self, number: int) -> np.ndarray:
        templates = self.model.templates
        return _spectra(templates.vectors[templates.offsets[number] : templates.offsets[number + 1]])

    def template_frames(self, number: int) -> np.ndarray:
        return self.model.frames[slice(*FIRST_TEMPLATE_FRAME + self.model.templates.offsets[number : number + 2])]

    def name(self, number: int) -> str:
        return self.model.words[self.model.templates.labels[number]]


def scores_picture(decoded: Decoded) -> Figure:
    """Bridle, Brown and Chamberlain's figure, for the templates on the best path and those that came nearest."""
    used = {span.template for span in decoded.words}
    nearest = sorted(decoded.scores, key=lambda number: (number not in used, decoded.scores[number][:, -1].min()))
    shown = sorted(nearest[: max(_MOST_TEMPLATES, len(used))])
    edges = np.cumsum([0, *(decoded.scores[number].shape[1] for number in shown)])
    figure = Figure((11, 7), layout="constrained")
    (left, main), (corner, foot) = figure.subplots(
        2, 2, sharex="col", sharey="row", width_ratios=(1, 9), height_ratios=(7, 1)
    )
    seconds = len(decoded.frames) / FRAME_RATE
    scores = np.minimum(np.hstack([decoded.scores[number] for number in shown]).T, _DARKEST)
    main.imshow(_DARKEST - scores, **_SPECTRA | {"vmax": _DARKEST}, extent=(0, seconds, 0, edges[-1]))
    main.set_title("Scores, darkest where best, and the best path")
    main.hlines(edges, 0, seconds, "steelblue", linewidth=0.5)
    for span in decoded.words:
        cells = edges[shown.index(span.template)] + _path(decoded.scores[span.template][span.start : span.end])
        times = (np.arange(span.start, span.end) + 0.5) / FRAME_RATE
        main.plot(times, cells + 0.5, "orangered", linewidth=2)
        foot.text(times.mean(), 20, decoded.name(span.template), ha="center", color="orangered", parse_math=False)
    left.imshow(np.concatenate([decoded.template_spectra(n) for n in shown]), **_SPECTRA, extent=(0, 1, 0, edges[-1]))
    left.set_yticks((edges[:-1] + edges[1:]) / 2, map(decoded.name, shown), parse_math=False)
    left.set(xticks=[], title="Templates")
    foot.imshow(_spectra(decoded.vectors).T, **_SPECTRA, extent=(0, seconds, 0, 19))
    foot.set(xlabel="Input, seconds", yticks=[], ylim=(0, 26))
    corner.set_axis_off()
    return figure


def difference_picture(decoded: Decoded, label: int) -> Figure:
    """Mermelstein's figure 2: where along the warp a take differs from the nearest template of a word."""
    spoken = slice(*trim(decoded.vectors)[1:])
    numbers = np.flatnonzero(decoded.model.templates.labels == label).tolist()
    warps = {number: mermelstein_dtw(decoded.frames[spoken], decoded.template_frames(number)) for number in numbers}
    number, warp = min(warps.items(), key=lambda item: item[1].distance)
    figure = Figure((8, 6), layout="constrained")
    *panels, foot = figure.subplots(3, sharex=True)
    runs = (
        (_spectra(decoded.vectors[spoken]), warp.a, "Take"),
        (decoded.template_spectra(number), warp.b, "Template"),
    )
    milliseconds = np.arange(len(warp.a) + 1) * 1000 / FRAME_RATE
    for panel, (spectra, order, name) in zip(panels, runs, strict=True):
        panel.imshow(np.pad(spectra, ((0, 1), (0, 0)))[order].T, **_SPECTRA, extent=(0, milliseconds[-1], 0, 1))
        panel.set(ylabel=name, yticks=[])
    panels[0].set_title(f"Against {decoded.name(number)!r}: mean difference {warp.distance:.2f}", parse_math=False)
    foot.stairs(warp.differences, milliseconds, fill=True, color="orangered")
    foot.axhline(1, color="black", linestyle=":", label="usual between takes of a word")
    foot.set(xlabel="Along the warp, ms", ylabel="Difference")
    foot.legend()
    return figure


def _spectra(vectors: np.ndarray) -> np.ndarray:
    """Log powers, as the network thinks they were before the room and the microphone."""
    return vectors[:, ENHANCED_MFCC] @ np.linalg.pinv(dct_matrix())


def _path(scores: np.ndarray) -> np.ndarray:
    """The cells that a word's path went through, traced back from its last cell."""
    cells = [scores.shape[1] - 1]
    for column in scores[-2::-1]:
        moves = [
            (column[cells[-1] - step] + cost, step) for step, cost in enumerate((REPEAT, 0, SKIP)) if step <= cells[-1]
        ]
        cells.append(cells[-1] - min(moves)[1])
    return np.array(cells[::-1])

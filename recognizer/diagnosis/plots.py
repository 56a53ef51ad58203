"""Plots for `cwr plot`: the search's scores over templates and time, and the distances along a DTW alignment."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from recognizer.frontend.filterbank import FRAME_RATE
from recognizer.frontend.layout import ENHANCED_MFCC, dct_matrix
from recognizer.matchers.one_pass.graph_builder import GRAPH, build_graph, start_scores
from recognizer.matchers.one_pass.matcher import SEARCH_OPTIONS
from recognizer.search.dtw import mermelstein_dtw
from recognizer.search.hypothesis import WordHypothesis
from recognizer.search.one_pass import Search
from recognizer.syntax.graph import GrammarGraph
from recognizer.templating.endpoints import trim
from recognizer.templating.model import FIRST_TEMPLATE_FRAME, TemplateModel

LONGEST_SECONDS = 15
_MOST_TEMPLATES = 12
_DARKEST = 14
"""How far behind the best a score is drawn white."""
_SPECTRA = {"origin": "lower", "aspect": "auto", "cmap": "Greys", "vmin": 0, "vmax": 8, "interpolation": "nearest"}


class Decoded(NamedTuple):
    """A recording decoded with no beam and no grammar, with the scores of every frame kept."""

    model: TemplateModel
    vectors: np.ndarray
    """The front end's output, one row a frame."""
    frames: np.ndarray
    """The same frames as the features that the search compares."""
    scores: dict[int, np.ndarray]
    """For each template, its (input frames, template frames) path costs, less the best cost at each input frame."""
    words: list[WordHypothesis]

    @classmethod
    def of(cls, model: TemplateModel, vectors: np.ndarray) -> "Decoded":
        """Decode the front end's output for a recording."""
        frames = vectors @ model.templates.projection
        graph = build_graph(GrammarGraph.of_words(model.words), model.words, model.templates)
        search = Search(graph, SEARCH_OPTIONS._replace(n_best=1), model.references)
        search.restart(0, start_scores(graph))
        history = []
        for j in range(len(frames)):
            search.advance(frames[j : j + 1])
            history.append(search.state.cells.scores[0] - search.state.cells.scores.min())
        cells = np.array(history)
        scores = {
            arc["template"]: cells[:, arc["cell"] : arc["cell"] + arc["length"]]
            for arc in graph.arcs
            if arc["template"] >= 0
        }
        words = [word for best in search.n_best(np.zeros(graph.nodes)) for word in best.words if word.template >= 0]
        return cls(model, vectors, frames, scores, words)

    def template_spectra(self, number: int) -> np.ndarray:
        templates = self.model.templates
        return _spectra(templates.vectors[templates.offsets[number] : templates.offsets[number + 1]])

    def template_frames(self, number: int) -> np.ndarray:
        return self.model.frames[slice(*FIRST_TEMPLATE_FRAME + self.model.templates.offsets[number : number + 2])]

    def name(self, number: int) -> str:
        return self.model.words[self.model.templates.labels[number]]


def plot_scores(decoded: Decoded) -> Figure:
    """Draw Bridle, Brown and Chamberlain's figure for the templates on the best path and those that came nearest."""
    used = {word.template for word in decoded.words}
    nearest = sorted(decoded.scores, key=lambda number: (number not in used, decoded.scores[number][:, -1].min()))
    shown = sorted(nearest[: max(_MOST_TEMPLATES, len(used))])
    edges = np.cumsum([0, *(decoded.scores[number].shape[1] for number in shown)])
    figure = Figure((11, 7), layout="constrained")
    (left, main), (corner, bottom) = figure.subplots(
        2, 2, sharex="col", sharey="row", width_ratios=(1, 9), height_ratios=(7, 1)
    )
    seconds = len(decoded.frames) / FRAME_RATE
    scores = np.minimum(np.hstack([decoded.scores[number] for number in shown]).T, _DARKEST)
    main.imshow(_DARKEST - scores, **_SPECTRA | {"vmax": _DARKEST}, extent=(0, seconds, 0, edges[-1]))
    main.set_title("Scores, darkest where best, and the best path")
    main.hlines(edges, 0, seconds, "steelblue", linewidth=0.5)
    for word in decoded.words:
        cells = edges[shown.index(word.template)] + _path(decoded.scores[word.template][word.start : word.end])
        times = (np.arange(word.start, word.end) + 0.5) / FRAME_RATE
        main.plot(times, cells + 0.5, "orangered", linewidth=2)
        bottom.text(times.mean(), 20, decoded.name(word.template), ha="center", color="orangered", parse_math=False)
    left.imshow(np.concatenate([decoded.template_spectra(n) for n in shown]), **_SPECTRA, extent=(0, 1, 0, edges[-1]))
    left.set_yticks((edges[:-1] + edges[1:]) / 2, map(decoded.name, shown), parse_math=False)
    left.set(xticks=[], title="Templates")
    bottom.imshow(_spectra(decoded.vectors).T, **_SPECTRA, extent=(0, seconds, 0, 19))
    bottom.set(xlabel="Input, seconds", yticks=[], ylim=(0, 26))
    corner.set_axis_off()
    return figure


def plot_difference(decoded: Decoded, label: int) -> Figure:
    """Draw Mermelstein's figure 2: the frame distances along the alignment of a take to a word's nearest template."""
    spoken = slice(*trim(decoded.vectors)[1:])
    numbers = np.flatnonzero(decoded.model.templates.labels == label).tolist()
    alignments = {
        number: mermelstein_dtw(decoded.frames[spoken], decoded.template_frames(number)) for number in numbers
    }
    number, alignment = min(alignments.items(), key=lambda item: item[1].distance)
    figure = Figure((8, 6), layout="constrained")
    *panels, bottom = figure.subplots(3, sharex=True)
    runs = (
        (_spectra(decoded.vectors[spoken]), alignment.a, "Take"),
        (decoded.template_spectra(number), alignment.b, "Template"),
    )
    milliseconds = np.arange(len(alignment.a) + 1) * 1000 / FRAME_RATE
    for panel, (spectra, order, name) in zip(panels, runs, strict=True):
        panel.imshow(np.pad(spectra, ((0, 1), (0, 0)))[order].T, **_SPECTRA, extent=(0, milliseconds[-1], 0, 1))
        panel.set(ylabel=name, yticks=[])
    panels[0].set_title(f"Against {decoded.name(number)!r}: mean difference {alignment.distance:.2f}", parse_math=False)
    bottom.stairs(alignment.differences, milliseconds, fill=True, color="orangered")
    bottom.axhline(1, color="black", linestyle=":", label="usual between takes of a word")
    bottom.set(xlabel="Along the warp, ms", ylabel="Difference")
    bottom.legend()
    return figure


def _spectra(vectors: np.ndarray) -> np.ndarray:
    """Return (frames, channels) log mel powers, recovered from the enhanced MFCCs by inverting the DCT."""
    return vectors[:, ENHANCED_MFCC] @ np.linalg.pinv(dct_matrix())


def _path(scores: np.ndarray) -> np.ndarray:
    """Trace back through one template's (input frames, cells) scores, and return the cell at each input frame."""
    cells = [scores.shape[1] - 1]
    for column in scores[-2::-1]:
        moves = [
            (column[cells[-1] - step] + cost, step)
            for step, cost in enumerate((GRAPH.repeat, 0, GRAPH.skip))
            if step <= cells[-1]
        ]
        cells.append(cells[-1] - min(moves)[1])
    return np.array(cells[::-1])

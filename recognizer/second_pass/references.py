"""The encoder's vector for each frame of a profile's templates."""

from typing import NamedTuple

import numpy as np

from recognizer.frontend.layout import FEATURE_SIZE
from recognizer.frontend.pipeline import extract
from recognizer.kernels.distances import SILENCE_FRAMES
from recognizer.search.dtw import dtw
from recognizer.second_pass import copies
from recognizer.second_pass.reliability import MAX_TOKENS, HeldOut, whisper_weight
from recognizer.second_pass.whisper import RATE, WIDTH, WhisperEncoder
from recognizer.templating.build import Progress, quietly
from recognizer.templating.model import FIRST_TEMPLATE_FRAME, TemplateModel
from recognizer.templating.segments import Segment

_SHRINKAGE = 0.5
"""The multiple of the mean variance that is added to the within-class covariance before whitening."""


class References(NamedTuple):
    """What the second pass compares an utterance with. It never changes, so threads may share it."""

    mean: np.ndarray
    whitening: np.ndarray
    vectors: np.ndarray
    """(1 + n_template_frames, WIDTH), of unit length: the pause's, and then those of the templates' frames."""
    weight: np.ndarray
    """The share of the joined distance that is the encoder's, as a scalar."""

    def project(self, states: np.ndarray) -> np.ndarray:
        """Turn the encoder's (n_frames, WIDTH) states into vectors that can be compared with the references."""
        whitened = (states - self.mean) @ self.whitening
        return whitened / (np.linalg.norm(whitened, axis=1, keepdims=True) + 1e-9)

    def distances(self, vectors: np.ndarray) -> np.ndarray:
        """The (n_frames, n_references) distances, 2 (1 - cosine). The filler's codebook gets each frame's least."""
        own = 2 - 2 * (vectors @ self.vectors.T)
        table = np.empty((len(own), FIRST_TEMPLATE_FRAME + own.shape[1] - 1), np.float32)
        table[:, :SILENCE_FRAMES], table[:, FIRST_TEMPLATE_FRAME:] = own[:, :1], own[:, 1:]
        table[:, SILENCE_FRAMES:FIRST_TEMPLATE_FRAME] = own.min(axis=1, keepdims=True)
        return table


def build_references(
    encoder: WhisperEncoder, model: TemplateModel, audio: copies.TakeAudio, progress: Progress = quietly
) -> References:
    """Encode three copies of the takes, align them to the templates by the first pass's DTW, and average them.

    A take that cannot be read is left out. If no take of some template can be, that is a `ProfileError`.
    """
    templates, random = model.templates, np.random.default_rng(0)
    spans = [slice(*pair) for pair in zip(templates.offsets[:-1] + 1, templates.offsets[1:] + 1, strict=True)]
    frames = model.frames[FIRST_TEMPLATE_FRAME - 1 :]
    sums, counts = np.zeros((len(frames), WIDTH + FEATURE_SIZE), np.float32), np.zeros((len(frames), 1), np.float32)
    scatter, held_out = np.zeros((WIDTH, WIDTH)), list[HeldOut]()
    in_context = sorted(set(range(len(spans))) - {one.group for one in model.segments})

    def templates_of(token: Segment) -> list[int]:
        return [token.group, *(one for one in in_context if templates.labels[one] == token.label)]

    for runs in progress(copies.plan(model.segments, random), "Encoding takes"):
        samples, tokens = copies.render(runs, audio, random)
        if not samples.any():
            continue
        heard = np.stack(
            [
                np.hstack([encoder.embed(copy, RATE), extract(copy, RATE) @ templates.projection])
                for copy in copies.copies(samples, random)
            ]
        )
        pause = np.ones(heard.shape[1], bool)
        for token in tokens:
            pause[token.start : token.end], own = False, heard[:, token.start : token.end]
            for template in templates_of(token):
                warped = _warp(own, frames[spans[template]])
                sums[spans[template]] += warped.sum(axis=0)
                counts[spans[template]] += len(warped)
                scatter += np.tensordot(warped[..., :WIDTH], warped[..., :WIDTH], ((0, 1), (0, 1)))
                if template == token.group and len(held_out) < MAX_TOKENS:
                    held_out.append(HeldOut(token.label, spans[template], own.astype("f2"), warped.sum(axis=0)))
        sums[0] += heard[:, pause].mean(axis=(0, 1))
        counts[0] += 1
    for token in model.segments:
        if token.group >= 0 and not counts[spans[token.group].start]:
            audio(token.take)  # which says what is wrong with it
    means = sums[:, :WIDTH] / np.maximum(counts, 1)
    variances, axes = np.linalg.eigh(scatter - sums[1:, :WIDTH].T @ means[1:])
    whitening = axes / np.sqrt(np.abs(variances) / (np.abs(variances).mean() + 1e-9) + _SHRINKAGE)
    references = References(means[1:].mean(axis=0), whitening.astype(np.float32), means, np.zeros(()))
    weight = whisper_weight(held_out, sums, counts, references.project)
    return references._replace(vectors=references.project(means), weight=np.array(weight))


def _warp(token: np.ndarray, template: np.ndarray) -> np.ndarray:
    """Average a token's (n_copies, n_frames, WIDTH + FEATURE_SIZE) frames onto those of a template."""
    alignment = dtw(token[0, :, WIDTH:], template)
    shares = np.zeros((len(template), token.shape[1]), np.float32)
    shares[alignment.b, alignment.a] = 1
    return shares / shares.sum(axis=1, keepdims=True) @ token

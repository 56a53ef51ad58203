"""Acoustic echo cancellation, which takes cwr's own speech out of what it hears.

The whole prompt is known before it is played. Its delay is found by cross-correlation with the phase transform
(GCC-PHAT). The echo path is then fitted in each frequency bin, by least squares that are reweighted so that a person
who talks over the prompt counts for little. What is left after subtracting the echo is muted, unless it is loud enough
to be that person. Nothing is done, and no audio is delayed, while no prompt is expected.
"""

import functools
import threading
import time
import weakref
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from recognizer.audio.samples import Samples


@dataclass(frozen=True)
class EchoConfig:
    """Lengths are in hops of the short-time Fourier transform, whose frames are `overlap` hops long."""

    hop_seconds: float = 0.016
    overlap: int = 4
    top_hertz: float = 8000.0
    """Nothing above this is recognized, so nothing above it is cancelled."""
    step: int = 12
    """How much audio is cleaned with one estimate of the echo path."""
    lookahead: int = 14
    """How much later audio that estimate has seen. Without it, the prompt's first syllable would get through."""
    memory: int = 112
    """How much audio it rests on."""
    latest_start_seconds: float = 3.0
    """How long after a prompt was announced its echo may begin."""
    latest_start_after_gap: float = 0.7
    """The same for one that began before a gap. If it were sought for longer, the next prompt would be taken for it."""
    least_peak: float = 11.0
    """A peak of the cross-correlation is an echo if it is this many standard deviations high."""
    max_drift: float = 4e-4
    """The most by which the clocks of the loudspeaker and the microphone may differ, as a share of their rate."""
    drifts: int = 33
    """How many values of that are tried."""
    taps: int = 12
    early_taps: int = 2
    """Those of the `taps` that come before the peak."""
    reweightings: int = 2
    ridge: float = 1e-3
    residual: tuple[float, float] = (0.06, 0.5)
    """What is left is taken for echo up to a share of the echo's power, which lies between these: -12 and -3 dB."""
    misfit_margin: float = 16.0
    """That share is this many times the lower quartile of the frames' own, which is high in a room that rings."""
    decay: float = 0.94
    """The share of the echo's power that may still be ringing in the room one hop later."""
    hangover: int = 6
    """The person is taken to speak this long before and after being heard, for the sake of soft sounds."""


ECHO = EchoConfig()
_TINY = 1e-12


class Playback:
    """Speech that is about to be played, as mono float32 samples. Making one tells every `EchoCanceller` of it."""

    def __init__(self, samples: Samples, rate: int) -> None:
        self.samples, self.rate = samples, rate
        self.began = time.monotonic()
        self.seconds = len(samples) / rate
        """How much of it is played. Whoever cuts it short lowers this."""
        with _REGISTRY_LOCK:
            for canceller in _CANCELLERS:
                canceller.announced.append(self)


class _Echo:
    """One prompt as a stream hears it. Positions are samples of that stream."""

    def __init__(self, prompt: Playback, rate: int, announced_at: int, latest_start: float) -> None:
        import soxr

        self.prompt, self._rate = prompt, rate
        self._samples = soxr.resample(prompt.samples, prompt.rate, rate)
        self._earliest = announced_at - rate // 4
        self._latest = announced_at + round(latest_start * rate)
        self._start: int | None = None
        self._peak = 0.0

    @property
    def end(self) -> int:
        """The position after which nothing more of it can be heard."""
        return (self._latest if self._start is None else self._start + self._rate // 2) + len(self._played)

    def aligned(self, heard: Samples, first: int) -> Samples:
        """What was played while `heard`, which begins at `first`, came in. It is silence until the echo is found."""
        self._locate(heard, first)
        played = np.zeros_like(heard)
        if self._start is not None:
            part = self._played[max(0, first - self._start) : max(0, first + len(heard) - self._start)]
            played[max(0, self._start - first) :][: len(part)] = part
        return played

    @property
    def _played(self) -> Samples:
        return self._samples[: round(self.prompt.seconds * self._rate)]

    def _locate(self, heard: Samples, first: int) -> None:
        """Move the start to the peak of the cross-correlation, if that is the clearest so far."""
        from scipy import fft

        offset = max(0, first - self._latest)
        played = self._played[offset : max(0, first + len(heard) - self._earliest)]
        if not (played.any() and heard.any()):
            return
        size = fft.next_fast_len(len(heard) + len(played), real=True)
        faded = heard * np.minimum(1, np.minimum(np.arange(len(heard)), np.arange(len(heard))[::-1]) / self._rate * 50)
        cross = fft.rfft(faded, size) * fft.rfft(played, size).conj()
        cross /= np.abs(cross) + 1e-3 * np.abs(cross).mean() + _TINY
        cross[round(ECHO.top_hertz / self._rate * size) :] = 0
        correlation = np.abs(fft.irfft(cross, size))
        lags = np.arange(1 - len(played), len(heard))
        lags = lags[(first + lags - offset >= self._earliest) & (first + lags - offset <= self._latest)]
        if len(lags):
            lag = int(lags[correlation[lags].argmax()])
            near = correlation[np.arange(lag - self._rate // 10, lag + self._rate // 10) % size]
            peak = correlation[lag] / (np.sqrt(np.mean(near**2)) + _TINY)
            if peak > max(self._peak, ECHO.least_peak):
                self._start, self._peak = first + lag - offset, peak


class EchoCanceller:
    """Cleans one stream of the prompts that this process plays. Not thread-safe: make one for each stream.

    After a gap in the audio, the canceller from `before` it hands over the prompts that may still be heard.
    """

    def __init__(self, rate: int, before: "EchoCanceller | None" = None) -> None:
        self.announced: deque[Playback] = deque(maxlen=16)
        """The prompts that it has yet to take notice of. Any thread may add one."""
        self._rate, self._hop = rate, round(rate * ECHO.hop_seconds)
        self._echoes: list[_Echo] = []
        if before:
            prompts = [*(echo.prompt for echo in before._echoes), *before.announced.copy()]
            ages, latest = ((one, time.monotonic() - one.began) for one in prompts), ECHO.latest_start_after_gap
            self._echoes = [
                _Echo(one, rate, -round(age * rate), latest) for one, age in ages if age < one.seconds + latest
            ]
        self._heard = np.zeros(0, np.float32)
        """The latest input, of which the last `_held` samples have not been returned yet."""
        self._held = self._position = 0
        with _REGISTRY_LOCK:
            _CANCELLERS.add(self)

    def process(self, block: Samples) -> Samples:
        """Take the next mono float32 samples, and return those that are clean by now."""
        while self.announced:
            self._echoes.append(_Echo(self.announced.popleft(), self._rate, self._position, ECHO.latest_start_seconds))
        if not self._echoes:
            self._position += len(block)
            return block
        self._heard = np.concatenate([self._heard[-self._held - ECHO.memory * self._hop :], block])
        self._held += len(block)
        self._position += len(block)
        return self._release((ECHO.step + ECHO.lookahead) * self._hop)

    def finish(self) -> Samples:
        """Return the samples that are still held back."""
        return self._release(1)

    def _release(self, least: int) -> Samples:
        """Clean a step at a time while `least` samples are held. Once no echo is expected, let go of them all."""
        parts = [self._heard[:0]]
        while self._echoes and self._held >= least:
            parts.append(self._next_step())
            self._held -= len(parts[-1])
            self._echoes = [echo for echo in self._echoes if echo.end > self._position - self._held]
        if not self._echoes:
            parts.append(self._heard[len(self._heard) - self._held :])
            self._heard, self._held = self._heard[:0], 0
        return np.concatenate(parts)

    def _next_step(self) -> Samples:
        start = len(self._heard) - self._held
        first = max(0, start - (ECHO.memory - ECHO.step - ECHO.lookahead) * self._hop)
        heard = self._heard[first : start + (ECHO.step + ECHO.lookahead) * self._hop]
        position = self._position - len(self._heard) + first
        played = np.sum([echo.aligned(heard, position) for echo in self._echoes], axis=0)
        cleaned = _without_echo(heard, played, self._rate, self._hop) if played.any() else heard
        return cleaned[start - first :][: ECHO.step * self._hop]


_CANCELLERS: weakref.WeakSet[EchoCanceller] = weakref.WeakSet()
"""A process has one loudspeaker, and any of its streams may hear it."""
_REGISTRY_LOCK = threading.Lock()


def _without_echo(heard: Samples, played: Samples, rate: int, hop: int) -> Samples:
    """`heard` less the echo of `played`. Both are (n_samples,), and aligned."""
    size = hop * ECHO.overlap
    window = np.sin(np.pi * (np.arange(size) + 0.5) / size).astype(np.float32)
    bins = min(size // 2 + 1, round(ECHO.top_hertz / rate * size))

    def spectra(samples: Samples) -> np.ndarray:
        return np.fft.rfft(sliding_window_view(np.pad(samples, size), size)[::hop] * window)[:, :bins].T

    mixture = spectra(heard)
    echo = _fit_echo(mixture, _with_drift(spectra(played), mixture))
    frames = np.fft.irfft(_suppress_residual(mixture - echo, echo).T, size) * window * (2 / ECHO.overlap)
    samples = np.zeros(len(heard) + 2 * size, np.float32)
    for number, frame in enumerate(frames):
        samples[number * hop : number * hop + size] += frame
    return samples[size:-size]


def _with_drift(played: np.ndarray, mixture: np.ndarray) -> np.ndarray:
    """`played` with the steadily growing delay that makes it most coherent with `mixture`, (n_bins, n_frames)."""
    cross = mixture * played.conj()
    cross /= np.sqrt(np.abs(cross)) + _TINY
    turns = _drift_phases(len(played))[..., : played.shape[1]]
    coherence = np.abs(turns.conj() @ cross[..., None]).sum(axis=(0, 2))
    return played * turns[:, coherence.argmax()]


@functools.cache
def _drift_phases(bins: int) -> np.ndarray:
    """The phase that each drift gives to each bin of each frame, (n_bins, n_drifts, n_frames)."""
    drifts = np.linspace(-ECHO.max_drift, ECHO.max_drift, ECHO.drifts)
    frames = np.arange(ECHO.memory + 2 * ECHO.overlap)
    return np.exp(2j * np.pi / ECHO.overlap * np.einsum("b,d,f->bdf", np.arange(bins), drifts, frames)).astype("c8")


def _fit_echo(mixture: np.ndarray, played: np.ndarray) -> np.ndarray:
    """The part of `mixture` that a short filter in each bin makes of `played`. All are (n_bins, n_frames)."""
    padded = np.pad(played, ((0, 0), (ECHO.taps - 1 - ECHO.early_taps, ECHO.early_taps)))
    delayed = np.ascontiguousarray(sliding_window_view(padded, ECHO.taps, axis=1))
    adjoint = delayed.conj().transpose(0, 2, 1)
    weights = np.ones(mixture.shape, np.float32)
    for _ in range(ECHO.reweightings + 1):
        weighted = adjoint * weights[:, None, :]
        covariance = weighted @ delayed
        ridge = ECHO.ridge * np.einsum("bii->b", covariance).real / ECHO.taps + _TINY
        covariance += ridge[:, None, None] * np.eye(ECHO.taps, dtype=np.float32)
        echo = (delayed @ np.linalg.solve(covariance, weighted @ mixture[..., None]))[..., 0]
        error = np.abs(mixture - echo) ** 2
        error += error.mean(axis=0) + 1e-3 * error.mean() + _TINY
        weights = error.min() / error
    return echo


def _suppress_residual(rest: np.ndarray, echo: np.ndarray) -> np.ndarray:
    """Mute the frames of `rest`, (n_bins, n_frames), in which no more is left than an imperfect fit would leave."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    ringing = maximum_filter1d((np.abs(echo) ** 2).sum(axis=0), ECHO.overlap + 1)
    for frame in range(1, len(ringing)):
        ringing[frame] = max(ringing[frame], ECHO.decay * ringing[frame - 1])
    shares = ((np.abs(rest) ** 2).sum(axis=0) + _TINY) / (ringing + _TINY)
    misfit = np.quantile(shares[ringing >= ECHO.residual[0] * ringing.max()], 0.25)
    louder = shares > np.clip(ECHO.misfit_margin * misfit, *ECHO.residual)
    lasting = minimum_filter1d(louder, ECHO.overlap + 1)
    return rest * maximum_filter1d(lasting, ECHO.overlap + 1 + 2 * ECHO.hangover)

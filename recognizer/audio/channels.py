"""Making one channel of several.

The plain mean fails in two common cases: a channel that is wired the other way round cancels its partner, and one that
only hisses drowns it. So the mean here is of the channels that are worth having, each with its polarity corrected.
That is selection combining by signal-to-noise ratio, with each channel's noise found by minimum statistics. Where
neither fault is present, the result is exactly the plain mean.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from recognizer.audio.samples import Samples, to_float, to_mono
from recognizer.errors import AudioError
from recognizer.text import counted


@dataclass(frozen=True)
class MixerConfig:
    """How channels are judged. Ratios are of powers, and a hop is the stretch over which one power is measured."""

    hops_per_second: int = 50
    silence: float = 1e-9
    """The power of one step of 16-bit audio. Anything weaker is digital silence."""
    noise_hops: int = 100
    """A channel's noise is its lowest power over this many hops."""
    speech_snr: float = 10.0
    """Channels are compared only while one of them is this far above its noise."""
    worse_noise: float = 3.0
    """A poor channel has this much more noise than the best one. From there on, the best alone beats their mean."""
    worse_snr: float = 4.0
    """A poor channel also has this much less SNR, so that a channel which is merely louder is kept."""
    verdict_hops: int = 3
    """A channel is dropped once poor hops outnumber good ones by this many, and taken back when that is undone."""
    covariance_decay: float = 0.99
    """The weight that the running covariance of the channels keeps at each hop."""
    inverted_correlation: float = -0.5
    """A channel is inverted if its correlation with the loudest is below this, until that turns positive."""


class ChannelMixer:
    """Mixes one stream at `rate` Hz down to mono, or picks its `channel`, counted from 1. It is not thread-safe.

    It adds no delay, and block size changes nothing: the gains for a hop depend only on the hops before it.
    """

    def __init__(self, rate: int, channel: int | None = None) -> None:
        self._hop = rate // MixerConfig.hops_per_second
        self._channel = channel
        self._selector: _ChannelSelector | None = None
        self._pending = np.zeros((0, 1), np.float32)
        """The frames of the hop that is not complete yet."""

    def mix(self, samples: ArrayLike) -> Samples:
        """The next block, (n_frames,) or (n_frames, n_channels) of integers or floats, as mono float32 (n_frames,)."""
        frames = to_float(samples)
        count = frames.shape[1] if frames.ndim == 2 else 1
        if self._channel and self._channel > count:
            raise AudioError(f"it has {counted(count, 'channel')}, so no channel {self._channel}; choose another")
        if frames.ndim == 1:
            return frames
        if self._channel or count == 1:
            return np.ascontiguousarray(frames[:, (self._channel or 1) - 1])
        if not self._selector or count != self._pending.shape[1]:
            self._selector, self._pending = _ChannelSelector(count, MixerConfig()), frames[:0]
        return self._mix_hops(frames, self._selector)

    def _mix_hops(self, frames: np.ndarray, selector: "_ChannelSelector") -> Samples:
        joined = np.concatenate([self._pending, frames])
        whole = len(joined) - len(joined) % self._hop
        hops = joined[:whole].reshape(-1, self._hop, frames.shape[1]).transpose(0, 2, 1).astype(np.float64, order="C")
        hops -= hops.mean(axis=2, keepdims=True)
        start, gains, pieces = len(self._pending), selector.gains, []
        for number, covariance in enumerate(hops @ hops.transpose(0, 2, 1) / self._hop, 1):
            selector.update(covariance)
            if selector.gains != gains:
                pieces.append(_weighted_mean(joined[start : number * self._hop], gains))
                start, gains = number * self._hop, selector.gains
        self._pending = joined[whole:].copy()
        return np.concatenate([*pieces, _weighted_mean(joined[start:], gains)])

    def learn(self, samples: ArrayLike) -> None:
        """Judge the channels by audio that is yet to be mixed, so that even its first word is mixed well."""
        self.mix(samples)
        self._pending = self._pending[:0]


def mix_recording(samples: ArrayLike, rate: int) -> Samples:
    """A whole recording, (n_frames,) or (n_frames, n_channels), as mono float32."""
    mixer = ChannelMixer(rate)
    mixer.learn(samples)
    return mixer.mix(samples)


class _ChannelSelector:
    """Decides, hop by hop, which channels to keep and which to invert."""

    def __init__(self, count: int, config: MixerConfig) -> None:
        self.gains = (1,) * count
        """For each channel: 1, -1 to invert it, or 0 to leave it out."""
        self._config = config
        self._previous: list[float] | None = None
        self._recent_powers = [deque[float](maxlen=config.noise_hops) for _ in range(count)]
        self._poor_hops = [0] * count
        self._kept = [True] * count
        self._signs = [1] * count
        self._covariance = np.zeros((count, count))

    def update(self, covariance: np.ndarray) -> None:
        """Take the next hop's covariance, (n_channels, n_channels)."""
        powers, previous = covariance.diagonal().tolist(), self._previous
        self._previous = powers if max(powers) >= self._config.silence else None
        if not self._previous:
            return
        if previous:  # the louder of two hops, since one beside digital silence may be mostly zeros
            for recent, now, before in zip(self._recent_powers, powers, previous, strict=True):
                recent.append(max(now, before, self._config.silence))
            self._judge_noise(powers)
        self._covariance *= self._config.covariance_decay
        self._covariance += covariance
        self._judge_polarity()
        self.gains = tuple(sign * kept for sign, kept in zip(self._signs, self._kept, strict=True))

    def _judge_noise(self, powers: list[float]) -> None:
        config = self._config
        noises = [min(recent) for recent in self._recent_powers]
        snrs = [power / noise for power, noise in zip(powers, noises, strict=True)]
        best = snrs.index(max(snrs))
        if snrs[best] < config.speech_snr:
            return
        for channel, (noise, snr) in enumerate(zip(noises, snrs, strict=True)):
            poor = noise > config.worse_noise * noises[best] and snr * config.worse_snr < snrs[best]
            count = min(max(self._poor_hops[channel] + (1 if poor else -1), 0), config.verdict_hops)
            self._poor_hops[channel] = count
            self._kept[channel] = count == 0 or (self._kept[channel] and count < config.verdict_hops)
        self._kept[best] |= not any(self._kept)

    def _judge_polarity(self) -> None:
        powers = self._covariance.diagonal().tolist()
        loudest = max((channel for channel, kept in enumerate(self._kept) if kept), key=powers.__getitem__)
        for channel, covariance in enumerate(self._covariance[loudest].tolist()):
            if covariance > 0:
                self._signs[channel] = self._signs[loudest]
            elif covariance < self._config.inverted_correlation * (powers[channel] * powers[loudest]) ** 0.5:
                self._signs[channel] = -self._signs[loudest]


def _weighted_mean(frames: np.ndarray, gains: tuple[int, ...]) -> Samples:
    if min(gains) < 1:
        kept = np.flatnonzero(gains)
        frames = frames[:, kept] * np.array(gains, np.float32)[kept]
    return to_mono(frames)

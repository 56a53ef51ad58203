"""The step `sessions`: episodes in simulated acoustic conditions, each followed by an impostor's speech or by sounds.

Each `Session` is seeded by its number and pickled in a file of its own. A resumed run makes the missing ones.
"""

import os
import pickle
from collections.abc import Callable
from multiprocessing import Pool

import numpy as np

from fit.augment.prosody import perturb_prosody, time_stretch
from fit.augment.slips import false_start, trailing_off
from fit.augment.speakers import similar_speaker, with_session_mismatch
from fit.augment.waveform import Augmenter, Random, add_room_tone
from fit.config import SessionsConfig
from fit.data.audio import RATE, active_power
from fit.data.speakers import Speaker, Utterance
from fit.step import FitError, Job, atomic_write
from fit.verifier import episodes
from fit.verifier.episodes import Episode, draw
from fit.verifier.session import Reference, ReferenceSegment, Session, store
from fit.verifier.users import draw_user, load_users

_EPISODES: dict[str, list[Callable[[Random, Speaker], Episode]]] = {
    "voices": [episodes.commands] * 7 + [episodes.spliced] * 2 + [episodes.long_words, episodes.mouth_sounds],
    "fast": [episodes.commands] * 4 + [episodes.spliced] * 5 + [episodes.long_words],
    "words": [episodes.commands, episodes.spliced] * 5 + [episodes.mouth_sounds],
    "census": [episodes.fluent],
    "strings": [episodes.dictated],
}
"""For each corpus of users, the kinds of episode that are drawn from."""
_WITHOUT_USER = {"synthetic": episodes.synthetic, "whistles": episodes.whistles}
_TEMPOS = (0.75, 1.3, 1.5, 1.6)
"""In the condition `tempo`, the user speaks this much faster than when enrolling."""
_RATES = {(RATE, RATE): 0.7, (8000, 8000): 0.22, (RATE, 8000): 0.04, (8000, RATE): 0.04}
"""The probability of each pair of sample rates, for the takes and for the stream."""


class _Simulator:
    def __init__(self, job: Job, config: SessionsConfig) -> None:
        self._config = config
        self._augmenter = Augmenter(job.training)
        users = load_users(job)
        self._users = {corpus: [user for user in users if user.corpus == corpus] for corpus in _EPISODES}
        for corpus, own in self._users.items():
            if not own and config.corpora.get(corpus):
                raise FitError(f"no speaker of {corpus} can play a user; add one, or set its share to 0")

    def session(self, number: int) -> Session:
        random = np.random.default_rng(number)
        return self._usual(random) if number < self._config.usual else self._hard(random)

    def _usual(self, random: Random) -> Session:
        name, episode = self._draw_episode(random)
        while not (episode.takes and episode.said):
            name, episode = self._draw_episode(random)
        conditions = draw(random, self._config.conditions, 2)
        if episode.style == "long" and random.random() < 0.5:
            conditions[0] = "mood"
        if episode.style == "spliced" and conditions[0] == "tempo":  # these have a tempo of their own
            conditions[0] = "clean"
        return self._render(random, (name,), episode, conditions, speech_gain=1)

    def _draw_episode(self, random: Random) -> tuple[str, Episode]:
        (corpus,) = draw(random, self._config.corpora, 1)
        if corpus in _WITHOUT_USER:
            return f"{corpus} {random.random()}", _WITHOUT_USER[corpus](random)
        user = draw_user(random, self._users[corpus])
        (make,) = episodes.sample(random, _EPISODES[corpus], 1)
        return user.name, make(random, user)

    def _hard(self, random: Random) -> Session:
        users = self._users[random.choice(["voices", "voices", "fast", "words"])]
        user = draw_user(random, users)
        (make,) = episodes.sample(random, [episodes.commands, episodes.spliced], 1)
        conditions = draw(random, self._config.hard_conditions, 2)
        names: tuple[str, ...] = (user.name,)
        if conditions[0] == "another day":
            if stand_in := similar_speaker(random, user, users):
                user, names = with_session_mismatch(user, stand_in), (user.name, stand_in.name)
            else:
                conditions[0] = "mood"
        if conditions[0] == "mood" and random.random() < 0.6:
            conditions[0], make = "halting", episodes.halting
        episode = make(random, user)
        if not (episode.takes and episode.said):  # the user has too few words for it
            return self._hard(random)
        return self._render(random, names, episode, conditions, 0.6 if conditions[0] == "noise" else 1)

    def _render(
        self, random: Random, speakers: tuple[str, ...], episode: Episode, conditions: list[str], speech_gain: float
    ) -> Session:
        """Apply the first of two conditions, and sometimes both. A `speech_gain` under 1 lowers the SNR."""
        condition = conditions[0]
        level = np.sqrt(np.median([active_power(take.samples) for take in episode.takes]))
        speech, segments = self._user_speech(random, episode.said, level, condition)
        impostor, tail = self._impostor(random)
        samples = add_room_tone(random, np.concatenate([speech * speech_gain, tail]))
        for name in conditions if condition != "clean" and random.random() < 0.25 else [condition]:
            if name in self._augmenter.conditions:  # the others change the speech itself
                samples = self._augmenter.conditions[name](random, samples)
        steady = random.random() < 0.55 and condition != "microphone"
        samples = samples * 10 ** ((random.normal(0, 2.5) if steady else random.uniform(-26, 14)) / 20)

        audio = [take.samples / level for take in episode.takes]
        if random.random() < 0.12:
            audio = self._degrade_takes(random, audio)
        take_rate, rate = list(_RATES)[random.choice(len(_RATES), p=list(_RATES.values()))]
        takes = [Utterance(take.words, store(one, take_rate)) for take, one in zip(episode.takes, audio, strict=True)]
        reference = Reference(
            speakers, episode.style, condition, segments, impostor, len(speech) / RATE, len(samples) / RATE
        )
        return Session(takes, take_rate, episode.spotted, store(samples, rate), rate, reference)

    def _user_speech(
        self, random: Random, said: list[Utterance], level: float, condition: str
    ) -> tuple[np.ndarray, list[ReferenceSegment]]:
        """Join the utterances with pauses. In the condition `bursts`, a loud sound comes just before or after each."""
        parts, segments = [np.zeros(random.integers(RATE))], []
        pause = random.uniform(0.6, 1.6)
        tempo = random.choice(_TEMPOS) if condition == "tempo" else 1
        for utterance in said:
            samples = time_stretch(utterance.samples, tempo) / level
            if condition == "mood":
                samples = perturb_prosody(random, samples, random.lognormal(-0.05, 0.18)) * random.lognormal(0.3, 0.8)
            elif condition == "trailing off" and len(utterance.words) == 1 and utterance.boundaries:
                samples = trailing_off(random, utterance.cut().samples / level)
            before = after = np.zeros(0)
            if condition == "bursts":
                burst = np.pad(self._augmenter.burst(random) * random.lognormal(0, 0.5), random.integers(RATE // 3))
                before, after = (burst, after) if random.random() < 0.5 else (before, burst)
            elif condition == "false starts" and len(utterance.words) == 1 and utterance.boundaries:
                before = false_start(random, utterance.cut().samples / level)
            start = (sum(map(len, parts)) + len(before)) / RATE
            segments.append(ReferenceSegment(utterance.words, start, start + len(samples) / RATE))
            parts += [before, samples, after, np.zeros(round(RATE * pause * random.uniform(0.6, 2)))]
        return np.concatenate(parts), segments

    def _impostor(self, random: Random) -> tuple[str, np.ndarray]:
        augmenter, count = self._augmenter, self._config.impostor_seconds * RATE
        (kind,) = draw(random, {"talk": 6, "sounds": 3, "music": 1}, 1)
        if kind == "sounds":
            samples = np.concatenate([np.pad(augmenter.sound(random), (RATE // 3, 0)) for _ in range(12)])
        elif kind == "music":
            samples = augmenter.music(random, count)
        else:
            samples = augmenter.talk(random, count)
            if random.random() < 0.25:
                samples = augmenter.conditions["reverb"](random, samples) * 10 ** (random.uniform(-20, 0) / 20)
        return kind, samples * 10 ** (random.normal(-2, 6) / 20)

    def _degrade_takes(self, random: Random, takes: list[np.ndarray]) -> list[np.ndarray]:
        """Put all the takes through one room or device."""
        degrade = self._augmenter.conditions[random.choice(["reverb", "suppression", "agc", "microphone"])]
        padded = [np.pad(take, RATE // 4) for take in takes]
        degraded = degrade(random, add_room_tone(random, np.concatenate(padded)))
        return np.split(degraded, np.cumsum([len(take) for take in padded])[:-1])


def run(job: Job, config: SessionsConfig) -> None:
    count = config.usual + config.hard
    workers = os.cpu_count() or 1
    with Pool(workers) as pool:
        pool.starmap(_write_sessions, [(job, config, range(first, count, workers)) for first in range(workers)])


def _write_sessions(job: Job, config: SessionsConfig, numbers: range) -> None:
    simulator = _Simulator(job, config)
    for number in numbers:
        if not (path := job.output / f"{number:05}.pickle").exists():
            with atomic_write(path) as file:
                pickle.dump(simulator.session(number), file)

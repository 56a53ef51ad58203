"""The profile as the page sees it. Every method may take seconds, so each is called on a thread."""

import io
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import soundfile

from recognizer.config import Config
from recognizer.diagnosis.findings import Findings, trials_of
from recognizer.engine import Engine
from recognizer.enrollment.plan import Prompt, outlook, prompts_for, prompts_for_grammar
from recognizer.frontend.filterbank import mel_power
from recognizer.loading import load_grammar
from recognizer.profile import Profile
from recognizer.profile.removal import Removal
from recognizer.profile.store import Store
from recognizer.profile.takes import Take, split_words
from recognizer.syntax.grammar import missing_words

_TAKES = 3
_PICTURE_DECIBELS = 55


class ProfileService:
    def __init__(self, config: Config) -> None:
        self._config, self._profile, self._grammar = config, Profile(config.profile), load_grammar(config)
        self.store, self._lock = Store(self._profile.path), threading.Lock()
        self._engine: tuple[tuple[Take, ...], Engine] | None = None

    def engine(self) -> Engine:
        """For the takes as they are now. The grammar is used once all its words are there."""
        with self._lock:
            if not self._engine or self._engine[0] != self._takes():
                usable = self._grammar and not missing_words(self._grammar, self._profile.words)
                grammar = self._grammar if usable else None
                self._engine = self._takes(), Engine(self._profile, grammar, self._config.recognition)
            return self._engine[1]

    def state(self) -> dict[str, Any]:
        self._grammar = load_grammar(self._config)
        lacking, (odd, confusable) = self.prompts(""), self._findings()
        takes: dict[str, list[dict[str, Any]]] = {}
        for take in self._takes():
            about = {"id": take.id, "origin": take.origin, "odd": odd.get(take)}
            takes.setdefault(" ".join(take.words), []).append(about)
        return {
            "profile": str(self.store.folder),
            "words": self._profile.words,
            "takes": list(takes.items()),
            "confusable": confusable,
            "lacking": outlook(lacking) if lacking else "",
            "sensitivity": self._config.recognition.sensitivity,
        }

    def prompts(self, text: str) -> list[Prompt]:
        """For words or phrases between commas, or with none for what the grammar lacks."""
        if transcripts := [split_words(part) for part in text.split(",") if part.strip()]:
            return prompts_for(transcripts, _TAKES, self._takes())
        return prompts_for_grammar(self._grammar, self._takes(), _TAKES) if self._grammar else []

    def remove(self, words: Sequence[str], ids: Sequence[str], really: bool) -> str:
        removal = Removal.of(self.store, words, ids)
        if really:
            self.store.discard(removal.takes, recoverable=True)
        return str(removal)

    def sound(self, take_id: str) -> bytes:
        soundfile.write(file := io.BytesIO(), *self._audio(take_id), format="WAV", subtype="PCM_16")
        return file.getvalue()

    def picture(self, take_id: str) -> list[list[int]]:
        """(frame, channel) darknesses from 0 to 255."""
        decibels = 10 * np.log10(mel_power(*self._audio(take_id)))
        return (255 * (1 + (decibels - decibels.max()) / _PICTURE_DECIBELS)).clip(0).astype(int).tolist()

    def _takes(self) -> tuple[Take, ...]:
        return self.store.takes() if self.store.exists() else ()

    def _audio(self, take_id: str) -> tuple[np.ndarray, int]:
        return self.store.audio(self.store.takes_called([take_id])[0])

    def _findings(self) -> tuple[dict[Take, str], list[list[str]]]:
        if not self._profile.words:
            return {}, []
        model = self.engine().model
        names, (odd, pairs, _) = (
            (*model.words, "a sound to ignore"),
            Findings.of(model, trials_of(model, model.segments)),
        )
        like = {
            n: "unlike its other takes" if rival is None else f"more like “{names[rival]}”" for n, rival in odd.items()
        }
        return {model.takes[n]: text for n, text in like.items()}, [[names[a], names[b]] for (a, b), _ in pairs]

"""The Wyoming protocol, by which Home Assistant asks for speech to text and for wake words."""

import asyncio
import contextlib
import locale
import uuid
from importlib.metadata import version
from typing import Any, cast

from wyoming.asr import Transcribe, Transcript
from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.error import Error
from wyoming.event import Event, Eventable, async_read_event, async_write_event
from wyoming.info import AsrModel, AsrProgram, Attribution, Describe, Info, WakeModel, WakeProgram
from wyoming.ping import Ping, Pong
from wyoming.wake import Detect, Detection, NotDetected

from recognizer import events
from recognizer.engine import Engine
from recognizer.errors import CwrError
from recognizer.servers.service import MAX_MESSAGE_BYTES, Engines, Service
from recognizer.servers.settings import as_number, as_texts
from recognizer.servers.stream import Stream
from recognizer.servers.wyoming.wake_tail import HANDOVER_SECONDS, KEPT_SECONDS, WakeTail
from recognizer.text import joined

MAX_WORDS = 10_000
_FORMAT_FIELDS = {"rate": "the sample rate", "width": "the format's width", "channels": "the format's channel count"}
LANGUAGES = sorted({name[:2] for name in locale.locale_alias if name[2:3] == "_"})
"""A profile may be in any language, and Home Assistant offers a service only for those that it lists."""


async def handle_connection(service: Service, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    """Serve one connection. A mistake gets an `error` event, and ends it."""
    connection = _Connection(service, writer)
    try:
        with contextlib.suppress(OSError, asyncio.IncompleteReadError):
            try:
                with service.connection_slot():
                    await connection.handle_messages(_CappedReader(reader))
            except CwrError as error:
                await connection.send(Error(text=str(error)))
    finally:
        service.turn_notes.release(connection.name)
        if writer.transport.get_write_buffer_size():  # it has stopped reading
            writer.transport.abort()
        writer.close()


class _CappedReader:
    """Wraps a reader for the wyoming library, which trusts any length and takes a malformed line for the end."""

    def __init__(self, reader: asyncio.StreamReader) -> None:
        self._reader = reader
        self._ended = False

    async def read_event(self) -> Event | None:
        try:
            event = await async_read_event(cast(asyncio.StreamReader, self))
        except (AttributeError, KeyError, TypeError, RecursionError):
            event = None
        if self._ended or (event and isinstance(event.data, dict)):
            return event
        raise CwrError("that is not a Wyoming event; send a line of JSON with a type")

    async def readline(self) -> bytes:
        line = await self._reader.readline()
        self._ended = not line
        return line

    async def readexactly(self, length: int) -> bytes:
        if length > MAX_MESSAGE_BYTES:
            raise CwrError(f"a message is over {MAX_MESSAGE_BYTES} bytes; send the audio in smaller chunks")
        return await self._reader.readexactly(length)


class _Connection:
    """One client's state. It transcribes until `detect` asks for wake words, and again after `transcribe`."""

    def __init__(self, service: Service, writer: asyncio.StreamWriter) -> None:
        self._service = service
        self._writer = writer
        self.name = uuid.uuid4().hex
        self._address = str((writer.get_extra_info("peername") or ("",))[0])
        self._wake_engine: Engine | None = None
        self._reset()

    async def handle_messages(self, reader: _CappedReader) -> None:
        while True:
            try:
                async with asyncio.timeout(self._service.limits.idle_seconds):
                    event = await reader.read_event()
            except TimeoutError:
                raise CwrError("the connection was idle for too long; connect again") from None
            if event is None:
                return
            await self._handle(event)

    async def send(self, message: Eventable) -> None:
        async with asyncio.timeout(self._service.limits.idle_seconds):
            await async_write_event(message.event(), self._writer)

    async def _handle(self, event: Event) -> None:
        """Events that we do not know are dropped, as the protocol asks."""
        if AudioChunk.is_type(event.type):
            await self._feed(event)
        elif AudioStart.is_type(event.type):
            self._reset()
        elif AudioStop.is_type(event.type):
            await self._finish()
        elif Transcribe.is_type(event.type):
            self._wake_engine = None
            self._reset()
        elif Detect.is_type(event.type):
            await self._detect(Detect.from_event(event).names)
        elif Describe.is_type(event.type):
            await self.send(_describe(self._service.engines))
        elif Ping.is_type(event.type):
            text = Ping.from_event(event).text
            await self.send(Pong(text.encode(errors="replace").decode() if isinstance(text, str) else None))

    def _reset(self) -> None:
        self._stream: Stream | None = None
        self._texts: list[str] = []
        self._words = 0
        self._detected = False
        self._latest_pcm = b""
        self._inherited: tuple[events.Phrase, float] | None = None

    async def _detect(self, names: Any) -> None:
        self._wake_engine = await self._service.engines.for_wake_words(as_texts("names", names))
        self._reset()

    async def _feed(self, chunk: Event) -> None:
        audio_format = [as_number(name, chunk.data.get(key)) for key, name in _FORMAT_FIELDS.items()]
        pcm = chunk.payload or b""
        if self._stream is None:  # satellites send no audio-start
            self._stream = Stream(self._wake_engine or self._service.engines.transcribing, *audio_format)
            self._format = audio_format
            self._first_timestamp = round(as_number("timestamp", chunk.data.get("timestamp") or 0))
            if not self._wake_engine:
                self._stream.events.dialogue.assume_addressed(0)  # Home Assistant has had its own wake word
                pcm = self._continue_last_turn(self._stream, pcm)
        elif audio_format != self._format:
            raise CwrError("the audio's format changed; send audio-start first")
        if self._wake_engine:
            self._latest_pcm = (self._latest_pcm + pcm)[-self._stream.bytes_in(KEPT_SECONDS) :]
        await self._handle_events(self._stream, await self._stream.feed(pcm))

    def _continue_last_turn(self, stream: Stream, pcm: bytes) -> bytes:
        """Take over the command that this client has yet to confirm, and return `pcm` with what it lacks before it."""
        notes = self._service.turn_notes
        self._inherited = notes.take(self._address, events.Phrase, self.name)
        if self._inherited:
            stream.events.dialogue.await_confirmation(self._inherited[0], 0)
        tail = notes.take(self._address, WakeTail, self.name)
        return tail[0].missing_before(pcm, self._format) + pcm if tail else pcm

    def _leave_wake_tail(self, stream: Stream, word: events.Word) -> None:
        if (word_end := len(self._latest_pcm) - stream.bytes_in(max(0, stream.time - word.end))) >= 0:
            tail = WakeTail(self._format, self._latest_pcm, word_end)
            self._service.turn_notes.leave(self._address, tail, HANDOVER_SECONDS)

    def _leave_unconfirmed(self, stream: Stream) -> None:
        """The time to confirm counts from the end of the turn that gave the command. An empty turn adds none."""
        if phrase := stream.events.dialogue.unconfirmed(stream.events.decoder.time):
            seconds = stream.engine.policy.confirm_timeout
            if self._inherited and phrase is self._inherited[0]:
                seconds = self._inherited[1] - stream.time
            self._service.turn_notes.leave(self._address, phrase, seconds, self.name)

    async def _handle_events(self, stream: Stream, recognized: list[events.Event]) -> None:
        """Under a grammar only whole phrases count, since Home Assistant may act on half of one."""
        for event in recognized:
            if isinstance(event, events.Phrase):
                self._texts.append(stream.transcript(event))
            elif isinstance(event, events.Word) and self._wake_engine:
                self._detected = True
                self._leave_wake_tail(stream, event)
                await self.send(Detection(name=event.word, timestamp=self._first_timestamp + round(event.end * 1000)))
            elif isinstance(event, events.Word):
                self._words += 1
                self._texts += [] if stream.engine.grammar else [event.word]
        if self._words > MAX_WORDS:
            raise CwrError(f"a transcript is over {MAX_WORDS} words; send audio-stop between utterances")

    async def _finish(self) -> None:
        if self._stream:
            await self._handle_events(self._stream, self._stream.finish())
            self._leave_unconfirmed(self._stream)
        if not self._wake_engine:
            await self.send(Transcript(text=joined(self._texts)))
        elif not self._detected:
            await self.send(NotDetected())
        self._reset()


def _describe(engines: Engines) -> Info:
    common: dict[str, Any] = {"attribution": Attribution("cwr", ""), "installed": True, "version": version("cwr")}
    program = {"name": "cwr", "description": "Connected words in an enrolled voice", **common}
    model = AsrModel(name="profile", description="The enrolled words", languages=LANGUAGES, **common)
    wake = [WakeModel(name=word, description=word, phrase=word, languages=[], **common) for word in engines.wake_words]
    asr = AsrProgram(models=[model], prefers_auto_gain_enabled=False, prefers_noise_reduction_enabled=False, **program)
    return Info(asr=[asr], wake=[WakeProgram(models=wake, **program)])

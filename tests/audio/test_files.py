import io
import os
import struct
import subprocess
import sys

import numpy as np
import psutil
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from recognizer.audio.files import open_audio, read_audio
from recognizer.errors import AudioError

TIME = np.arange(48000) / 16000
SOUND = 0.4 * np.sin(2 * np.pi * (200 + 100 * TIME) * TIME)
WAV_SUBTYPES = ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW"]
OTHERS = [("FLAC", "PCM_24"), ("AIFF", "PCM_16"), ("OGG", "VORBIS"), ("OGG", "OPUS"), ("MP3", "MPEG_LAYER_III")]


def encoded(kind="WAV", subtype="PCM_16", samples=SOUND, rate=16000):
    file = io.BytesIO()
    soundfile.write(file, samples, rate, subtype, format=kind)
    return file.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("audio") / "sound.bin"

    def saved_and_read(data, **limit):
        path.write_bytes(data)
        return read_audio(path, **limit)

    return saved_and_read


@pytest.fixture
def pipe():
    """The name of a pipe, and the file that writes to it."""
    reading, writing = os.pipe()
    with os.fdopen(writing, "wb", buffering=0) as writer:
        yield f"/dev/fd/{reading}", writer
    os.close(reading)


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize(
    ("kind", "subtype"),
    [*(("WAV", subtype) for subtype in WAV_SUBTYPES), ("WAVEX", "PCM_24"), ("RF64", "FLOAT"), *OTHERS],
)
def test_every_format_gives_the_same_sound(read, kind, subtype, channels):
    samples, rate = read(encoded(kind, subtype, np.column_stack([SOUND] * channels)))
    assert (rate, samples.dtype, samples.shape) == (16000, np.float32, SOUND.shape)
    assert np.std(samples - SOUND) < 0.02


def test_a_compressed_wav_is_decoded(read):
    assert np.std(read(encoded("WAV", "IMA_ADPCM"))[0][: len(SOUND)] - SOUND) < 0.02


@pytest.mark.parametrize(("kind", "subtype"), [("WAV", "PCM_24"), ("FLAC", "PCM_24")])
def test_a_long_file_comes_in_bounded_blocks(tmp_path, kind, subtype):
    (tmp_path / "long").write_bytes(encoded(kind, subtype, np.tile(SOUND, (6, 3)).T, 192000))
    with open_audio(str(tmp_path / "long")) as audio:
        blocks = list(audio)
    assert len(blocks) > 2
    assert np.allclose(np.concatenate(blocks), np.tile(SOUND, 3), atol=1e-6)


@pytest.mark.parametrize("length", [0, 0x7FFFF000, 0xFFFFFFFF])
def test_a_wav_of_unknown_length_is_read_to_its_end(read, length):
    data = encoded()
    assert len(read(data[:40] + struct.pack("<I", length) + data[44:])[0]) == len(SOUND)


def test_chunks_around_the_samples_are_not_audio(read):
    data, note = encoded(), b"LIST\3\0\0\0abc\0"
    assert np.array_equal(read(data[:36] + note + data[36:] + note)[0], read(data)[0])


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "ULAW"])
def test_a_pipe_gives_what_has_arrived(read, pipe, subtype):
    (name, writer), data = pipe, encoded("WAV", subtype, np.column_stack([SOUND[:1000]] * 2))
    writer.write(data[:301])
    with open_audio(name) as audio:
        first = next(iter(audio))
        writer.write(data[301:])
        writer.close()
        assert np.array_equal(np.concatenate([first, *audio]), read(data)[0])


def test_raw_audio_has_the_stated_rate(pipe):
    name, writer = pipe
    writer.write(struct.pack("<2h", 16384, -32768))
    with open_audio(name, 8000) as audio:
        assert (audio.rate, next(iter(audio)).tolist()) == (8000, [0.5, -1])


def test_a_pipe_of_anything_else_says_what_to_do(pipe):
    name, writer = pipe
    writer.write(bytes(100))
    with pytest.raises(AudioError, match="state the rate"), open_audio(name):
        pass


def test_a_dash_is_standard_input():
    code = "from recognizer.audio.files import read_audio; print(len(read_audio('-')[0]))"
    assert int(subprocess.check_output([sys.executable, "-c", code], input=encoded())) == len(SOUND)


@pytest.mark.parametrize(("kind", "subtype"), [("WAV", "PCM_16"), ("WAV", "IMA_ADPCM"), *OTHERS])
@pytest.mark.parametrize("share", [0.001, 0.8])
def test_a_truncated_file_is_named(read, kind, subtype, share):
    data = encoded(kind, subtype)
    with pytest.raises(AudioError, match=r"sound\.bin: .*(truncated|cut short|not WAV)"):
        read(data[: int(len(data) * share)])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "no audio"),
        (encoded(samples=SOUND[:0]), "no audio"),
        (encoded("WAV", "FLOAT", np.array([0, np.nan])), "NaN"),
        (encoded(rate=4000), "rate cannot be 4000"),
        (b"\0\0\0\x20ftypM4A " + bytes(100), "ffmpeg"),
        (b"just some words\n", "this is not"),
    ],
    ids=["empty", "header only", "nan", "slow", "m4a", "text"],
)
def test_an_unusable_file_is_named_and_closed(read, data, message):
    before = psutil.Process().num_fds()
    with pytest.raises(AudioError, match=rf"sound\.bin: .*{message}"):
        read(data)
    assert psutil.Process().num_fds() <= before


@pytest.mark.parametrize("name", ["absent.wav", ".", "a\0b", "two\nlines"])
def test_an_unreadable_path_is_one_line(tmp_path, name):
    with pytest.raises(AudioError, match=r"\Acannot read .*\Z"):
        read_audio(tmp_path / name)


def test_a_file_past_the_limit_is_refused(read):
    with pytest.raises(AudioError, match="longer than 2 seconds"):
        read(encoded(), max_seconds=2)


@given(
    st.sampled_from(["WAV", "WAVEX", "FLAC", "AIFF"]),
    st.dictionaries(st.integers(0, 80), st.integers(0, 255), max_size=3),
)
@settings(max_examples=50)
def test_a_damaged_header_gives_audio_or_a_message(read, kind, damage):
    data = bytearray(encoded(kind, samples=SOUND[:400]))
    for offset, byte in damage.items():
        data[offset] = byte
    try:
        assert np.isfinite(read(data)[0]).all()
    except AudioError as error:
        assert "sound.bin" in str(error)

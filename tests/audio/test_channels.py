import numpy as np
import pytest
import soundfile

from recognizer import AudioError, Profile, Recognizer, Word
from recognizer.audio.channels import ChannelMixer, mix_recording
from recognizer.audio.files import open_audio, read_audio
from recognizer.audio.samples import to_mono
from recognizer.cli.main import main
from recognizer.profile.store import Store
from recognizer.resources import STARTER


@pytest.fixture(scope="module")
def parts(demo):
    """Speech in a quiet room, another room's noise, and loud hiss."""
    noise = np.random.default_rng(0).normal(size=(3, len(demo.samples))).astype(np.float32)
    speech = demo.samples.astype(np.float32) / 2**16
    return speech + noise[0] * 3e-4, noise[1] * 3e-4, noise[2] * speech.std()


FAULTS = {
    "inverted": lambda speech, room, hiss: [speech, room - speech],
    "hiss": lambda speech, room, hiss: [hiss, speech],
    "hiss over the speech": lambda speech, room, hiss: [speech, speech + hiss],
    "hum": lambda speech, room, hiss: [speech, 0.3 * np.sin(np.arange(len(speech), dtype=np.float32) / 51) + room],
    "four channels": lambda speech, room, hiss: [hiss, speech, 0 * room, -speech],
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_channel_costs_no_word(parts, demo, fault):
    recognizer, frames = Recognizer(Profile(STARTER), rate=demo.rate), np.column_stack(FAULTS[fault](*parts))
    events = recognizer.feed(frames) + recognizer.finish()
    assert [event.word for event in events if isinstance(event, Word)] == demo.words


@pytest.mark.parametrize("fault", FAULTS)
def test_block_size_changes_nothing(parts, demo, fault):
    frames = np.column_stack(FAULTS[fault](*parts))
    cuts = np.sort(np.random.default_rng(0).integers(0, len(frames), 3000))
    mixer = ChannelMixer(demo.rate)
    pieces = [mixer.mix(block) for block in np.split(frames, [0, 0, *cuts])]
    assert np.array_equal(np.concatenate(pieces), ChannelMixer(demo.rate).mix(frames))


@pytest.mark.parametrize(
    "other",
    [
        lambda speech, room: speech,
        lambda speech, room: speech / 10,
        lambda speech, room: np.roll(speech, 2) + room,
        lambda speech, room: room,
        lambda speech, room: 0 * room,
    ],
    ids=["the same", "quieter", "a second microphone", "unused", "dead"],
)
def test_sound_channels_give_exactly_their_mean(parts, demo, other):
    frames = np.column_stack([parts[0], other(*parts[:2])])
    assert np.array_equal(ChannelMixer(demo.rate).mix(frames), to_mono(frames))


def test_a_click_in_an_unused_channel_does_not_lose_the_speech(parts, demo):
    speech, click = parts[0], np.zeros_like(parts[0])
    click[demo.rate // 5 :][:100] = parts[2][:100]
    frames = np.column_stack([speech, click])
    assert np.array_equal(ChannelMixer(demo.rate).mix(frames), to_mono(frames))


def test_a_channel_that_recovers_is_taken_back(parts, demo):
    speech, _, hiss = parts
    frames = np.column_stack([np.concatenate([speech, hiss]), np.concatenate([hiss, speech])])
    mono = ChannelMixer(demo.rate).mix(frames)
    assert np.array_equal(mono[-len(speech) // 2 :], speech[-len(speech) // 2 :])


@pytest.mark.parametrize("other", [lambda speech, hiss: -speech, lambda speech, hiss: hiss], ids=["inverted", "hiss"])
def test_a_recording_is_mixed_well_from_its_first_sample(parts, demo, tmp_path, other):
    speech, _, hiss = (part[: 3 * demo.rate] for part in parts)
    frames = np.column_stack([speech, other(speech, hiss)])
    soundfile.write(tmp_path / "a.wav", frames, demo.rate, "FLOAT")
    assert np.array_equal(mix_recording(frames, demo.rate), speech)
    assert np.array_equal(read_audio(tmp_path / "a.wav")[0], speech)


def test_a_truncated_stereo_file_gives_its_good_audio_before_the_error(parts, demo, tmp_path):
    soundfile.write(path := tmp_path / "a.wav", np.column_stack(parts[:2])[: demo.rate], demo.rate)
    path.write_bytes(path.read_bytes()[:-400])
    blocks = []
    with pytest.raises(AudioError, match="truncated"), open_audio(str(path)) as audio:
        blocks += audio
    assert sum(map(len, blocks)) == demo.rate - 100


@pytest.mark.parametrize("files", [1, 2])
def test_the_flag_and_the_setting_pick_a_channel(parts, demo, tmp_path, spawn, files):
    speech, room, _ = parts
    soundfile.write(path := tmp_path / "a.wav", np.column_stack([room, speech]), demo.rate)
    (settings := tmp_path / "c.yaml").write_text("listen: {channel: 1}")
    flags = "listen", "--profile", STARTER, "--config", settings, "--input", *[path] * files
    assert spawn(*flags, text=True).communicate()[0] == ""
    assert spawn(*flags, "--channel", 2, text=True).communicate()[0].split() == demo.words * files


def test_enrolling_one_channel(parts, demo, tmp_path):
    frames = np.column_stack([parts[1], parts[0]])[: 2 * demo.rate]
    soundfile.write(path := tmp_path / "a.wav", frames, demo.rate, "FLOAT")
    assert main(["enroll", "--ignore", "--from", str(path), "--channel", "2"]) == 0
    store = Store(Profile().path)
    assert np.allclose(store.audio(*store.takes())[0], frames[:, 1], atol=1e-6)


def test_a_channel_that_is_not_there_is_named(demo, capsys):
    with pytest.raises(AudioError, match=r"demo\.flac: it has 1 channel, so no channel 2"):
        read_audio(demo.path, channel=2)
    assert main(["listen", "--channel", "left", "--input", str(demo.path)]) == 2
    assert "whole number from 1 to 64" in capsys.readouterr().err

"""The player, with the test in place of a device."""

from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

import remixer
from cli.desk import Desk
from remixer import Recipe
from remixer.mixing.flags import Flags
from remixer.playback import track
from remixer.playback.faders import Faders
from remixer.playback.player import Player
from tests.processes import wait_for
from tests.signals import click_db, level_db, likeness_db

STEMS, RATE_HZ = ("vocals", "drums", "bass", "other"), 44100
LOUDER = Flags(faders_db={"vocals": "+6dB"})


def tones(name, seconds, rate_hz=RATE_HZ):
    """A voice at 880 Hz and a bass at 55, neither of which ends on a whole cycle."""
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    song = sum(0.1 * np.sin(2 * np.pi * hz * time_s) for hz in (880.3, 55.1, 3100.7))
    song *= np.minimum(time_s / 0.05, 1)
    sf.write(name, np.stack([song, song], axis=1), rate_hz, subtype="FLOAT")
    return Path(name)


@pytest.fixture
def start(bands, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    players = []

    def make(songs, flags=LOUDER):
        players.append(Player(songs, bands, Faders(STEMS, flags), RATE_HZ))
        return players[-1]

    yield make
    for player in players:
        player.close()


def listen(player, seconds):
    blocks = []
    for _ in range(round(seconds * 10)):
        player.tend()
        blocks.append(player.play(RATE_HZ // 10))
    return np.concatenate(blocks)


def settle(player):
    wait_for(lambda: player.track.is_exact)


def test_it_plays_the_very_samples_of_the_file(start, make_song):
    player = start(
        [song := make_song(subtype="FLOAT")], Flags(faders_db={"bass": -4}, eq=["vocals=1k:3"])
    )
    settle(player)
    saved = remixer.remix(song, recipe=player.faders.recipe).samples
    np.testing.assert_array_equal(listen(player, 2.2)[: len(saved)], saved)
    assert player.is_finished


def test_no_key_clicks_and_each_does_its_work(start):
    player = start([tones("a.wav", 30), tones("b.wav", 30, 48000)])
    desk, blocks = Desk(player), []

    def press(*keys):
        for key in keys:
            desk.press(key)
        blocks.append(listen(player, 0.5))
        return level_db(blocks[-1][-8820:, 0], 880.3, RATE_HZ) - level_db(
            blocks[-1][-8820:, 0], 3100.7, RATE_HZ
        )

    settle(player)
    remixed_db = press()
    assert press("c") == pytest.approx(0, abs=0.1)
    assert press("c") == pytest.approx(remixed_db, abs=0.1)
    assert press("up", "up", "up") == pytest.approx(remixed_db + 3, abs=1)  # At once.
    assert press("m") < -10
    settle(player)
    assert press("m") > 6
    assert "+9 dB" in desk.lines()[2]
    press("right", "right", "left")
    assert desk.lines()[1].startswith("0:08 of 0:30")
    press("l"), press("l")
    assert all(
        press() and player.loop[0] <= player.track.position < player.loop[1] + 2000
        for _ in range(3)
    )
    desk.press("l"), desk.press(" ")
    blocks.append(listen(player, 0.5))
    assert not blocks[-1][-8820:].any()
    press(" ", "b", "down")
    settle(player)
    desk.press("n")
    settle(player)
    assert press() > 6
    assert desk.lines()[0] == "b.wav (2 of 2)"
    assert player.faders.flags.words() == ["--vocals", "+9dB", "--bass", "-1dB"]
    assert click_db(np.concatenate(blocks), RATE_HZ) < -70


def test_songs_follow_without_a_gap_and_a_bad_one_is_passed_over(start):
    Path("bad.wav").write_text("no sound")
    songs = [tones("a.wav", 1), Path("bad.wav"), tones("b.wav", 1)]
    player = start(songs, Flags())
    settle(player)
    player.tend()
    wait_for(lambda: player._next.is_exact)
    both = np.concatenate([sf.read(name, dtype="float32")[0] for name in ("a.wav", "b.wav")])
    np.testing.assert_array_equal(listen(player, 2.8)[: len(both)], both)
    assert [str(failure.song) for failure in player.failures] == ["bad.wav"]
    assert player.is_finished


@pytest.mark.slow
@pytest.mark.parametrize("flags", [LOUDER, Flags(faders_db={"vocals": 6}, passages=[(11, 19)])])
def test_excerpts_stand_in_until_the_whole_is_ready(shared, tmp_path, monkeypatch, flags):
    monkeypatch.chdir(tmp_path)
    song = remixer.read_audio(shared / "data/whole-songs/jonathan-coulton-mr-fancy-pants.mp3")
    sf.write("song.wav", 0.7 * song.samples[: 22 * RATE_HZ], RATE_HZ, subtype="FLOAT")
    monkeypatch.setattr(track.Track, "_keep_whole", lambda _: None)
    faders, blocks = Faders(STEMS, flags), []
    with closing(Player([Path("song.wav")], remixer.load_separator(), faders, RATE_HZ)) as player:
        for _ in range(21):
            wait_for(lambda: player.track.best(at := player.track.position + RATE_HZ, at + 4000))
            blocks.append(listen(player, 1))
    saved = remixer.remix("song.wav", recipe=flags.over(None)).samples
    assert likeness_db(np.concatenate(blocks), saved[: 21 * RATE_HZ]) > 20


@pytest.mark.parametrize(
    ("flags", "recipe", "keys", "words"),
    [
        (Flags(), None, "up up down", "--vocals +1dB"),
        (Flags(vocals_at_lu="3"), None, "up", "--vocals-at +4LU"),
        (Flags(vocals_at_lu="3", vocals_above_lu="0"), None, "m", "--vocals mute"),
        (Flags(named_db={"Vocals": 2}), None, "up m m", "--vocals +3dB"),
        (Flags(), "karaoke", "m d up", "--vocals +0dB --drums +1dB"),
        (
            Flags(passages=[(1, None)], de_ess_db="3"),
            None,
            "o down",
            "--other -1dB --de-ess 3 --from 1",
        ),
    ],
)
def test_moves_become_flags(flags, recipe, keys, words):
    faders = Faders(STEMS, flags, recipe and Recipe.read(recipe))
    with closing(Player([], None, faders, RATE_HZ)) as player:
        desk = Desk(player)
        for key in keys.split():
            desk.press(key)
    assert " ".join(player.faders.flags.words()) == words

"""A fader and a file for whatever a separator gives, and for any of a user's tracks."""

from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

from remixer import Audio, InputError, UsageError, remix, remix_files, separate, separate_files

RATE = 8000
NAMES = ("lead", "backing", "drums", "guitar", "keys")
TONES = {
    name: (0.1 * np.sin(2 * np.pi * (200 + 300 * n) * np.arange(RATE) / RATE))[:, None]
    for n, name in enumerate(NAMES)
}
SONG = Audio(sum(TONES.values()), RATE)
BAND = "drums guitar keys"


class Oracle:
    """Gives, under each of its names, exactly the tones that it was told to."""

    name, licence = "oracle", "none"

    def __init__(self, left_over=None, **holds):
        self.stems, self.left_over, self.holds, self.requests = tuple(holds), left_over, holds, []

    def separate(self, blocks, rate_hz, stems):
        self.requests.append(list(stems))
        yield {name: sum(TONES[t] for t in self.holds[name].split()) for name in stems}


def six():
    return Oracle(lead="lead", backing="backing", drums="drums", Guitar="guitar", other="")


def gains_of(samples):
    """Each tone's gain in dB, with −99 for one that is gone. The tones are orthogonal."""
    shares = [(samples.ravel() @ tone.ravel()) / (tone**2).sum() for tone in TONES.values()]
    return [round(20 * np.log10(abs(share)), 2) if abs(share) > 1e-4 else -99 for share in shares]


@pytest.mark.parametrize(
    ("make", "options", "expected", "asked"),
    [
        (six, {"gains_db": {"guitar": "+3dB"}}, [0, 0, 0, 3, 0], ["Guitar"]),
        (six, {"gains_db": {"LEAD": "mute"}}, [-99, 0, 0, 0, 0], ["lead"]),
        (six, {"vocals_db": 4}, [4, 4, 0, 0, 0], ["lead", "backing"]),
        (six, {"vocals_db": 4, "gains_db": {"backing": -6}}, [4, -2, 0, 0, 0], None),
        (six, {"accompaniment_db": -3, "gains_db": {"guitar": 5}}, [0, 0, -3, 2, -3], None),
        (six, {"other_db": 2}, [0, 0, 0, 0, 2], None),
        (lambda: Oracle(Instrumental=BAND), {"vocals_db": 6}, [6, 6, 0, 0, 0], ["Instrumental"]),
        (
            lambda: Oracle(instrumental=BAND),
            {"gains_db": {"instrumental": -2}},
            [0, 0, -2, -2, -2],
            None,
        ),
        (
            lambda: Oracle(vocals="lead backing", lead="lead"),
            {"gains_db": {"backing": 3}},
            [0, 3, 0, 0, 0],
            None,
        ),
        (
            lambda: Oracle("dry", reverb="keys", dry=""),
            {"gains_db": {"dry": 3}},
            [3, 3, 3, 3, 0],
            ["reverb"],
        ),
        (
            lambda: Oracle("no-other", other="keys", **{"no-other": ""}),
            {"other_db": 3},
            [0, 0, 0, 0, 3],
            ["other"],
        ),
        (
            lambda: Oracle(vocals="lead backing"),
            {"drums_db": 2, "bass_db": 2, "other_db": 2},
            [0, 0, 2, 2, 2],
            None,
        ),
    ],
)
def test_a_fader_moves_its_stem_and_no_other(make, options, expected, asked):
    separator = make()
    result = remix(SONG, separator=separator, loudness="off", **options)
    assert gains_of(result.samples) == pytest.approx(expected, abs=0.02)
    assert len(separator.requests) == 1 and asked in (None, separator.requests[0])
    stems = separate(SONG, separator=separator)
    np.testing.assert_allclose(sum(s.samples for s in stems.values()), SONG.samples, atol=1e-6)


def test_vocals_are_the_only_voice_that_a_separator_has(caplog):
    result = remix(SONG, separator=Oracle(lead="lead"), vocals_db="mute", loudness="off")
    assert gains_of(result.samples) == [-99, 0, 0, 0, 0]
    assert "so its lead is moved" in caplog.text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"gains_db": {"piano": 0}}, "no piano stem, only reverb, other"),
        ({"vocals_db": 3}, "no vocals stem"),
        ({"vocals_at_lu": 3}, "no vocals stem"),
        ({"gains_db": {"reverb": 3, "Reverb": 1}}, "two gains"),
    ],
)
def test_a_stem_that_is_not_there_is_named(options, cause):
    with pytest.raises(UsageError, match=cause):
        remix(SONG, separator=Oracle(reverb="keys"), **options)


def test_separate_takes_any_name():
    stems = separate(SONG, separator=six(), stems=["guitar", "vocals", "instrumental"])
    held = {name: [gain == 0 for gain in gains_of(s.samples)] for name, s in stems.items()}
    assert held == {
        "guitar": [0, 0, 0, 1, 0],
        "vocals": [1, 1, 0, 0, 0],
        "instrumental": [0, 0, 1, 1, 1],
    }


def test_a_models_names_stay_inside_the_songs_folder(make_song):
    sf.write("song.wav", SONG.samples, RATE)
    separator = Oracle(**{"../../up": "lead", "..\\up": "keys", "NUL": "drums", "a:b": "guitar"})
    (result,) = separate_files("song.wav", "out", separator=separator)
    assert sorted(path.name for path in Path("out/song").iterdir()) == [
        f"{name}.wav" for name in ("NUL_", "a_b", "other", "up", "up_")
    ]
    assert gains_of(sf.read(result.stems["..\\up"])[0])[4] == 0
    (result,) = remix_files("song.wav", separator=separator, gains_db={"../../up": 3})
    assert result.path == Path("song.up+3dB.wav")


@pytest.fixture
def tracks(make_song):
    files = ("01 Lead Vox", "Vocals", "03_Kick", "04 Gtr.L", "05 Piano")
    Path("tracks").mkdir()
    for name, tone in zip(files, TONES.values(), strict=True):
        sf.write(f"tracks/{name}.wav", tone, RATE, subtype="FLOAT")
    return "tracks"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"gains_db": {"piano": 3}}, [0, 0, 0, 0, 3]),
        ({"gains_db": {"04 gtr.l": -2, "03_Kick.wav": "mute"}}, [0, 0, -99, -2, 0]),
        ({"gains_db": {"lead_vox": 2}, "vocals_db": 3}, [5, 3, 0, 0, 0]),
        ({"gains_db": {"vocals": 2}}, [0, 2, 0, 0, 0]),  # The track of that name, not the group.
        ({"gains_db": {"piano": 2, "drums": 1}, "accompaniment_db": -4}, [0, 0, -3, -4, -2]),
    ],
)
def test_any_track_has_a_fader(tracks, options, expected):
    result = remix(SONG, stems=tracks, loudness="off", **options)
    assert gains_of(result.samples) == pytest.approx(expected, abs=0.02)


def test_a_track_that_is_not_there_is_named(tracks):
    with pytest.raises(InputError, match=r"has no banjo among its stems \(01 Lead Vox, "):
        remix(SONG, stems=tracks, gains_db={"banjo": 3})


@pytest.mark.parametrize(
    ("holds", "options", "expected"),
    [
        ({"lead": "lead", "backing": "backing"}, {"vocals_db": 3}, [3, 3, 0, 0, 0]),
        ({"lead": "lead", "backing": "backing"}, {"gains_db": {"backing": 3}}, [0, 3, 0, 0, 0]),
        ({"dialogue": "lead", "music": BAND}, {"accompaniment_db": 3}, [0, 3, 3, 3, 3]),
        ({"lead": "lead"}, {"vocals_db": 3}, [3, 0, 0, 0, 0]),
        (
            {"dialogue": "lead", "music": BAND},
            {"gains_db": {"music": -3, "dialogue": 2}},
            [2, 0, -3, -3, -3],
        ),
    ],
)
def test_written_stems_can_be_remixed_under_their_names(make_song, holds, options, expected):
    sf.write("song.wav", SONG.samples, RATE, subtype="FLOAT")
    (result,) = separate_files("song.wav", "out", separator=Oracle(**holds))
    remixed = remix("song.wav", stems=result.folder, loudness="off", **options)
    assert gains_of(remixed.samples) == pytest.approx(expected, abs=0.02)


def test_a_second_run_passes_over_the_first_ones_results(make_song):
    for name in ("a.wav", "b.palm-mute.wav"):
        sf.write(name, SONG.samples, RATE)
    for _ in range(2):
        results = remix_files(".", separator=six(), gains_db={"guitar": -1.5}, from_s=0.2)
        assert [result.path.name for result in results] == [
            f"{name}.guitar-1.5dB.0.2s-end.wav" for name in ("a", "b.palm-mute")
        ]


def test_what_a_separator_prints_as_it_starts_stays_off_standard_output(capsys):
    separator = six()
    quietly = separator.separate
    separator.separate = lambda *arguments: print("Loading") or quietly(*arguments)
    separate(SONG, separator=separator)
    assert capsys.readouterr() == ("", "Loading\n")

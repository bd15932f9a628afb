"""A song separated once: what its previews promise is what the saved file holds."""

from pathlib import Path

import numpy as np
import pyloudnorm
import pytest
import soundfile as sf

from remixer import Audition, remix_file, remix_files

GAINS = [{"vocals": 6}, {"other": 4, "drums": "mute"}, {"accompaniment": -5}, {"vocals": 45}]


def heard(audition, preview):
    return sum(gain * audition.read(0, 10**9, name) for name, gain in preview.stem_gains.items())


@pytest.mark.slow
@pytest.mark.parametrize("gains_db", GAINS)
@pytest.mark.parametrize("exact", [False, True])
def test_a_preview_is_the_remix(make_song, bands, gains_db, exact):
    result = remix_file(make_song(subtype="FLOAT"), "out.wav", gains_db=gains_db)
    with Audition("song.wav") as audition:
        preview = audition.preview(gains_db, exact=exact)
        np.testing.assert_allclose(heard(audition, preview), sf.read("out.wav")[0], atol=3e-4)
    assert preview.warnings == result.warnings


@pytest.mark.slow
def test_saving_gives_the_commands_file_without_separating_again(make_song, bands):
    with Audition(make_song("song.flac")) as audition:
        assert audition.read(10, 20).shape == (10, 2) and not bands.requests
        for number, gains_db in enumerate(GAINS):
            audition.save(f"{number}.flac", gains_db=gains_db)
        assert bands.requests == [["vocals", "drums", "bass"]]
        audition.save("4.flac", gains_db=GAINS[0], from_s=0.5)
        cases = [{"gains_db": gains} for gains in GAINS] + [{"gains_db": GAINS[0], "from_s": 0.5}]
        for number, options in enumerate(cases):
            (result,) = remix_files("song.flac", **options)
            assert result.path.name == audition.file_name(**options)
            assert result.path.read_bytes() == Path(f"{number}.flac").read_bytes()


def test_a_preview_knows_the_loudness_of_a_passage(make_song, make_stems, bands):
    stems = make_stems(2)
    stems["vocals"][:44100] = 0
    sf.write("song.wav", mix := sum(stems.values()), 44100, subtype="FLOAT")
    lufs = pyloudnorm.Meter(44100, "DeMan").integrated_loudness
    with Audition("song.wav") as audition:
        whole = audition.preview({"vocals": 9}, heard=(1, 2))
        louder_db = lufs(heard(audition, whole)[44100:]) - lufs(mix[44100:])
        part = heard(audition, audition.preview({"vocals": 9}, from_s=1))
        saved = sf.read(audition.save("out.wav", vocals_db=9, from_s=1).path)[0]
    assert whole.louder_db == pytest.approx(louder_db, abs=0.05) and abs(louder_db) > 0.2
    np.testing.assert_allclose(part[47000:], saved[47000:], atol=1e-5)


def test_a_passage_is_previewed_as_it_is_separated_alone(make_song, bands):
    def by_length(blocks, rate_hz, stems):  # Like a network, it hangs on all that it hears.
        mix = np.concatenate(list(blocks))
        yield dict.fromkeys(stems, mix * np.float32(len(mix) / 400_000))

    bands.separate, times = by_length, {"from_s": 4, "to_s": 5}
    with Audition(make_song(seconds=10, rate=8000, subtype="FLOAT")) as audition:
        audition.preview({"vocals": 6}, **times)
        shares = audition.read(30_000, 42_000, "vocals", **times) / audition.read(30_000, 42_000)
        expected = np.repeat([0.2, 0.08, 0.2], [2000, 8000, 2000])
        np.testing.assert_allclose(shares[:, 1], expected, rtol=1e-5)
        shares = audition.read(33_000, 34_000, "vocals") / audition.read(33_000, 34_000)
        np.testing.assert_allclose(shares, 0.2, rtol=1e-5)

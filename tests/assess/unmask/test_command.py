"""`remix unmask` on awkward inputs, with wrong options, and when things go wrong."""

import errno
import io
import json
import subprocess

import mutagen
import numpy as np
import pyloudnorm
import pytest
import soundfile

from assess.unmask import AutoMix, OfflineEq, Settings, Strip, unmask
from remixer import read_audio
from remixer.core.audio import Audio
from remixer.io.writer import AudioWriter
from tests.signals import RATE_HZ, band, noise, save

METHODS = {"gentle": (), "eq": (), "live-eq": (), "optimise": ("--time-limit", "0.001")}


@pytest.fixture
def stems(tmp_path):
    return save(tmp_path / "in", band(0.5))


@pytest.fixture(params=METHODS)
def run(request, run_cli, tmp_path):
    """Run each method on some tracks; give the figures, the notes and the mix."""

    def call(tracks):
        options = ("--method", request.param, *METHODS[request.param], "--json")
        done = run_cli("unmask", save(tmp_path / "in", tracks), "-o", tmp_path / "out", *options)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout), done.stderr, read_audio(tmp_path / "out/mix.wav")

    return call


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


class Halves:
    """A separator that takes the voice to be half of the mix."""

    name, stems, licence = "halves", ("vocals",), "MIT"

    def separate(self, blocks, rate_hz, stems):
        return ({"vocals": block / 2} for block in blocks)


@pytest.mark.slow
def test_one_track_comes_back_as_it_was(run):
    track = band(0.5)["vox"]
    _, notes, mix = run({"vox": track})
    assert "only one track sounds" in notes
    assert np.array_equal(mix.samples, track.samples)


@pytest.mark.slow
def test_a_silent_track_stays_silent_and_has_no_figures(run, tmp_path):
    figures, notes, _ = run(band(0.5) | {"tacet": Audio(np.zeros(RATE_HZ // 2), RATE_HZ)})
    assert "silent, so given no EQ or compression: tacet" in notes
    assert figures["after"]["tracks"]["tacet"] == {"mpeg": None, "mur_percent": None}
    assert figures["after"]["objective"] != figures["before"]["objective"]
    assert not read_audio(tmp_path / "out/stems/tacet.wav").samples.any()


def test_silence_gives_silence_and_a_reason(run):
    figures, _, mix = run(dict.fromkeys("ab", Audio(np.zeros((RATE_HZ, 2)), RATE_HZ)))
    assert (figures["after"]["objective"], mix.samples.any()) == (None, False)
    assert "silent" in figures["after"]["reason"]


@pytest.mark.parametrize("length", [1, 5000])
def test_tracks_too_short_to_measure_keep_their_length(run, length):
    figures, notes, mix = run({n: Audio(a.samples[-length:], RATE_HZ) for n, a in band().items()})
    assert "shorter than 400 ms" in notes
    assert (len(mix.samples), figures["after"]["integrated_lufs"]) == (length, None)


@pytest.mark.slow
def test_unequal_length_rate_and_channels_are_aligned_with_notes(run, tmp_path):
    tracks = band(0.6, 48000)
    tracks["bass"] = band(0.5, 22050)["bass"]
    tracks["guitar"] = Audio(tracks["guitar"].samples * [1, 0.3], 48000)
    _, notes, mix = run(tracks)
    assert all(word in notes for word in ("resampled", "padded", "mono"))
    assert (mix.rate_hz, mix.samples.shape) == (48000, (28800, 2))
    written = {name: read_audio(tmp_path / f"out/stems/{name}.wav").samples for name in tracks}
    assert [samples.shape for samples in written.values()] == [(28800, 1), (28800, 2), (28800, 1)]
    np.testing.assert_allclose(written["guitar"][:, 1], 0.3 * written["guitar"][:, 0], atol=1e-6)
    np.testing.assert_allclose(sum(written.values()), mix.samples, atol=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("rate_hz", "channels"), [(8000, 1), (96000, 6)])
def test_rate_and_channels_are_kept(run, rate_hz, channels):
    pan = np.linspace(1, 0.5, channels)
    figures, _, mix = run(
        {n: Audio(a.samples * pan, rate_hz) for n, a in band(0.5, rate_hz).items()}
    )
    assert (mix.rate_hz, mix.samples.shape) == (rate_hz, (rate_hz // 2, channels))
    assert (np.diff(mix.samples.std(axis=0)) < 0).all()
    assert figures["after"]["objective"] != figures["before"]["objective"]


@pytest.mark.slow
def test_a_sum_over_full_scale_keeps_its_loudness_without_clipping(run):
    tracks = {name: Audio(audio.samples * 3.5, RATE_HZ) for name, audio in band().items()}
    plain = sum(audio.samples for audio in tracks.values())
    _, notes, mix = run(tracks)
    assert abs(mix.samples).max() < 1 < abs(plain).max()
    meter = pyloudnorm.Meter(RATE_HZ)
    loudness = meter.integrated_loudness(mix.samples)
    assert loudness == pytest.approx(meter.integrated_loudness(plain), abs=0.1)
    assert "does not clip" in notes


def test_a_song_has_only_the_change_added():
    song = Audio(noise(40, 20000, -25, 0.5), RATE_HZ)
    untouched = unmask(song, method=OfflineEq(), separator=Halves())
    assert np.array_equal(untouched.mix().samples, song.samples)
    louder = Settings(tracks={"vocals": Strip(gain_db=20 * np.log10(3))})
    result = unmask(song, settings=louder, separator=Halves())
    assert result.master_gain_db == pytest.approx(-20 * np.log10(2), abs=0.01)
    np.testing.assert_allclose(result.mix().samples, song.samples, atol=1e-3)


@pytest.mark.slow
def test_a_song_goes_from_standard_input_to_standard_output(remix_command, tmp_path):
    song = sum(audio.samples for audio in band(0.5).values())
    wav = save(tmp_path, {"song": Audio(song, RATE_HZ)}, "PCM_16") / "song.wav"
    command = [*remix_command, "unmask", "-", "--method", "eq", "-o", "-"]
    done = subprocess.run(command, input=wav.read_bytes(), capture_output=True, check=True)
    assert soundfile.read(io.BytesIO(done.stdout))[0].shape == (len(song),)


@pytest.mark.slow
def test_a_stem_file_is_taken_as_its_tracks(shared):
    path = next((shared / "data/four-stems/80s-rock").glob("*.stem.mp4"))
    result = unmask(path, method=OfflineEq())
    assert (set(result.stems()), result.separated) == ({"vocals", "drums", "bass", "other"}, False)


@pytest.mark.slow
def test_names_stay_text_and_extra_files_are_left_out(run_cli, tmp_path):
    bass, guitar, vox = band(0.5).values()
    names = {
        "a.b 歌 $x$": bass,
        "<img src=x>": guitar,
        "L/take": vox,
        "R/take": bass,
        "L/b": guitar,
    }
    mixture = Audio(sum(track.samples for track in names.values()), RATE_HZ)
    folder = save(tmp_path / "in", names | {"mixture": mixture, "._junk": vox})
    out, page = tmp_path / "out", tmp_path / "report.html"
    done = run_cli("unmask", folder, "-o", out, "--free-tone", "--report", page)
    expected = {"a.b 歌 $x$", "<img src=x>", "L take", "R take", "b"}
    assert {path.stem for path in (out / "stems").iterdir()} == expected
    assert all(word in done.stdout for word in (*expected, "2500 Hz", "Mean MUR", "Clarity"))
    html = page.read_text(encoding="utf-8")
    assert "<img src=x>" not in html
    assert 'alt="EQ curve of &lt;img src=x&gt;"' in html
    assert 'alt="EQ curve of L (group)"' in html


@pytest.mark.slow
@pytest.mark.parametrize("tracks", [band(0.5), {"a": Audio(np.zeros(99), RATE_HZ)}])
def test_the_live_equaliser_has_a_table_and_a_report(run_cli, tmp_path, tracks):
    folder, page = save(tmp_path / "in", tracks), tmp_path / "report.html"
    done = run_cli("unmask", folder, "-o", tmp_path / "out", "--constrained", "--report", page)
    assert "moving EQ" in done.stdout
    assert "Q 5" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--method eq --free-tone", "--free-tone belongs to --method optimise"),
        ("--strength 1 --time-constant 1", "--time-constant belongs to --method live-eq"),
        ("--method optimise --keep vox", "--keep belongs to --method gentle"),
        ("--amount 0.5 --free-tone", "--free-tone belongs to --method optimise"),
        ("--amount 150%", "amount must be from 0 to 1 (100%), not 1.5"),
        ("--amount nan", "amount must be from 0 to 1"),
        ("--amount lots", "--amount"),
        ("--favour nobody", "no track is called 'nobody'"),
        ("--strength nan", "is not a number"),
        ("--strength 3,5", "strength must be from -3 to 3, not 3.5"),
        ("--time-constant 0", "time constant must be"),
        ("--time-limit 0", "time limit must be"),
        ("--seed -1", "seed must be"),
        ("--playback-level 500", "playback level must be"),
        ("--group drums", "--group is written like"),
        ("--lead-vocal nobody", "no track is called 'nobody'"),
        ("--lead-vocal *a*", "one track, but"),
        ("--json --report -", "only one of"),
    ],
)
def test_wrong_usage_is_one_line(run_cli, stems, tmp_path, options, cause):
    done = run_cli("unmask", stems, "-o", tmp_path / "out", *options.split())
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert cause in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("damage", ["NaN", "truncated", "empty"])
def test_a_damaged_track_is_named(run_cli, stems, tmp_path, damage):
    path = stems / "vox.wav"
    if damage == "NaN":
        soundfile.write(path, np.full(9000, np.nan), RATE_HZ, "FLOAT")
    else:
        path.write_bytes(path.read_bytes()[: 9000 * (damage == "truncated")])
    done = run_cli("unmask", stems, "-o", tmp_path / "out")
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "vox.wav" in done.stderr
    assert damage in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("outputs", "status"),
    [
        ("-o stems", 1),
        ("-o .", 1),
        ("-o stems/vox.wav", 1),
        ("-o stems/vox.wav/x", 1),
        ("-o x --report x/settings.json", 1),
        ("-o x --report stems/vox.wav", 2),
        ("-o x --report x/mix.wav", 2),
    ],
)
def test_no_file_is_overwritten_by_another_kind(run_cli, tmp_path, monkeypatch, outputs, status):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "stems", band(0.5))
    before = contents(tmp_path)
    done = run_cli("unmask", "stems", "--method", "eq", *outputs.split())
    assert (done.returncode, done.stderr.count("\n")) == (status, 1)
    assert contents(tmp_path) == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "status"), [(OSError(errno.ENOSPC, "No space left"), 1), (KeyboardInterrupt(), 130)]
)
def test_a_fault_while_writing_leaves_the_earlier_result(
    run_cli, stems, tmp_path, monkeypatch, fault, status
):
    out = tmp_path / "out"
    unmask(stems, out, settings=Settings())
    before, write, written = contents(out), AudioWriter.write, []

    def fail_on_a_stem(writer, block):
        written.append(write(writer, block))
        if len(written) == 3:
            raise fault

    monkeypatch.setattr(AudioWriter, "write", fail_on_a_stem)
    done = run_cli("unmask", stems, "-o", out, "--constrained")
    assert (done.returncode, done.stderr.count("\n")) == (status, 1)
    assert contents(out) == before


def test_an_earlier_result_inside_the_folder_is_not_read_as_tracks(stems, caplog):
    unmask(stems, stems / "out", method=OfflineEq())
    (stems / "guitar.wav").unlink()
    result = unmask(stems, stems / "out", method=AutoMix(time_limit_s=1e-6))
    assert list(result.stems()) == ["bass", "vox"]
    assert "not of this mix: guitar.wav" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "method"),
    [
        ("--favor bass --seed 1", "gentle"),
        ("--seed 0", "optimise"),
        ("--time-limit 0.001", "optimise"),
        ("--strength -3 --seed 1", "eq"),
    ],
)
def test_an_option_selects_its_method(run_cli, stems, tmp_path, options, method):
    done = run_cli("unmask", stems, "-o", tmp_path / "out", "--json", *options.split())
    assert json.loads(done.stdout)["method"] == method


@pytest.mark.slow
def test_the_papers_methods_warn_of_drastic_moves_only(stems, caplog):
    unmask(stems, method=OfflineEq(strength=-3))
    assert "drastic" not in caplog.text
    result = unmask(stems, method=AutoMix(free_tone=True))
    reductions_db = [each.deepest_reduction_db for each in result._console.tracks.values()]
    assert "drastic moves: the EQ of" in caplog.text
    assert f"is compressed by up to {max(reductions_db):.1f} dB" in caplog.text


def test_a_file_that_is_the_sum_of_the_others_is_left_out(stems, caplog):
    save(stems, {"final v2": Audio(sum(audio.samples for audio in band(0.5).values()), RATE_HZ)})
    assert list(unmask(stems, settings=Settings()).stems()) == ["bass", "guitar", "vox"]
    assert "final v2" in caplog.text


@pytest.mark.slow
def test_settings_edited_by_hand_are_copied_before_they_are_replaced(stems, tmp_path, caplog):
    out = tmp_path / "out"

    def copies_after(**options):
        unmask(stems, out, **options)
        return {path.name: path.read_text() for path in out.glob("settings-*")}

    assert copies_after(settings=Settings()) == {}
    assert copies_after(settings=Settings(output_gain_db=-1)) == {}
    first, second = (f'{{"version": 1, "output_gain_db": {db}}}' for db in (-2, -3))
    (out / "settings.json").write_text(first)
    assert copies_after(settings=out / "settings.json") == {}
    assert copies_after(settings=Settings()) == {"settings-edited.json": first}
    assert "a copy is kept as settings-edited.json" in caplog.text
    (out / "settings.json").write_text(second)
    (out / ".settings-checksum.json").unlink()  # As in a folder from before there were checksums.
    expected = {"settings-edited.json": first, "settings-edited-2.json": second}
    assert copies_after(settings=Settings()) == expected


@pytest.mark.slow
def test_the_mix_of_a_song_keeps_its_tags(tmp_path):
    with soundfile.SoundFile(tmp_path / "song.flac", "w", RATE_HZ, 1) as song:
        song.title = "Bonne humeur"
        song.write(noise(40, 20000, -25, 0.5))
    unmask(tmp_path / "song.flac", tmp_path / "out", separator=Halves())
    assert mutagen.File(tmp_path / "out/mix.wav")["TIT2"].text == ["Bonne humeur"]

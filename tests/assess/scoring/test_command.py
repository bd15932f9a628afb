import json
import subprocess

import numpy as np
import pytest
import soundfile

from assess import scoring
from assess.hearing.masking import masking_objective
from remixer.core.audio import Audio
from remixer.dsp.resample import resample

RATE_HZ = 44100


def strict(line):
    return json.loads(line, parse_constant=lambda name: pytest.fail(f"{name} in the JSON"))


@pytest.fixture
def scored(run_cli):
    def run(*arguments, status=0):
        done = run_cli("score", *arguments, "--json")
        assert done.returncode == status, done.stderr
        return strict(done.stdout)

    return run


def test_a_song_has_every_promised_key(scored, save, band):
    path = save("a.b 歌 'x'.flac", sum(band.values()))
    result = scored(path)
    assert result["input"] == str(path)
    assert result["loudness"]["true_peak_dbtp"] < 0
    assert result["clarity"]["model"] == "l2pm"
    assert result["clarity"]["windows"][0]["start_s"] == 0
    assert result["clarity"]["windows"][0]["masking_score_db"] < 0
    assert result["punch"]["p95_db"] > result["punch"]["mean_db"]
    assert result["masking"] is None
    assert "--separate" in result["masking_reason"]


def test_a_real_folder_gives_the_reference_figures(scored, song_stems, save_stems):
    # The reference figures are of the channels' mean, here played from the centre.
    centred = {n: a.samples @ np.full((2, 2), 0.5) for n, a in song_stems("al-james").items()}
    result = scored(save_stems("centred", centred))
    tracks = result["masking"]["tracks"]
    first, second = (track["mpeg"] for track in tracks.values())
    assert result["clarity"]["masking_score_db"] == pytest.approx(-3.82, abs=0.15)
    assert tracks["vocals"]["mur_percent"] == pytest.approx(49.15, abs=0.1)
    assert result["masking"]["mur_percent"] == pytest.approx((49.15 + 53.58) / 2, abs=0.1)
    assert result["masking"]["objective"] == pytest.approx(
        first**2 + second**2 + abs(first - second)
    )
    assert result["masking"]["estimated"] is False


@pytest.mark.slow
def test_a_stem_mp4_is_scored_with_its_own_stems(scored, shared):
    folder = shared / "data" / "four-stems" / "80s-rock"
    packed, unpacked = (scored(p)["masking"] for p in (next(folder.glob("*.stem.mp4")), folder))
    assert packed["mur_percent"] == pytest.approx(unpacked["mur_percent"], abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["l2pm", "l3pm", "l3pm-modified"])
def test_tables_say_which_way_clarity_runs(model, run_cli, save_stems, band):
    done = run_cli("score", save_stems("stems", band), "--model", model, "--onsets")
    assert done.returncode == 0
    lines = [line for line in done.stdout.splitlines() if "clarity score" in line.lower()]
    assert lines
    assert all("higher means less clear" in line for line in lines)
    assert any(
        line.startswith("vocals") and "guitar, " in line for line in done.stdout.splitlines()
    )


ODD_AUDIO = {
    "silence": lambda mix: 0 * mix,
    "one sample": lambda mix: mix[5000:5001],
    "100 ms": lambda mix: mix[:4410],
    "half a second": lambda mix: mix[:22050],
    "direct current": lambda mix: 0 * mix + 0.5,
    "one click": lambda mix: (np.arange(len(mix)) == 30000).astype(float),
    "opposed channels": lambda mix: np.stack([mix, -mix], axis=1),
    "nearly nothing": lambda mix: 1e-30 * mix,
    "far over full scale": lambda mix: 1e5 * mix,
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ODD_AUDIO)
def test_odd_audio_gives_numbers_or_reasons(kind, scored, save_stems, band):
    odd = {name: ODD_AUDIO[kind](track[:RATE_HZ]) for name, track in band.items()}
    result = scored(save_stems("odd", odd), "--onsets")
    masking = result["masking"]
    parts = [result[key] for key in ("loudness", "clarity", "punch")]
    for part in [*parts, *result["clarity"]["windows"], masking, *masking["tracks"].values()]:
        undefined = [key for key, value in part.items() if value is None and key != "reason"]
        assert not undefined or part["reason"], undefined
    if kind == "half a second":
        assert None not in (result["clarity"]["masking_score_db"], masking["objective"])


@pytest.mark.slow
@pytest.mark.parametrize("floor", [0, 2**-16])
def test_a_silent_or_dithered_stem_is_left_out(floor, scored, save_stems, band):
    hiss = floor * np.random.default_rng(0).uniform(-1, 1, len(band["vocals"]))
    without = scored(save_stems("three", band))["masking"]
    result = scored(save_stems("four", band | {"keys": hiss}))["masking"]
    assert result["tracks"]["keys"]["mur_percent"] is None
    assert "silent" in result["tracks"]["keys"]["reason"]
    assert result["objective"] == masking_objective(
        result["tracks"][n]["mpeg"] for n in sorted(band)
    )
    assert result["mur_percent"] == pytest.approx(without["mur_percent"], abs=0.05)


def test_a_band_limited_mp3_scores(scored, save, band):
    result = scored(save("phone.mp3", resample(sum(band.values()), RATE_HZ, 16000), 16000))
    assert -10 < result["clarity"]["masking_score_db"] < 1


@pytest.mark.parametrize("rate_hz", [8000, 48000, 192000])
def test_punch_and_loudness_do_not_depend_on_the_rate(rate_hz, scored, save, band):
    mix = sum(band.values())
    usual = scored(save("a.wav", mix))
    other = scored(save("b.wav", resample(mix, RATE_HZ, rate_hz), rate_hz))
    assert other["punch"]["mean_db"] == pytest.approx(usual["punch"]["mean_db"], abs=0.1)
    lufs = usual["loudness"]["integrated_lufs"]
    assert other["loudness"]["integrated_lufs"] == pytest.approx(lufs, abs=0.3)


def test_surround_is_metered_by_channel_and_without_the_lfe(scored, save):
    tone = 0.1 * np.sin(2 * np.pi * 997 * np.arange(RATE_HZ) / RATE_HZ)
    result = scored(save("surround.wav", np.outer(tone, [1, 1, 1, 5, 1, 1])))
    expected_lufs = -23.01 + 10 * np.log10(3 + 2 * 1.41)
    assert result["loudness"]["integrated_lufs"] == pytest.approx(expected_lufs, abs=0.1)


@pytest.mark.slow
def test_stems_as_a_daw_exports_them(run_cli, scored, save, save_stems, band):
    clean = scored(save_stems("clean", band))["masking"]
    save("daw/01 Lead Vox.WAV", resample(band["vocals"], RATE_HZ, 48000), 48000)
    save("daw/Rhythm/02 Gtr.flac", np.stack([band["guitar"]] * 2, axis=1))
    save("daw/Rhythm/03 Drums.wav", band["drums"][:-500])
    folder = save("daw/Mixture.wav", sum(band.values())).parent
    (folder / "._01 Lead Vox.WAV").write_bytes(b"resource fork")

    done = run_cli("score", folder, "--json")

    masking = strict(done.stdout)["masking"]
    assert list(masking["tracks"]) == ["01 Lead Vox", "02 Gtr", "03 Drums"]
    assert masking["voice"] == "01 Lead Vox"
    assert masking["mur_percent"] == pytest.approx(clean["mur_percent"], abs=0.1)
    assert all(word in done.stderr for word in ("resampled", "padded", "subfolders"))


def test_bad_files_are_named_and_the_rest_are_scored(run_cli, save, band, tmp_path):
    good = save("good.wav", band["vocals"])
    (tmp_path / "text.wav").write_text("not audio")
    (tmp_path / "cut.wav").write_bytes(good.read_bytes()[:9000])
    (tmp_path / "empty").mkdir()
    save("nan.wav", np.where(np.arange(80000) == 70000, np.nan, 0.1))
    bad = [tmp_path / name for name in ("missing.wav", "text.wav", "cut.wav", "empty", "nan.wav")]

    done = run_cli("score", *bad, good, "--json", "--max-true-peak", "-99")

    assert done.returncode == 1
    *failures, result = map(strict, done.stdout.splitlines())
    assert result["input"] == str(good)
    for path, failure in zip(bad, failures, strict=True):
        assert failure["input"] == str(path)
        assert f"{path}: {failure['error']}" in done.stderr
    for path, line in zip([*bad, good], done.stderr.splitlines(), strict=True):
        assert line.count(str(path)) == 1


def test_a_batch_goes_on_after_an_unforeseen_fault(run_cli, save, band, monkeypatch):
    paths = [save(f"{name}.wav", band["vocals"][:30000]) for name in "ab"]
    real = scoring.score
    monkeypatch.setattr(scoring, "score", lambda s, **o: real(s, **o) if s[-5] == "b" else [][0])
    done = run_cli("score", *paths, "--json")
    failure, result = map(strict, done.stdout.splitlines())
    assert (done.returncode, result["input"]) == (1, str(paths[1]))
    assert "IndexError" in failure["error"]


def test_a_bounce_above_subfolders_of_tracks_is_left_out(run_cli, save, band):
    for name, track in band.items():
        save(f"song/{name}/{name}.wav", track[:RATE_HZ])
    folder = save("song/Song_v3.flac", 0.8 * sum(band.values())[:RATE_HZ]).parent
    done = run_cli("score", folder, "--json")
    assert set(strict(done.stdout)["masking"]["tracks"]) == set(band)
    assert "Song_v3.flac: left out" in done.stderr


def test_a_separator_may_have_any_stems(band):
    class Guitars:
        name, stems, licence = "guitars", ("guitar",), "none"

        def separate(self, blocks, rate_hz, stems):
            return ({"guitar": 0.3 * block} for block in blocks)

    result = scoring.score(Audio(sum(band.values())[:RATE_HZ], RATE_HZ), separator=Guitars())
    assert next(iter(result.masking.tracks)) == "guitar"
    assert (len(result.masking.tracks), result.masking.voice) == (2, None)


def test_a_folder_of_songs(run_cli, save, band):
    paths = [save(f"album/{disc}/01.wav", band["vocals"]) for disc in "ab"]
    done = run_cli("score", paths[0].parents[1], "--songs", "--json")
    assert [strict(line)["input"] for line in done.stdout.splitlines()] == list(map(str, paths))


@pytest.mark.slow
def test_standard_input_scores_like_the_file(remix_command, scored, save, band):
    path = save("song.wav", sum(band.values()))
    streamed = bytearray(path.read_bytes())
    size_at = streamed.index(b"data") + 4
    streamed[size_at : size_at + 4] = b"\xff" * 4
    command = [*remix_command, "score", "-", "--json"]
    done = subprocess.run(command, input=streamed, capture_output=True, check=True)
    assert strict(done.stdout) == scored(path) | {"input": "-"}


@pytest.mark.slow
def test_against_shows_a_raised_voice(run_cli, scored, save_stems, band):
    old, new = save_stems("old", band), save_stems("new", band | {"vocals": 2 * band["vocals"]})
    against = scored(new, "--against", old)["against"]
    voice = against["changes"]["voice_mur_percent"]
    assert voice["change"] == pytest.approx(voice["new"] - voice["original"])
    assert voice["change"] > 5
    assert against["tracks"]["vocals"]["mpeg"] < 0 < against["tracks"]["guitar"]["mpeg"]
    assert f"+{voice['change']:.1f} points" in run_cli("score", new, "--against", old).stdout


@pytest.mark.slow
def test_finished_songs_are_separated_to_compare_their_voices(run_cli, scored, save, song_stems):
    vocals, rest = (stem.samples[: 4 * RATE_HZ] for stem in song_stems("al-james").values())
    old, new = save("old.wav", vocals / 2 + rest), save("new.wav", vocals + rest)
    result = scored(new, "--against", old)
    assert result["masking"]["estimated"]
    assert result["against"]["changes"]["voice_mur_percent"]["change"] > 3
    assert "Voice audibility (estimate)" in run_cli("score", new, "--separate").stdout
    assert list(scored(new, "--two-stems")["masking"]["tracks"]) == ["vocals", "accompaniment"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flag", "met", "missed"),
    [
        ("--max-true-peak", "-1 dBTP", "−40"),
        ("--max-masking-score", "3", "-12dB"),
        ("--max-loudness", "-5", "-50 LUFS"),
        ("--min-loudness", "-50", "-5,5"),
        ("--min-punch", "-80", "0"),
        ("--min-voice-mur", "1", "99%"),
    ],
)
def test_a_missed_limit_ends_with_status_three(flag, met, missed, scored, save_stems, band):
    folder = save_stems("stems", {name: track[:RATE_HZ] for name, track in band.items()})
    assert scored(folder, flag, met)["missed_limits"] == []
    assert len(scored(folder, flag, missed, status=3)["missed_limits"]) == 1


def test_clarity_loss_counts_only_in_the_bad_direction(scored, save, band, pink_noise):
    clear = save("clear.wav", band["vocals"] + band["drums"])
    noisy = save("noisy.wav", soundfile.read(clear)[0] + 0.3 * pink_noise(len(band["drums"])))
    options = ["--no-separate", "--max-clarity-loss", "0.2"]
    assert scored(clear, "--against", noisy, *options)["missed_limits"] == []
    assert (
        "clarity loss" in scored(noisy, "--against", clear, *options, status=3)["missed_limits"][0]
    )


def test_silence_cannot_clip_but_is_not_clear(scored, save):
    path = save("silence.wav", np.zeros(RATE_HZ))
    assert scored(path, "--max-true-peak", "-1")["missed_limits"] == []
    assert "silent" in scored(path, "--max-masking-score", "0", status=3)["missed_limits"][0]


@pytest.mark.parametrize(
    "options",
    [
        "--model layer2",
        "--max-true-peak nan",
        "--max-clarity-loss 1",
        "--playback-level 500",
        "--report other.wav",
        "--report - --json",
    ],
)
def test_wrong_usage_is_one_line_and_status_two(options, run_cli, save, band):
    done = run_cli("score", save("song.wav", band["vocals"]), *options.split())
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)

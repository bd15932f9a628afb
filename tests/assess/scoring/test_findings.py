"""Each fault is put into audio at a known time and size, and must be named with them."""

import json
import pickle

import numpy as np
import pytest
import soundfile

from assess.scoring import Limits, missed_limits, score
from remixer.core.audio import Audio
from remixer.core.errors import UsageError
from remixer.dsp.biquad import Biquad, low_pass_sos, peaking_sos
from remixer.dsp.resample import resample

RATE_HZ = 44100


def scored(samples, **options):
    return score(Audio(samples, RATE_HZ), **options)


def checks(result):
    return [(finding.check, finding.severity) for finding in result.findings]


def clip(samples, share=0.04):
    level = np.quantile(np.abs(samples), 1 - share)
    return np.clip(samples, -level, level)


def in_16_bits(samples):
    dither = np.random.default_rng(0).triangular(-1, 0, 1, samples.shape)
    return np.rint(samples * 32768 + dither) / 32768


def test_a_released_song_gets_a_short_all_clear(release, run_cli, save):
    done = run_cli("score", save("song.wav", release), "--strict")
    assert done.returncode == 0
    assert done.stdout.splitlines()[2].startswith("No problems found.")


FAULTS = {
    "polarity": (lambda x: x * [1, -1], "opposite polarity"),
    "silent-channel": (lambda x: x * [0, 1], "The left channel is silent"),
    "dc-offset": (lambda x: x + 0.05, "DC offset"),
    "clipping": (clip, "Clipping: 4."),
}


@pytest.mark.slow
@pytest.mark.parametrize("gain", [1, 0.2])
@pytest.mark.parametrize("check", FAULTS)
def test_a_fault_is_named_alone_at_any_level(check, gain, release):
    fault, words = FAULTS[check]
    result = scored(in_16_bits(gain * fault(release)))
    found = [finding for finding in result.findings if finding.check != "loudness"]
    assert [(f.check, f.severity) for f in found] == [(check, "problem")]
    assert words in found[0].text


@pytest.mark.slow
@pytest.mark.parametrize("check", FAULTS)
def test_a_fault_in_a_passage_is_given_its_time(check, release):
    faulty, passage = release.copy(), slice(3 * RATE_HZ, 6 * RATE_HZ)
    faulty[passage] = FAULTS[check][0](release[passage])
    (finding,) = scored(faulty).findings
    assert (finding.check, finding.start_s) == (check, 3)
    assert "at 0:03–0:06" in finding.text


@pytest.mark.slow
def test_clipping_is_still_suspected_in_an_mp3(release, tmp_path):
    soundfile.write(tmp_path / "a.mp3", clip(release, 0.08), RATE_HZ, compression_level=0.1)
    assert checks(score(tmp_path / "a.mp3")) == [("clipping", "notice")]


HARMLESS = {
    "mono": lambda x: x[:, :1],
    "hard-panned": lambda x: np.stack([x[:, 0], x[::-1, 1]], axis=1),
    "slightly clipped": lambda x: clip(x, 0.002),
    "limited": lambda x: 0.3 * np.tanh(x / 0.2),
    "starting in one ear": lambda x: x * (np.arange(len(x))[:, None] >= [0, 2 * RATE_HZ]),
    "ending in silence": lambda x: in_16_bits(np.pad(x, ((0, 4 * RATE_HZ), (0, 0)))),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", HARMLESS)
def test_what_engineers_do_on_purpose_is_no_fault(kind, release):
    assert checks(scored(HARMLESS[kind](release))) == []


@pytest.mark.parametrize(("hz", "bits"), [(50, 24), (997, 16), (30, 8)])
def test_the_round_peaks_of_a_tone_are_not_clipping(hz, bits):
    tone = 0.5 * np.sin(2 * np.pi * hz * np.arange(2 * RATE_HZ) / RATE_HZ)
    assert checks(scored(np.rint(tone * 2 ** (bits - 1)) / 2 ** (bits - 1))) == []


def test_the_loss_in_mono_follows_the_closed_form(pink_noise):
    mid, side = (0.2 * pink_noise(2 * RATE_HZ, seed) for seed in range(2))
    for width in (0, 1, 2):
        result = scored(np.stack([mid + width * side, mid - width * side], axis=1))
        ratio = width**2 * side.var() / mid.var()
        assert result.mono_loss_db == pytest.approx(10 * np.log10(1 + ratio), abs=0.3)


def test_a_bass_that_is_out_of_phase_is_lost_in_mono(release):
    spectrum = np.fft.rfft(release, axis=0)
    spectrum[np.fft.rfftfreq(len(release), 1 / RATE_HZ) < 200, 1] *= -1
    (finding,) = scored(np.fft.irfft(spectrum, axis=0)).findings
    assert finding.check == "mono-loss"
    assert "50 to 200 Hz" in finding.text


@pytest.mark.parametrize(
    ("sos", "words"),
    [
        (peaking_sos(300, 12, 1, RATE_HZ), "dB more at 200 to 400 Hz than released songs have"),
        (np.vstack([low_pass_sos(2500, 0.7, RATE_HZ)] * 2), "to 13 kHz than released songs have"),
    ],
)
def test_a_tone_unlike_released_songs_is_named_with_its_band(sos, words, release):
    (finding,) = scored(0.7 * Biquad(sos).process(release)).findings
    assert (finding.check, finding.severity) == ("tone", "notice")
    assert words in finding.text


def test_pink_noise_has_equal_octaves_at_any_rate(pink_noise):
    noise = pink_noise(4 * RATE_HZ)
    for rate_hz in (32000, 96000):
        tone = score(Audio(resample(noise, RATE_HZ, rate_hz), rate_hz)).as_dict()["tone"]
        assert [band["level_db"] for band in tone] == pytest.approx([-9.03] * 8, abs=0.6)


def test_findings_come_worst_first_in_the_json_and_strict_fails(release, run_cli, save):
    samples = release * [1, -1]
    samples[5 * RATE_HZ + 100] = 1.8
    path = save("song.wav", samples)
    done = run_cli("score", path, "--json", "--strict")
    first, second = json.loads(done.stdout)["findings"]
    assert list(first) == ["check", "severity", "text", "start_s"]
    assert (first["check"], second["check"], second["severity"]) == (
        "polarity",
        "true-peak",
        "problem",
    )
    assert "near 0:05" in second["text"]
    assert (done.returncode, len(done.stderr.splitlines())) == (3, 2)
    assert run_cli("score", path).returncode == 0


@pytest.mark.parametrize(
    ("preset", "lufs", "problems"),
    [
        *(("streaming", -14.8, 0), ("streaming", -23, 1)),
        *(("broadcast", -23.2, 0), ("broadcast", -22.8, 0), ("broadcast", -22.7, 1)),
    ],
)
def test_a_preset_holds_loudness_to_its_target(preset, lufs, problems):
    # A 997 Hz tone that peaks at 0 dBFS in one channel is -3.01 LUFS.
    tone = 10 ** ((lufs + 3.01) / 20) * np.sin(2 * np.pi * 997 * np.arange(RATE_HZ) / RATE_HZ)
    result = scored(tone, preset=preset)
    assert checks(result) == [("loudness", "problem")] * problems
    assert len(missed_limits(result, Limits(strict=True))) == problems


def test_a_preset_lowers_the_ceiling(release):
    samples = release.copy()
    samples[RATE_HZ] = 0.95
    assert checks(scored(samples)) == []
    assert ("true-peak", "problem") in checks(scored(samples, preset="streaming"))
    with pytest.raises(UsageError, match="streaming and broadcast"):
        scored(samples, preset="radio")


def test_the_true_peak_is_timed_between_the_samples(release):
    # The samples reach full scale first at the start, and the wave between them only at 0:07.
    samples = release.copy()
    samples[100] = 1
    samples[7 * RATE_HZ : 7 * RATE_HZ + 40] = np.resize([1, 1, -1, -1], 40)[:, None]
    (finding,) = (f for f in scored(samples).findings if f.check == "true-peak")
    assert "near 0:07" in finding.text


@pytest.mark.parametrize(
    ("length_s", "severity", "words"), [(0.05, "notice", "50 ms at 0:04"), (2, "problem", "2.0 s")]
)
def test_a_dropout_is_named_with_its_length(length_s, severity, words, release):
    samples = release.copy()
    samples[4 * RATE_HZ : round((4 + length_s) * RATE_HZ)] = 0
    (finding,) = scored(in_16_bits(samples + 1e-3)).findings
    assert (finding.check, finding.severity) == ("dropout", severity)
    assert words in finding.text


def test_a_pause_that_dies_away_is_no_dropout(release):
    time_s = np.arange(len(release)) / RATE_HZ
    gain = np.where((time_s > 4) & (time_s < 5), 10 ** (-8 * (time_s - 4)), 1)
    assert checks(scored(release * gain[:, None])) == []


@pytest.mark.parametrize(
    ("check", "hz", "words"),
    [("harshness", 3500, "2.5 to 5 kHz"), ("sibilance", 7500, "5 to 10 kHz")],
)
def test_treble_is_blamed_on_the_voice_where_that_is_known(check, hz, words, song_stems):
    stems = song_stems("al-james")
    voice = 0.3 * Biquad(peaking_sos(hz, 12, 1.5, RATE_HZ)).process(stems["vocals"].samples)
    band = 0.3 * stems["accompaniment"].samples
    apart = score({"vocals": Audio(voice, RATE_HZ), "accompaniment": Audio(band, RATE_HZ)})
    for result, start in ((apart, "The voice"), (scored(voice + band), ("It may", "Sibilants"))):
        (finding,) = (f for f in result.findings if f.check == check)
        assert finding.text.startswith(start) and words in finding.text


def test_silence_is_a_problem():
    assert checks(scored(np.zeros((RATE_HZ, 2)))) == [("loudness", "problem")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "check", "words"),
    [
        (lambda x: 0.12 * x, "voice", "The voice is buried"),
        (lambda x: x * [1, -1], "polarity", "of vocals have opposite polarity"),
        (clip, "clipping", "Clipping in vocals"),
        (lambda x: x + 0.05, "dc-offset", "from vocals"),
    ],
)
def test_the_track_at_fault_is_named(fault, check, words, short_stems):
    vocals = Audio(fault(short_stems["vocals"].samples), RATE_HZ)
    first = score(short_stems | {"vocals": vocals}).findings[0]
    assert (first.check, first.severity) == (check, "problem")
    assert words in first.text


def test_two_microphones_of_opposite_polarity_are_named(band):
    tracks = band | {"amp": -0.5 * band["guitar"] + 0.1 * band["drums"]}
    result = score({name: Audio(track[:RATE_HZ], RATE_HZ) for name, track in tracks.items()})
    assert any("guitar and amp have opposite polarity" in f.text for f in result.findings)


def test_voice_against_band_is_the_difference_in_loudness():
    tone = np.sin(2 * np.pi * 997 * np.arange(RATE_HZ) / RATE_HZ)
    tracks = {"lead": 0.05 * tone, "backing": 0.05 * tone, "keys": 0.2 * np.roll(tone, 11)}
    result = score({name: Audio(track, RATE_HZ) for name, track in tracks.items()}).as_dict()
    assert result["voice"]["voice_against_band_lu"] == pytest.approx(-6.02, abs=0.02)
    assert result["masking"]["voice"] == "lead"


def test_figures_stand_among_real_mixes(release, pink_noise):
    song, noise = scored(release).as_dict(), scored(0.3 * pink_noise(RATE_HZ)).as_dict()
    clarity = song["standing"]["masking_score_db"]
    assert clarity["usual_low"] < clarity["usual_high"] < noise["clarity"]["masking_score_db"]
    assert clarity["songs"] >= 80
    assert noise["standing"]["masking_score_db"]["word"] == "high"
    assert noise["standing"]["true_peak_dbtp"]["word"] == "low"


def test_a_score_can_pass_between_processes(release, save):
    result = score(save("song.wav", release[:RATE_HZ] * [1, 0]))
    assert pickle.loads(pickle.dumps(result)).as_dict() == result.as_dict()

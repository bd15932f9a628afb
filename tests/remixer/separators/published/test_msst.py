"""MSST's checkpoints, shrunk and with random weights, beside pymss-core's own loader."""

import hashlib
import json
import os
import warnings

import numpy as np
import pytest

import remixer
from assess.separation import clip_sdr
from remixer.separators.published import msst_stems
from remixer.separators.published.naming import Outputs

pytestmark = pytest.mark.slow

CHUNK = 15 * 512
ROFORMER = (
    "dim: 8, depth: 1, heads: 1, dim_head: 8, time_transformer_depth: 1, "
    "freq_transformer_depth: 1, mask_estimator_depth: 2, multi_stft_resolution_loss_weight: 1e-4"
)
BANDS = "freqs_per_bands: !!python/tuple [25, 200, 800]"
BANDIT = (
    "stems: [speech, music, sfx], n_bands: 8, n_sqm_modules: 1, emb_dim: 4, rnn_dim: 4, mlp_dim: 4"
)
FILM = "instruments: [speech, music, sfx]", {"dialogue": 0, "music": 1}
# Name: the model's section, its training section, each stem's place among its outputs, and what
# makes pymss-core's model the one that MSST trains.
CASES = {
    "mel": (
        f"model: {{{ROFORMER}, stereo: true, num_bands: 12}}",
        "instruments: [Vocals, other], target_instrument: Vocals",
        {"vocals": 0},
        {"mlp_hidden_layers": 2},
    ),
    "bs": (
        f"model: {{{ROFORMER}, stereo: true, num_stems: 3, {BANDS}}}",
        "instruments: [guitar, other, piano]",
        {"guitar": 0, "piano": 2},
        {"zero_dc": True},
    ),
    "scnet": (
        "model: {dims: [4, 4, 8, 8], num_dplayer: 2}",
        "instruments: [drums, bass, other, vocals]",
        {"drums": 0, "vocals": 3},
        {},
    ),
    "mdx23c": (
        "model: {act: gelu, bottleneck_factor: 4, growth: 4, norm: InstanceNorm, num_channels: 4, "
        "num_blocks_per_scale: 1, num_scales: 2, num_subbands: 4, scale: [2, 2]}",
        "instruments: [Vocals, Instrumental], target_instrument: null",
        {"vocals": 0},
        {},
    ),
    "bandit": (f"model: {{in_channel: 1, band_specs: musical, {BANDIT}}}", *FILM, {}),
    "bandit_v2": (f"kwargs: {{in_channels: 1, {BANDIT}}}", *FILM, {}),
}
SONG = np.random.default_rng(0).normal(size=(CHUNK, 2)).astype(np.float32) / 9


@pytest.fixture
def torch(need_module):
    return need_module("torch")


@pytest.fixture
def checkpoint(torch, need_module, tmp_path):
    """Writes `a.ckpt` and `a.yaml`, and gives the path and the model as a function of arrays."""

    def write(section, training, _, as_in_msst, more=""):
        audio = f"chunk_size: {CHUNK}, n_fft: 2048, hop_length: 512, dim_f: 512, num_channels: 2"
        text = f"{section}\ntraining: {{{training}}}\naudio: {{{audio}}}\n{more}"
        (config := tmp_path / "a.yaml").write_text(text)
        torch.manual_seed(0)
        model, _ = need_module("pymss_core").get_model_from_config("auto", config, as_in_msst)
        torch.save(model.eval().state_dict(), path := tmp_path / "a.ckpt")

        def run(samples):
            if "in_channel:" in section and samples.shape[1] == 2:  # As MSST's own Bandit does.
                return np.concatenate([run(samples[:, [side]]) for side in (0, 1)], axis=2)
            # MSST's Bandit divides its STFT by the norm of the window, whose mean square is 3/8.
            level = (8 / 3) ** 0.5 if BANDIT in section else 1
            with torch.no_grad(), warnings.catch_warnings(action="ignore"):
                found = model(torch.from_numpy(samples.T.copy())[None] * level).numpy() / level
            return found.reshape(-1, *samples.T.shape).swapaxes(1, 2)

        return path, run

    return write


@pytest.mark.parametrize("name", CASES)
def test_each_architecture_gives_its_own_answer(checkpoint, real_song, estimate, name):
    path, model = checkpoint(*CASES[name])
    separator = remixer.load_separator(path)
    second = slice(CHUNK * 3 // 4, CHUNK * 7 // 4)
    for stem, place in CASES[name][2].items():
        found = estimate(separator, real_song[: second.stop], stem)[second]
        assert clip_sdr(model(real_song[second])[place][CHUNK // 4 :], found[CHUNK // 4 :]) > 80
    assert estimate(separator, SONG[:9, :1], stem, 48000).shape == (9, 1)


def test_a_mono_instrumental_model_of_standardised_songs(checkpoint, estimate):
    training = "instruments: [other, vocals], target_instrument: other"
    section, more = f"model: {{{ROFORMER}, stereo: false, {BANDS}}}", "inference: {normalize: true}"
    path, model = checkpoint(section, training, {}, {"zero_dc": True}, more)
    song = SONG - SONG.mean()
    spread = song.mean(axis=1).std()
    band = np.hstack([model(song[:, [side]] / spread)[0] * spread for side in (0, 1)])
    assert clip_sdr(song - band, estimate(remixer.load_separator(path), song)) > 80


def test_wrapped_weights_and_a_configuration_saved_elsewhere(checkpoint, torch, estimate, tmp_path):
    path, model = checkpoint(*CASES["mel"])
    state = {f"module.{key}": value for key, value in torch.load(path).items()}
    torch.save({"epoch": 3, "model_state_dict": state}, path)
    config = (tmp_path / "a.yaml").rename(tmp_path / "config.yml")
    config.write_text("# Größe\n" + config.read_text(), "utf-16", newline="\r\n")
    assert clip_sdr(model(SONG)[0], estimate(remixer.load_separator(path), SONG)) > 80
    (tmp_path / "b.ckpt").touch()  # Now the one configuration could be either's.
    with pytest.raises(
        remixer.InputError, match=r"beside it as a\.yaml, or name it with --weights"
    ):
        remixer.load_separator(path)
    assert remixer.load_separator(path, weights=config).stems == ("vocals",)


@pytest.mark.parametrize("wrapper", ["model.", "model._orig_mod.", "module.model."])
def test_a_lightning_checkpoint_gives_its_network(checkpoint, torch, estimate, wrapper):
    # Bandit v2 saves a system whose members are the model and its handlers.
    path, model = checkpoint(*CASES["bandit_v2"])
    state = {wrapper + key: value for key, value in torch.load(path).items()}
    state |= {"inference_handler.scaled_window": torch.ones(9), "loss_handler._extra_state": {}}
    torch.save({"epoch": 3, "state_dict": state}, path)
    found = estimate(remixer.load_separator(path), SONG, "dialogue")
    assert clip_sdr(model(SONG)[0], found) > 80


@pytest.fixture
def labelled(checkpoint):
    """A checkpoint of one output, with these labels, and more lines of YAML."""

    def write(training, more="", name="a"):
        path, model = checkpoint(CASES["mel"][0], training, {}, CASES["mel"][3], more)
        path.with_suffix(".yaml").rename(path.with_name(f"{name}.yaml"))
        return path.rename(path.with_name(f"{name}.ckpt")), model

    return write


def assert_stems(path, model, output, rest):
    stems = remixer.separate(remixer.Audio(SONG, 44100), separator=remixer.load_separator(path))
    assert set(stems) == {output, rest}
    assert clip_sdr(model(SONG)[0], stems[output].samples) > 80
    assert clip_sdr(SONG - model(SONG)[0], stems[rest].samples) > 80


VOCALS = "instruments: [Vocals, Instrumental], target_instrument: Vocals"
BLEED = "instruments: [Instrumental, Bleed], target_instrument: Instrumental"
DRY = "instruments: [dry, other], target_instrument: dry"
BAND = "instruments: [other, vocals], target_instrument: other"
MODEL_937 = "instruments: [vocals, other], target_instrument: other, other_fix: false"


@pytest.mark.parametrize(
    ("training", "more", "name", "output", "rest"),
    [
        (DRY, "", "denoise", "dry", "other"),
        (DRY, "", "dereverb-echo", "dry", "reverb"),
        (DRY, "stem_names: {other: Noise}", "denoise", "dry", "noise"),
        (BLEED, "", "a", "other", "bleed"),
        (BAND, "", "a", "accompaniment", "vocals"),
        (MODEL_937, "", "a", "other", "no-other"),
        (MODEL_937, "", "my_inst", "accompaniment", "vocals"),
        (MODEL_937, "stem_names: {no-other: vocals}", "a", "accompaniment", "vocals"),
        (VOCALS, "is_karaoke: true", "a", "lead", "accompaniment"),
        (VOCALS, "stem_names: {Vocals: lead, Instrumental: backing}", "a", "lead", "backing"),
        (BAND, "stem_names: {vocals: inst, inst: vocals}", "a", "vocals", "accompaniment"),
    ],
)
def test_each_stem_is_called_what_it_is(labelled, caplog, training, more, name, output, rest):
    assert_stems(*labelled(training, more, name), output, rest)
    assert ("stem_names: {no-other: vocals}" in caplog.text) == (rest == "no-other")


def test_a_karaoke_model_is_known_by_uvrs_table_and_not_by_its_name(labelled, tmp_path, caplog):
    path, model = labelled(VOCALS, name="karaoke")
    assert_stems(path, model, "vocals", "accompaniment")
    assert "add `is_karaoke: true` to karaoke.yaml" in caplog.text
    caplog.clear()
    (tmp_path / "model_data").mkdir()
    table = {hashlib.md5(path.read_bytes()).hexdigest(): {"config_yaml": "", "is_karaoke": True}}
    (tmp_path / "model_data/model_data.json").write_text(json.dumps(table))
    assert_stems(path, model, "lead", "accompaniment")
    assert not caplog.text


@pytest.mark.parametrize(
    ("key", "digest", "output", "rest"),
    [
        ("8d306349be961bd1de6b02ee598920b3", hashlib.md5, "lead", "accompaniment"),
        ("8d306349be961bd1de6b02ee598920b3", hashlib.sha256, "lead", "accompaniment"),
        ("e733736763234047587931fc35322fd9", hashlib.md5, "no-drum-bass", "drum-bass"),
    ],
)
def test_a_known_checkpoint_overrules_its_labels(labelled, monkeypatch, key, digest, output, rest):
    path, model = labelled(VOCALS)
    known = msst_stems._KNOWN
    monkeypatch.setitem(known, digest(path.read_bytes()).hexdigest(), known[key])
    assert_stems(path, model, output, rest)


def test_stems_that_change_names_are_not_taken_from_the_cache(labelled):
    path, model = labelled(VOCALS)
    assert_stems(path, model, "vocals", "accompaniment")
    swapped = {"stem_names": {"vocals": "accompaniment", "accompaniment": "vocals"}}
    path.with_suffix(".json").write_text(json.dumps(swapped))
    assert_stems(path, model, "accompaniment", "vocals")


def test_code_in_a_checkpoint_is_not_run(checkpoint, torch, tmp_path):
    class MakesFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    path, _ = checkpoint(*CASES["mel"])
    torch.save({"state_dict": torch.load(path), "extra": MakesFolder()}, path)
    with pytest.raises(remixer.InputError, match="could run code"):
        remixer.load_separator(path)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("mel", "dim: 8", "dim: !!python/object/apply:os.mkdir [ran]", "line 1: names Python code"),
        ("mel", "dim: 8", "dim: 8, stft_window_fn: !!python/name:os.mkdir ''", "names Python code"),
        ("bandit_v2", "n_bands", "window_fn: load, n_bands", "window_fn 'load' is refused"),
        ("mel", "dim: 8", "dim: 16", r"does not fit a\.yaml: its layers\S+ is \[8\], not \[16\]"),
        ("mel", "depth: 1", "depth: 2", "it lacks layers.1"),
        ("mel", "dim: 8", "dim: 8, novel: 1", "that pymss-core can build: .*novel"),
        ("mel", "audio:", "model_type: htdemucs\naudio:", "is for htdemucs"),
        ("mel", "chunk_size", "size", "audio.chunk_size must be"),
        ("mel", "[Vocals, other]", "[Vocals, vocal]", "each with its own name"),
        ("mel", "audio:", "stem_names: [lead]\naudio:", "stem_names must be like"),
        ("mel", "audio:", "stem_names: {bass: a}\naudio:", "stems are vocals, accompaniment"),
        ("scnet", "audio:", "stem_names: {bass: Drums}\naudio:", "two stems one name"),
        ("mel", "training: {", "training: [", "is not plain YAML: line 2"),
    ],
)
def test_a_wrong_configuration_is_named(checkpoint, tmp_path, monkeypatch, name, old, new, cause):
    monkeypatch.chdir(tmp_path)
    path, _ = checkpoint(*CASES[name])
    config = path.with_suffix(".yaml")
    config.write_text(config.read_text().replace(old, new, 1))
    with pytest.raises(remixer.InputError, match=cause):
        remixer.load_separator(path)
    assert not (tmp_path / "ran").exists()


def test_a_damaged_checkpoint_is_named(checkpoint):
    path, _ = checkpoint(*CASES["mel"])
    path.write_bytes(path.read_bytes()[:999])
    with pytest.raises(remixer.InputError, match=r"a\.ckpt: not a checkpoint, or a damaged one"):
        remixer.load_separator(path)


@pytest.mark.parametrize(
    ("outputs", "stems"),
    [
        (Outputs.of_many(["speech", "music", "sfx"]), ("dialogue", "music", "effects")),
        (
            Outputs.of_many(["bass", "other", "vocal", "piano"]),
            ("vocals", "bass", "piano", "other"),
        ),
        (Outputs.of_many(["kick", "snare"]), ("kick", "snare")),
        (Outputs.of_one("noreverb", "reverb"), ("reverb", "dry")),
        (Outputs.of_one("lead-vocal", "back-vocal"), ("lead", "backing")),
        (Outputs.of_one("Guitar", "Other"), ("guitar",)),
        (Outputs.of_one("Instrumental", "Voices"), ("vocals",)),
        (Outputs.of_one("other", "dry"), ("dry",)),
    ],
)
def test_stems_get_plain_names(outputs, stems):
    assert outputs.stems == stems

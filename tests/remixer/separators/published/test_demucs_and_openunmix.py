"""Open-Unmix and Demucs through their real packages, with small random weights."""

import json
from dataclasses import replace

import numpy as np
import pytest

import remixer
from assess.separation import clip_sdr

STEMS = ("vocals", "drums", "bass", "other")


@pytest.fixture(scope="module")
def torch(need_module):
    return need_module("torch")


def noise(samples, channels=2, rate_hz=44100):
    return remixer.Audio(np.random.default_rng(0).normal(size=(samples, channels)) / 9, rate_hz)


@pytest.mark.slow
def test_open_unmix_gives_what_its_own_loader_gives_whole_or_in_chunks(
    peer_weights, torch, need_module
):
    song = noise(66000)
    theirs = need_module("openunmix.utils").load_separator(str(peer_weights), targets=list(STEMS))
    theirs.freeze()
    expected = theirs.to_dict(theirs(torch.from_numpy(song.samples.T)[None]))
    separator = remixer.load_separator("umxhq", weights=peer_weights)
    found = remixer.separate(song, separator=separator)
    for stem in STEMS[:3]:
        assert clip_sdr(expected[stem][0].T.numpy(), found[stem].samples) > 80
    np.testing.assert_allclose(
        sum(stem.samples for stem in found.values()), song.samples, atol=1e-6
    )

    short = replace(separator, chunk_samples=32 * 1024, overlap_samples=8 * 1024)
    chunked = remixer.separate(song, separator=short)["vocals"].samples
    assert 20 < clip_sdr(found["vocals"].samples, chunked) < 80


@pytest.mark.slow
@pytest.mark.parametrize("name", ["htdemucs", "htdemucs_ft"])
def test_demucs_gives_what_its_own_api_gives(peer_weights, torch, need_module, tmp_path, name):
    song = noise(15000)
    for path in (
        *peer_weights.glob("*.th"),
        need_module("demucs.pretrained").REMOTE_ROOT / f"{name}.yaml",
    ):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    theirs = need_module("demucs.api").Separator(name, repo=tmp_path, shifts=0, device="cpu")
    _, expected = theirs.separate_tensor(torch.from_numpy(song.samples.T))
    found = remixer.separate(song, separator=name, weights=peer_weights, stems=["vocals", "bass"])
    for stem, audio in found.items():
        assert clip_sdr(expected[stem].T.numpy(), audio.samples) > 80


def test_demucs_reads_a_copy_of_its_hub_repository(peer_weights, torch, need_module, tmp_path):
    package = torch.load(next(peer_weights.glob("955717e8*")), weights_only=False)
    metadata = {key: json.dumps(package[key]) for key in ("args", "kwargs")}
    metadata["klass"] = "demucs.htdemucs.HTDemucs"
    need_module("safetensors.torch").save_file(
        package["state"], tmp_path / "a.safetensors", metadata
    )
    (tmp_path / "htdemucs.yaml").write_text("models: ['a']")
    hub, pickled = (
        remixer.separate(noise(9000), separator="htdemucs", weights=folder)["vocals"].samples
        for folder in (tmp_path, peer_weights)
    )
    np.testing.assert_array_equal(hub, pickled)


@pytest.mark.parametrize("name", ["umxl", "htdemucs"])
def test_any_shape_of_song_and_silence(peer_weights, name):
    separator = remixer.load_separator(name, weights=peer_weights)
    for song in (noise(1), noise(9000, 1, 8000)):
        vocals = remixer.separate(song, separator=separator)["vocals"]
        assert (vocals.samples.shape, vocals.rate_hz) == (song.samples.shape, song.rate_hz)
        assert vocals.samples.any()
    silence = np.zeros((50, 2), np.float32)
    assert not next(separator.separate([silence], 44100, ["vocals"]))["vocals"].any()


@pytest.mark.slow
def test_both_run_in_one_benchmark(
    run_cli, peer_weights, corpus, tmp_path, read_results, no_report
):
    options = "--separator", "umxhq", "--separator", "htdemucs", "--weights", peer_weights
    done = run_cli("bench", corpus / "a", *options, "--no-hearing", "--no-excerpts", "-o", tmp_path)
    assert done.returncode == 0, done.stderr
    found = read_results(tmp_path)
    assert found["a", "umxhq", "0", "remix_sdr"] == found["a", "htdemucs", "0", "remix_sdr"] == 100
    assert found["a", "umxhq", "", "sdr"] != found["a", "htdemucs", "", "sdr"]


def test_open_unmix_asks_for_its_published_files(torch, need_module, monkeypatch):
    state = need_module("openunmix.model").OpenUnmix(2049, max_bin=1487).state_dict()
    asked = []
    monkeypatch.setattr(
        torch.hub, "load_state_dict_from_url", lambda url, **_: asked.append(url) or state
    )
    assert remixer.load_separator("umxhq").stems == STEMS
    assert asked[0].endswith("/vocals-b62c91ce.pth")


def test_a_failed_download_names_the_way_out(need_module, monkeypatch):
    def offline(*_, **__):
        raise OSError("no network")

    monkeypatch.setattr(need_module("demucs.hf"), "get_hf_model", offline)
    monkeypatch.setattr(need_module("torch.hub"), "load_state_dict_from_url", offline)
    need_module("openunmix")
    for name in ("umxl", "htdemucs"):
        with pytest.raises(remixer.InputError, match=r"\(no network\); --weights DIR"):
            remixer.load_separator(name)


@pytest.mark.parametrize(
    ("name", "file", "cause"),
    [
        ("umxhq", "vocals-bccbd9aa.pth", r"must hold one vocals\*.pth"),  # That one is umxl's.
        ("umxhq", "vocals.pth", "does not hold usable weights"),
        ("htdemucs", "other.th", "has no 955717e8"),
        ("htdemucs", "955717e8-8726e21a.th", "Invalid checksum"),
    ],
)
def test_wrong_weights_are_named(peer_weights, tmp_path, name, file, cause):
    (tmp_path / file).write_bytes(b"junk")
    with pytest.raises(remixer.InputError, match=cause):
        remixer.load_separator(name, weights=tmp_path)

from pathlib import Path

import numpy as np
import pytest

import remixer
from remixer import Audio
from remixer.separators import features
from remixer.separators.builtin import SHIPPED, Network

RATE = 44100
EXAMPLE = Path(__file__).parents[2] / "examples" / "song.flac"
RELEASED_NETWORK = Path(__file__).parents[1] / "released" / "network-v1.onnx"


@pytest.fixture(scope="module")
def torch(need_module):
    for name in ("mido", "onnx", "parselmouth"):
        need_module(name)
    return need_module("torch")


@pytest.fixture(scope="module")
def own_stems(tmp_path_factory):
    """One song whose stems a few steps can tell apart: each has a range of its own."""
    folder = tmp_path_factory.mktemp("stems")
    (folder / "song").mkdir()
    time = np.arange(5 * RATE) / RATE
    stems = {
        "vocals": np.sin(2 * np.pi * 1500 * time),
        "bass": np.sin(2 * np.pi * 80 * time),
        "other": np.sin(2 * np.pi * 400 * time),
        "drums": np.random.default_rng(0).standard_normal(len(time)) * np.exp(-30 * (time % 0.5)),
    }
    for name, samples in stems.items():
        remixer.write_audio(folder / "song" / f"{name}.wav", Audio(0.1 * samples, RATE))
    return folder


@pytest.mark.slow
def test_own_stems_train_resume_and_separate(torch, own_stems, tmp_path, monkeypatch, run_cli):
    from training import __main__ as command
    from training import fit

    monkeypatch.setattr(fit, "_VALIDATION_EXAMPLES", 4)
    threads = torch.get_num_threads()

    def train(length):
        options = ["--stems", own_stems, "--length", length, "--batch-size", 1, "--device", "cpu"]
        assert command.main([str(word) for word in (tmp_path, *options)]) == 0
        return torch.load(tmp_path / "stages" / "vocals-1.pt")

    first, resumed = train(0.0002), train(0.0004)
    torch.set_num_threads(threads)
    assert resumed["step"] > first["step"]
    adam_steps = {int(state["step"]) for state in resumed["optimisers"][1]["state"].values()}
    assert adam_steps == {resumed["step"]}

    song = own_stems / "song" / "other.wav"
    for option, value, stems in [
        ("--separator", tmp_path / "vocals.onnx", {"vocals", "accompaniment"}),
        ("--weights", tmp_path, {"vocals", "drums", "bass", "other"}),
    ]:
        output = tmp_path / option.strip("-")
        assert run_cli("separate", song, "-o", output, option, value).returncode == 0
        assert {path.stem for path in (output / "other").iterdir()} == stems


@pytest.mark.slow
def test_exported_network_agrees_with_torch_at_another_length(torch, tmp_path):
    from training.export import export
    from training.network import MaskNetwork

    torch.manual_seed(0)
    network = MaskNetwork(2, (8, 8, 8, 8)).eval()
    for weight in network.parameters():
        torch.nn.init.normal_(weight, std=0.1)
    export(network, ("drums", "bass"), tmp_path / "net.onnx")
    planes = torch.randn(features.PLANE_COUNT, 20, features.BAND_COUNT)
    masks = Network(tmp_path / "net.onnx").masks(planes.numpy())
    expected = network(planes[None])[0].clamp(0, 1).detach().numpy()
    assert expected.std() > 0.05
    np.testing.assert_allclose([masks["drums"], masks["bass"]], expected, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["vocals.onnx", "rhythm.onnx", "released"])
def test_a_network_restored_and_grown_gives_the_masks_of_its_file(torch, name):
    from training.restore import restored

    file = Network(RELEASED_NETWORK if name == "released" else SHIPPED / name)
    grown = restored(file.path, file.stems, (24, 56, 88, 128), 5)
    song = features.mid_side_spectra(remixer.read_audio(EXAMPLE).samples[: 31 * features.HOP])
    planes = features.features(song, features.band_products(song, song))
    expected = np.array(list(file.masks(planes).values()))
    assert expected.std() > 0.05
    assert len(grown.context) == 5
    masks = grown(torch.from_numpy(planes)[None])[0].clamp(0, 1).detach()
    np.testing.assert_allclose(masks, expected, atol=2e-3)


def test_the_error_in_bands_is_that_of_the_masked_spectrum(torch):
    from training.fit import squared_errors

    rng = np.random.default_rng(0)
    stem, rest = (
        features.mid_side_spectra(rng.standard_normal((9000, 2), dtype=np.float32)) for _ in "ab"
    )
    mix = stem + rest
    masks = rng.random((2, mix.shape[1], features.BAND_COUNT), dtype=np.float32)
    products = features.band_products
    batch = [masks, products(mix, mix)[None], products(stem, mix), products(stem, stem)]
    errors = squared_errors(torch.from_numpy(masks), list(map(torch.from_numpy, batch)))
    direct = np.abs(mix * np.repeat(masks, features.BAND_WIDTHS, axis=-1) - stem) ** 2
    assert float(errors.sum()) == pytest.approx(direct.sum(), rel=1e-4)


def test_held_out_recordings_are_never_trained_on(tmp_path):
    from training.library import Library, store

    for index in range(40):
        store(tmp_path / "singing" / f"singer-{index}.npy", np.ones((10, 1), np.float32))
    heard, unheard = (
        {recording.name for recording in Library(tmp_path, held_out=flag).recordings("singing")}
        for flag in (False, True)
    )
    assert unheard and not heard & unheard and len(heard | unheard) == 40


def test_training_links_the_bands_as_separation_does(torch):
    from training.network import _Block

    block, x = _Block(8, 48), torch.randn(2, 8, 5, 48)
    torch.testing.assert_close(block.train()._linked(x), block.eval()._linked(x))

from pathlib import Path

import numpy as np
import pytest

import remixer
from remixer import Audio
from remixer.separators import features
from remixer.separators.builtin import SHIPPED, Network
from remixer.separators.low_end import LOW_BINS, RELATION_COUNT, neighbours, relations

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


@pytest.fixture(scope="module")
def spectra():
    return features.mid_side_spectra(remixer.read_audio(EXAMPLE).samples[: 31 * features.HOP])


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
    (masks,) = Network(tmp_path / "net.onnx")._run({"features": planes.numpy()})
    expected = network(planes[None], None)[0][0].clamp(0, 1).detach().numpy()
    assert expected.std() > 0.05
    np.testing.assert_allclose(masks, expected, atol=1e-4)


def batch_of(torch, stems, mix):
    from training.examples import example

    return example(*(torch.from_numpy(x.astype(np.complex64))[None] for x in (stems, mix)))


def test_training_sees_a_mix_as_separation_does(torch, spectra):
    mix = spectra.copy()
    mix[..., 1] += 30 * np.abs(mix).max()  # Rumble.
    batch = batch_of(torch, mix[None], mix)
    np.testing.assert_allclose(batch.features[0], features.features(mix), atol=1e-4)
    assert batch.features.abs().max() < 5
    np.testing.assert_allclose(batch.relations[0], relations(neighbours(mix[0])), atol=1e-4)


def test_the_error_in_bands_is_that_of_the_masked_spectrum(torch):
    from training.loss import squared_errors

    rng = np.random.default_rng(0)
    stem, rest = (
        features.mid_side_spectra(rng.standard_normal((9000, 2), dtype=np.float32)) for _ in "ab"
    )
    mix = stem + rest
    masks = rng.random((2, mix.shape[1], features.BAND_COUNT), dtype=np.float32)
    batch = batch_of(torch, stem[None], mix)
    errors = squared_errors(lambda *_: (torch.from_numpy(masks)[None, None],), batch)
    direct = np.abs(mix * np.repeat(masks, features.BAND_WIDTHS, axis=-1) - stem) ** 2
    assert float(errors.sum()) == pytest.approx(direct.sum(), rel=1e-4)


def random_network(torch, *, low_end):
    from training.network import MaskNetwork

    torch.manual_seed(0)
    network = MaskNetwork(2, (8, 8, 8, 8), low_end=low_end).eval()
    for name, weight in network.named_parameters():
        torch.nn.init.normal_(weight, std=0.02 if "low_end" in name else 0.1)
    network.leave.bias.data -= 2  # The two masks then stay under 1 together.
    return network


@pytest.mark.slow
@pytest.mark.parametrize("with_taps", [False, True])
def test_training_lowers_the_error_that_the_exported_file_makes(
    torch, spectra, tmp_path, with_taps
):
    from training.export import export
    from training.loss import squared_errors

    network = random_network(torch, low_end=with_taps)
    export(network, ("drums", "bass"), tmp_path / "net.onnx")
    stems = np.stack([0.3 * np.roll(spectra, 1, axis=1), 0.2j * spectra])
    batch = batch_of(torch, stems, spectra)
    errors = squared_errors(network, batch)[0].detach().numpy()
    missed = np.array(list(Network(tmp_path / "net.onnx").split(spectra).values())) - stems
    expected = features.band_products(missed, missed)
    np.testing.assert_allclose(errors.sum(axis=2), expected.sum(axis=2), rtol=2e-3, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["vocals.onnx", "rhythm.onnx", "released"])
def test_a_network_restored_and_grown_gives_the_stems_of_its_file(torch, spectra, tmp_path, name):
    from training.export import export
    from training.restore import restored

    file = Network(RELEASED_NETWORK if name == "released" else SHIPPED / name)
    grown = restored(file.path, file.stems, (24, 56, 88, 128), 5)
    assert len(grown.context) == 5
    planes = features.features(spectra)
    inputs = {"features": planes} | (
        {"relations": relations(neighbours(spectra[0]))} if file._has_taps else {}
    )
    own_masks = file._run(inputs)[0]
    assert own_masks.std() > 0.05
    masks = grown(torch.from_numpy(planes)[None], torch.zeros(1, RELATION_COUNT, 32, LOW_BINS))[0]
    np.testing.assert_allclose(masks[0].clamp(0, 1).detach(), own_masks, atol=2e-3)
    export(grown, file.stems, tmp_path / "grown.onnx")
    found = Network(tmp_path / "grown.onnx").split(spectra)
    for stem, expected in file.split(spectra).items():
        assert np.linalg.norm(found[stem] - expected) < 2e-3 * np.linalg.norm(expected)


def test_a_blend_lies_between_the_start_and_the_trained_network(torch, tmp_path):
    from training.export import export
    from training.fit import VOCALS, blend
    from training.restore import restored

    start, trained = SHIPPED / "vocals.onnx", tmp_path / "trained.onnx"
    network = restored(start, ("vocals",))
    bias = network.leave.bias.detach().clone()
    network.leave.bias.data += 1
    export(network, ("vocals",), trained)
    blend(VOCALS, start, trained, 0.25, tmp_path / "blend.onnx")
    torch.testing.assert_close(
        restored(tmp_path / "blend.onnx", ("vocals",)).leave.bias, bias + 0.75
    )


def test_a_network_given_taps_starts_from_its_masks(torch):
    from training.restore import restored

    network = restored(RELEASED_NETWORK, ("vocals",), low_end=True)
    masks, taps = network(
        torch.randn(1, features.PLANE_COUNT, 8, features.BAND_COUNT),
        torch.randn(1, RELATION_COUNT, 8, LOW_BINS),
    )
    torch.testing.assert_close(taps[:, :, 0, 0], masks[:, :, 0, :, :LOW_BINS])
    assert not taps.flatten(2, 3)[:, :, 1:].any()


def test_muon_steps_along_the_orthogonal_factor_of_each_gradient(torch):
    from training.optimiser import Muon

    torch.manual_seed(0)
    weights = [torch.nn.Parameter(torch.zeros(shape)) for shape in ((8, 32), (32, 8), (8, 32))]
    for size, weight in zip((1, 1e3, 1e-3), weights, strict=True):
        weight.grad = size * torch.randn_like(weight)
    muon = Muon(weights, weight_decay=0)
    muon.param_groups[0]["lr"] = 1 / (0.2 * 32**0.5)
    muon.step()
    for weight in weights:
        left, _, right = torch.linalg.svd(weight.grad, full_matrices=False)
        # Five iterations leave each singular value between about 0.7 and 1.2.
        assert torch.linalg.matrix_norm(weight + left @ right, 2) < 0.35


def test_a_plucked_string_has_its_pitch_and_dies_sooner_when_muted(torch):
    from training.compose import Note, Part
    from training.strings import plucked

    part = Part(33, [Note(0, 2, 45, 100)])
    ringing, muted = (plucked(np.random.default_rng(0), part, palm_muted=m) for m in (0, 1))
    second = ringing[RATE // 2 : 3 * RATE // 2]
    assert np.abs(np.fft.rfft(second))[:165].argmax() == pytest.approx(110, abs=2)
    assert muted[RATE:].std() < 0.1 * ringing[RATE:].std()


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

"""`roformer` and `scnet`, on graphs that keep to the published files' inputs and outputs."""

import logging
import warnings
from unittest import mock

import numpy as np
import onnxruntime
import pytest

import remixer
from assess.separation import clip_sdr

NOISE = np.random.default_rng(0).normal(size=(30000, 2)).astype(np.float32) / 9


def export(torch, core, shapes, names, path):
    with torch.no_grad(), warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            core.eval(),
            tuple(map(torch.randn, shapes)),
            path,
            input_names=names[: len(shapes)],
            output_names=names[len(shapes) :],
            opset_version=17,
            dynamo=False,
        )
    return path


def chunk_by_chunk(torch, model, song, chunk):
    """The reference on each chunk, and where the song lies in one chunk only."""
    step = chunk - chunk // 4
    for start in range(0, len(song) - chunk // 4, step):
        part = song[start : start + chunk]
        padded = torch.from_numpy(np.pad(part, ((0, chunk - len(part)), (0, 0))).T.copy())
        with torch.no_grad(), warnings.catch_warnings(action="ignore"):
            found = model(padded[None])[0].numpy()
        first, last = chunk // 4 if start else 0, min(step, len(part))
        yield slice(start + first, start + last), found[..., first:last]


@pytest.mark.slow
def test_roformer_matches_the_architecture_it_was_exported_from(
    need_module, real_song, estimate, tmp_path
):
    torch = need_module("torch")
    need_module("onnx")
    torch.manual_seed(0)
    model = need_module("pymss_core.modules.bs_roformer").MelBandRoformer(
        8,
        depth=1,
        stereo=True,
        heads=1,
        dim_head=8,
        num_bands=12,
        time_transformer_depth=1,
        freq_transformer_depth=1,
        stft_hop_length=441,
    )
    to_bins = torch.eye(2050)[:, model.freq_indices] / model.num_bands_per_channel_freq[0, 0]
    to_bins[:2] = 0  # The model silences its lowest bin.

    class Core(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.model = model

        def forward(self, real, imag):
            parts = torch.stack([real, imag], 4).transpose(1, 2).reshape(1, 2050, 801, 2)
            masks = model._forward_mask_core(parts[:, model.freq_indices])[0, 0]
            mean = to_bins @ masks.reshape(-1, 1602)
            a, b = mean.reshape(1, 1, 1025, 2, 801, 2).transpose(2, 3).unbind(-1)
            return a * real - b * imag, a * imag + b * real

    def rotated(cos, sin, pairs):  # ONNX has no complex numbers.
        x, y = pairs[..., ::2], pairs[..., 1::2]
        return torch.stack([x * cos - y * sin, y * cos + x * sin], 4).reshape(pairs.shape)

    # First, as this fills the model's tables of rotations, whose making torch exports wrongly.
    song = real_song[: 10 * 44100]
    expected = list(chunk_by_chunk(torch, model.eval(), song, 352800))
    names = ["spec_real", "spec_imag", "out_spec_real", "out_spec_imag"]
    with mock.patch("pymss_core.modules.bs_roformer.transformer.apply_rotary_emb_fast", rotated):
        path = export(torch, Core(), [(1, 2, 1025, 801)] * 2, names, tmp_path / "small.onnx")
    found = estimate(remixer.load_separator("roformer", weights=path), song)
    scores = [clip_sdr(stem.T, found[where]) for where, stem in expected]
    assert len(scores) == 2
    assert min(scores) > 80


@pytest.mark.slow
def test_scnet_matches_the_architecture_it_was_exported_from(need_module, real_song, tmp_path):
    torch = need_module("torch")
    need_module("onnx")
    torch.manual_seed(0)
    model = need_module("pymss_core.modules.scnet").SCNet(
        dims=[4, 4, 8, 8], conv_depths=[1, 1, 1], num_dplayer=2
    )
    # ONNX has no FFT that torch exports, but a matrix does the same.
    forward = torch.fft.rfft(torch.eye(476), norm="ortho")
    units = torch.eye(239, dtype=torch.complex64)
    inverse = [torch.fft.irfft(unit, norm="ortho") for unit in (units, 1j * units)]
    forward = forward.real.clone(), forward.imag.clone()

    class Core(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.model = model

        def forward(self, x):
            skips = []
            for block in model.encoder:
                x, *skip = block(x)
                skips.append(skip)
            first, second = model.separation_net.dp_modules
            x = first(x)
            real, imag = second(torch.cat([x @ forward[0], x @ forward[1]], 1)).chunk(2, 1)
            x = real @ inverse[0] + imag @ inverse[1]
            for (fuse, widen), (skip, *lengths) in zip(model.decoder, skips[::-1], strict=True):
                x = widen(fuse(x, skip), *lengths)
            return x

    names = ["mix_spec", "stems_spec"]
    path = export(torch, Core(), [(1, 4, 2049, 476)], names, tmp_path / "small.onnx")
    song = real_song[: 12 * 44100] + np.float32(0.01)
    found = remixer.separate(remixer.Audio(song, 44100), separator="scnet", weights=path)
    mean, spread = song.mean(axis=1).mean(), song.mean(axis=1).std()
    for where, expected in chunk_by_chunk(torch, model, (song - mean) / spread, 485100):
        for name in ("drums", "bass", "vocals"):
            stem = expected[model.sources.index(name)].T * spread + mean
            assert clip_sdr(stem, found[name].samples[where]) > 60


def test_stems_come_in_the_graphs_order_and_sum_to_the_song(graphs, tmp_path):
    graphs.write_scnet(tmp_path / "scnet-large.int8.onnx")
    song = NOISE - NOISE.mean()
    found = remixer.separate(remixer.Audio(song, 44100), separator="scnet", weights=tmp_path)
    assert list(found) == ["vocals", "drums", "bass", "other"]
    for stem, factor in zip(found.values(), (0.4, 0.1, 0.2, 0.3), strict=True):
        assert clip_sdr(factor * song, stem.samples) > 90


@pytest.mark.parametrize(
    ("samples", "channels", "rate_hz"), [(1, 2, 44100), (9000, 1, 8000), (30000, 2, 96000)]
)
def test_any_shape_of_song(graphs, estimate, tmp_path, samples, channels, rate_hz):
    separator = remixer.load_separator("roformer", weights=graphs.write_roformer(tmp_path / "a"))
    tone = np.sin(np.arange(1, samples + 1) * 2000 / rate_hz) * np.hanning(samples)
    song = np.outer(tone, [1, -0.5][:channels]).astype(np.float32)
    assert clip_sdr(song / 2, estimate(separator, song, rate_hz=rate_hz)) > 60


@pytest.mark.parametrize(
    ("name", "write", "cause"),
    [
        ("scnet", lambda g, p: g.write_roformer(p), r"inputs are spec_real .* must be mix_spec"),
        ("roformer", lambda g, p: g.write_roformer(p, frames=800), r"800\].* must be .*801\]"),
        (
            "roformer",
            lambda g, p: g.write_roformer(p, metadata={"stft_hop_length": "512"}),
            "states stft_hop_length 512, but must have 441",
        ),
        (
            "scnet",
            lambda g, p: g.write_graph(
                p, [("mix_spec", [1, 4, 2049, 476], "stems_spec", [1, 4, 2049, 476])], 1
            ),
            r"outputs are stems_spec \[1, 4, .* must be stems_spec \[1, 16, ",
        ),
        ("roformer", lambda g, p: p.write_text("<html>"), "not an ONNX model"),
        ("roformer", lambda g, p: p.mkdir(), "holds no melband_roformer_kim_fp32.onnx"),
    ],
)
def test_a_graph_is_checked_against_its_row_each_time(graphs, tmp_path, name, write, cause):
    write(graphs, path := tmp_path / "wrong.onnx")
    for _ in range(2):
        with pytest.raises(remixer.InputError, match=rf"wrong\.onnx: .*{cause}"):
            remixer.load_separator(name, weights=path)


def test_a_copy_that_is_not_the_published_file_is_noted(graphs, tmp_path, caplog):
    separator = remixer.load_separator("roformer", weights=graphs.write_roformer(tmp_path / "a"))
    assert "is not its published file" in caplog.text
    assert separator.licence != "MIT"


class TestDevices:
    """No GPU is at hand, so the runtime is made to claim one."""

    @pytest.fixture
    def asked(self, monkeypatch):
        asked, real = [], onnxruntime.InferenceSession
        providers = ["CoreMLExecutionProvider", "CUDAExecutionProvider", "CPUExecutionProvider"]
        monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: providers)
        monkeypatch.setattr(onnxruntime, "preload_dlls", lambda: print("chatter"), raising=False)

        def session(path, options, providers):
            asked.append(providers[0])
            return real(path, options, providers=["CPUExecutionProvider"])

        monkeypatch.setattr(onnxruntime, "InferenceSession", session)
        return asked

    @pytest.fixture
    def model(self, graphs, tmp_path):
        return graphs.write_mdx(tmp_path / "a.onnx")

    def test_a_gpu_is_tried_and_the_cpu_takes_over(self, model, asked, caplog, capsys):
        remixer.load_separator(model)
        assert asked == [("CUDAExecutionProvider", {"device_id": 0}), "CPUExecutionProvider"]
        assert caplog.record_tuples[0][1] == logging.WARNING
        assert "runs on the CPU" in caplog.text
        assert not capsys.readouterr().out

    def test_a_device_asked_for_is_not_replaced(self, model, asked):
        remixer.load_separator(model, device="cpu")
        assert asked == ["CPUExecutionProvider"]
        with pytest.raises(remixer.InputError, match="cannot run on --device cuda:1"):
            remixer.load_separator(model, device="cuda:1")
        assert asked[1] == ("CUDAExecutionProvider", {"device_id": 1})

    @pytest.mark.parametrize("device", ["directml", "tpu", "cuda:x"])
    def test_a_device_that_is_not_there_is_wrong_usage(self, model, asked, device):
        with pytest.raises(remixer.UsageError, match=device):
            remixer.load_separator(model, device=device)


def test_a_session_takes_only_a_workers_share_of_the_cores(graphs, tmp_path, monkeypatch):
    from remixer.separators.devices import Device
    from remixer.separators.published.onnx_session import open_session

    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", "2")  # As `bench -j 4` sets it.
    session = open_session(graphs.write_mdx(tmp_path / "a.onnx"), Device("cpu"))
    assert session.get_session_options().intra_op_num_threads == 2

"""The one adapter for ONNX graphs from spectrogram to spectrogram. A model is a row of `models`."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from remixer.core.audio import Samples
from remixer.core.blocks import pad_to
from remixer.core.errors import InputError
from remixer.dsp.stft import Real, frame_spectra, hann, istft
from remixer.separators.devices import Device
from remixer.separators.protocol import Separator
from remixer.separators.published import uvr
from remixer.separators.published.cache import sha256_of
from remixer.separators.published.loading import Options, opened_when_needed
from remixer.separators.published.models import MODELS, RATE_HZ, SpectrogramModel
from remixer.separators.published.separator import PublishedSeparator

logger = logging.getLogger(__name__)


def load(spec: str, weights: Path | None, options: Options) -> Separator:
    """Load a model of `MODELS` by name, or an ONNX file whose settings `weights` may name."""
    if spec in MODELS:
        path, model = _named(spec, weights, options)
    else:
        path = Path(spec)
        model = uvr.find_model(path, weights) or _by_checksum(path, options)
    identity = f"{sha256_of(path, options.cache)} {model}"
    network = opened_when_needed(lambda: _Graph(path, model, options.device), identity, options)
    if spec in MODELS and not model.file:
        logger.warning("%s: fits %s, but is not its published file (by SHA-256)", path, spec)
    return PublishedSeparator(
        name=spec,
        stems=model.outputs.stems,
        licence=model.licence,
        network=network,
        model=identity,
        cache=options.cache,
        model_rate_hz=RATE_HZ,
        chunk_samples=model.chunk_samples,
        overlap_samples=model.overlap_samples,
        left_over=model.outputs.left_over,
        standardised=model.standardised,
    )


def _named(name: str, weights: Path | None, options: Options) -> tuple[Path, SpectrogramModel]:
    model = MODELS[name]
    assert model.file
    if weights is None:
        from remixer.separators.published.download import fetch

        if options.device.kind not in ("auto", "cpu"):  # Refused now, not after the download.
            from remixer.separators.published.onnx_session import gpu_provider

            gpu_provider(options.device)
        return fetch(name, model.file, model.licence, options.cache, options.progress), model
    path = weights / model.file.name if weights.is_dir() else weights
    if not path.is_file():
        raise InputError(weights, f"holds no {model.file.name} for {name}")
    if sha256_of(path, options.cache) == model.file.sha256:
        return path, model
    return path, replace(model, licence="its trainer's", file=None)


def _by_checksum(path: Path, options: Options) -> SpectrogramModel:
    """A copy of a named model's file is that model. For any other, say what is missing."""
    from remixer.separators.published.onnx_session import open_session

    digest = sha256_of(path, options.cache)
    for model in MODELS.values():
        if model.file and model.file.sha256 == digest:
            return model
    inputs = open_session(path, Device("cpu")).get_inputs()
    for name, model in MODELS.items():
        if {each.name for each in inputs} == set(model.input_names):
            advice = f"if it has {name}'s settings, use --separator {name} --weights with it"
            raise InputError(
                path, f"is not the published {name}, though it has its inputs: {advice}"
            )
    if len(inputs) == 1 and len(inputs[0].shape) == 4:
        raise uvr.unknown(path, inputs[0].shape)
    raise InputError(path, "an ONNX model, but neither made by remix's training nor an MDX-Net")


class _Graph:
    """A graph that has been checked against its row, with the transforms on either side."""

    def __init__(self, path: Path, model: SpectrogramModel, device: Device) -> None:
        from remixer.separators.published.onnx_session import open_session  # Slow to import.

        self._path, self._model = path, model
        self._window = hann(model.fft_size) if model.window == "hann" else np.ones(model.fft_size)
        self._session = open_session(path, device)
        self._check("inputs", self._session.get_inputs(), model.input_names, model.input_shape)
        self._outputs = model.output_names or [self._session.get_outputs()[0].name]
        self._check("outputs", self._session.get_outputs(), self._outputs, model.output_shape)
        if not model.file:  # A checksum has vouched for the published one.
            self._check_stated_stft()

    def __call__(self, chunk: Samples, _: Sequence[str]) -> Mapping[str, Samples]:
        from remixer.separators.published.onnx_session import run

        model = self._model
        inputs = dict(zip(model.input_names, self._analysed(chunk), strict=True))
        outputs = run(self._session, self._outputs, inputs, self._path)
        if outputs[0].shape != model.output_shape:  # A graph need not declare its sizes.
            shapes = f"{list(outputs[0].shape)}, where {list(model.output_shape)} is expected"
            raise InputError(self._path, f"gave an output shaped {shapes}")
        if model.has_planes:
            parts = outputs[0].reshape(-1, 2, 2, model.bins, model.frames)
            real, imaginary = parts[:, :, 0], parts[:, :, 1]
        else:
            real, imaginary = (output[0] for output in outputs)
        stems = [self._synthesised(*stem, len(chunk)) for stem in zip(real, imaginary, strict=True)]
        return model.outputs.named(chunk, stems)

    def _analysed(self, chunk: Samples) -> list[Real]:
        model, half = self._model, self._model.fft_size // 2
        padded = pad_to(chunk, (model.frames - 1) * model.hop).T
        reflected = np.pad(padded, ((0, 0), (half, half)), mode="reflect")
        spectra = frame_spectra(reflected, self._window * model.scale, model.hop)
        spectra = spectra[..., : model.bins].swapaxes(1, 2)  # (channels, bins, frames)
        spectra[:, : model.silenced_bins] = 0
        parts = [spectra.real, spectra.imag]
        if model.has_planes:
            parts = [np.stack(parts, axis=1)]
        return [np.ascontiguousarray(part).reshape(model.input_shape) for part in parts]

    def _synthesised(self, real: Real, imaginary: Real, length: int) -> Samples:
        model = self._model
        spectra = np.zeros((2, model.frames, model.fft_size // 2 + 1), np.complex64)
        spectra.real[..., : model.bins] = real.swapaxes(1, 2)
        spectra.imag[..., : model.bins] = imaginary.swapaxes(1, 2)
        stem = istft(
            spectra, size=model.fft_size, hop=model.hop, length=length, window=self._window
        )
        return np.asarray(stem.T * (model.gain / model.scale), np.float32)

    def _check(
        self, side: str, tensors: Sequence[Any], names: Sequence[str], shape: tuple[int, ...]
    ) -> None:
        def fits(tensor: Any) -> bool:
            sizes = tensor.shape or shape  # Sizes may be left open, singly or all together.
            return len(sizes) == len(shape) and all(
                not isinstance(size, int) or size == wanted
                for size, wanted in zip(sizes, shape, strict=True)
            )

        if {each.name for each in tensors} != set(names) or not all(map(fits, tensors)):
            has = ", ".join(f"{each.name} {each.shape}" for each in tensors)
            wanted = ", ".join(f"{name} {list(shape)}" for name in names)
            raise InputError(self._path, f"its {side} are {has}, but must be {wanted}")
        if other := next((each for each in tensors if each.type != "tensor(float)"), None):
            raise InputError(self._path, f"its {other.name} is a {other.type}, but must be float32")

    def _check_stated_stft(self) -> None:
        """Shapes do not show a hop or a window, but unblend's exports state theirs."""
        model, stated = self._model, self._session.get_modelmeta().custom_metadata_map
        expected = {
            "sample_rate": str(RATE_HZ),
            "stft_n_fft": str(model.fft_size),
            "stft_hop_length": str(model.hop),
            "stft_normalized": str(model.scale != 1).lower(),
            "stft_window": "hann" if model.window == "hann" else "none",
        }
        for key, value in expected.items():
            if stated.get(key, value) != value:
                raise InputError(self._path, f"states {key} {stated[key]}, but must have {value}")

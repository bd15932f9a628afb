"""What the models that run on torch share: a device, and the step from arrays to tensors."""

import hashlib
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import torch

from remixer.core.audio import Samples
from remixer.core.blocks import pad_to
from remixer.core.errors import RemixError, UsageError
from remixer.separators.devices import Device
from remixer.separators.published.separator import Network

_SHORTEST_CHUNK = 4096  # An STFT that reflects at the edges needs more than half a frame.

TorchNetwork = Callable[[torch.Tensor, Sequence[str]], Mapping[str, torch.Tensor]]
"""A mix shaped (1, 2, samples) and the stems wanted in; at least those out, (2, samples) each."""


def torch_device(asked: Device) -> torch.device:
    """The device asked for; for `auto`, NVIDIA's or AMD's GPU, or else Apple's, or the CPU."""
    usable = {
        "cuda": torch.cuda.is_available() and asked.index < torch.cuda.device_count(),
        "mps": torch.backends.mps.is_available(),
        "cpu": asked.kind != "gpu",
    }
    for kind, is_usable in usable.items():
        if is_usable and asked.kind in (kind, "auto", "gpu"):
            return torch.device(kind, asked.index) if kind == "cuda" else torch.device(kind)
    raise UsageError(f"--device {asked}: the installed torch finds no such device")


def on_arrays(
    name: str, network: TorchNetwork, device: torch.device, shortest: int = _SHORTEST_CHUNK
) -> Network:
    """Give a network its chunks as tensors, padded with zeros to at least `shortest` samples."""

    def run(chunk: Samples, stems: Sequence[str]) -> dict[str, Samples]:
        padded = np.ascontiguousarray(pad_to(chunk, max(len(chunk), shortest)).T)
        try:
            with torch.inference_mode():
                found = network(torch.from_numpy(padded)[None].to(device), stems)
        except torch.cuda.OutOfMemoryError as error:
            cause = "the GPU is out of memory; --device cpu runs it on the CPU"
            raise RemixError(f"{name}: {cause}") from error
        # Some architectures give only whole hops.
        return {stem: pad_to(found[stem].T.cpu().numpy(), len(chunk)) for stem in stems}

    return run


def weights_digest(model: torch.nn.Module) -> str:
    """What tells two sets of weights apart, whichever files they came from."""
    digest = hashlib.sha256()
    for tensor in model.state_dict().values():
        digest.update(tensor.cpu().numpy().tobytes())
    return digest.hexdigest()

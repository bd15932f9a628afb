"""What the published separators share: torch, a device, and work in chunks."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch

from remixer.core.audio import Samples
from remixer.core.errors import InputError, RemixError, UsageError
from remixer.separators.catalogue import list_separators
from remixer.separators.chunked import separate_in_chunks
from remixer.separators.devices import Device

_SHORTEST_CHUNK = 4096  # An STFT that reflects at the edges needs more than half a frame.

Network = Callable[[torch.Tensor, Sequence[str]], Mapping[str, torch.Tensor]]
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


@dataclass(frozen=True)
class TorchSeparator:
    """A network on a device, as a `Separator`."""

    name: str
    stems: tuple[str, ...]
    network: Network
    device: torch.device
    model_rate_hz: int
    chunk_samples: int
    overlap_samples: int

    @property
    def licence(self) -> str:
        return next(info.licence for info in list_separators() if info.name == self.name)

    def separate(
        self, blocks: Iterable[Samples], rate_hz: int, stems: Sequence[str]
    ) -> Iterator[dict[str, Samples]]:
        return separate_in_chunks(
            blocks,
            rate_hz,
            lambda chunk: self._separate_chunk(chunk, stems),
            model_rate_hz=self.model_rate_hz,
            chunk_samples=self.chunk_samples,
            overlap_samples=self.overlap_samples,
        )

    def _separate_chunk(self, chunk: Samples, stems: Sequence[str]) -> dict[str, Samples]:
        if not chunk.any():  # A network's biases would make something of nothing.
            return {stem: np.zeros_like(chunk) for stem in stems}
        padded = np.pad(chunk.T, ((0, 0), (0, max(_SHORTEST_CHUNK - len(chunk), 0))))
        try:
            with torch.inference_mode():
                found = self.network(torch.from_numpy(padded)[None].to(self.device), stems)
        except torch.cuda.OutOfMemoryError as error:
            cause = "the GPU is out of memory; --device cpu runs it on the CPU"
            raise RemixError(f"{self.name}: {cause}") from error
        return {stem: found[stem][:, : len(chunk)].T.cpu().numpy() for stem in stems}


@contextmanager
def loading(name: str, weights: Path | None) -> Iterator[None]:
    """Make one line of the many kinds of error that fetching or reading weights can raise."""
    try:
        yield
    except RemixError:
        raise
    except Exception as error:
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0][:160]
        if weights is None:
            advice = "--weights DIR names a local copy"
            raise InputError(name, f"its weights cannot be fetched ({cause}); {advice}") from error
        raise InputError(weights, f"does not hold usable weights for {name}: {cause}") from error

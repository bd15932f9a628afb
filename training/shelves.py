"""Recent tracks, kept on the training device for more mixes: making one costs more than mixing."""

from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np
import torch
from scipy.ndimage import uniform_filter1d
from torch import Tensor
from torch.utils.data import DataLoader, IterableDataset, get_worker_info

from remixer.separators.features import Planes, Spectra
from training import effects
from training.library import Library
from training.tracks import Source

_TUNED_BINS = slice(14, 190)  # 150 Hz to 2 kHz.
_CANDIDATES = 6
_BATCHES_KEPT = 32

Track = tuple[str, Tensor, Tensor]
"""Its kind, its spectra as pairs of half-precision numbers, and its partials."""


class Shelf:
    """The latest tracks of one kind. Taking some never waits for the device."""

    def __init__(self, size: int, spectra: Tensor, partials: Tensor, device: str) -> None:
        self._spectra = torch.empty((size, *spectra.shape), dtype=spectra.dtype, device=device)
        self._partials = torch.empty((size, *partials.shape), device=device)
        self._added, self._filled = 0, torch.zeros((), device=device)

    def add(self, spectra: Tensor, partials: Tensor) -> None:
        place = self._added % len(self._spectra)
        self._spectra[place].copy_(spectra, non_blocking=True)
        self._partials[place].copy_(partials, non_blocking=True)
        self._added += 1
        self._filled.fill_(min(self._added, len(self._spectra)))

    def pick(self, *shape: int) -> Tensor:
        """The places of random tracks."""
        return (torch.rand(shape, device=self._filled.device) * (self._filled - 1e-3)).long()

    def pick_in_tune(self, other: "Shelf", places: Tensor) -> Tensor:
        """For each of another shelf's tracks, one of those that share most partials with it."""
        picks = self.pick(len(places), _CANDIDATES)
        shared = (self._partials[picks] * other._partials[places][:, None]).sum(2)
        return picks.gather(1, shared.argmax(1, keepdim=True))[:, 0]

    def __getitem__(self, places: Tensor) -> Tensor:
        """Complex (tracks, channels, frames, bins)."""
        return torch.view_as_complex(self._spectra.index_select(0, places).float())


class _Tracks(IterableDataset[Track]):
    def __init__(
        self, sources: Mapping[str, Source], library: Library, length: int, seed: list[int]
    ) -> None:
        self.sources, self.library, self.length, self.seed = sources, library, length, seed

    def __iter__(self) -> Iterator[Track]:
        worker = get_worker_info()
        rng = np.random.default_rng([*self.seed, worker.id if worker else 0])
        shares = np.array([source.per_mix for source in self.sources.values()])
        while True:
            kind = list(self.sources)[rng.choice(len(shares), p=shares / shares.sum())]
            spectra = self.sources[kind].make(rng, self.library, self.length)
            pairs = torch.view_as_real(torch.from_numpy(spectra)).half()
            yield kind, pairs, torch.from_numpy(_partials(spectra))


def _partials(spectra: Spectra) -> Planes:
    magnitudes = np.sqrt(effects.mean_power(spectra[..., _TUNED_BINS]))
    peaks = magnitudes - uniform_filter1d(magnitudes, 11)
    return np.asarray(peaks / (np.linalg.norm(peaks) + 1e-9), dtype=np.float32)


class Stock:
    """A shelf for each source that the library can supply, and the workers that refill them."""

    def __init__(
        self,
        sources: Mapping[str, Source],
        library: Library,
        length: int,
        seed: list[int],
        *,
        batch_size: int,
        device: str,
        workers: int,
    ) -> None:
        self._sources = {
            kind: source
            for kind, source in sources.items()
            if source.needs is None or library.recordings(source.needs)
        }
        loader = DataLoader(
            _Tracks(self._sources, library, length, seed),
            batch_size=None,
            num_workers=workers,
            prefetch_factor=8 if workers else None,
            pin_memory=torch.device(device).type == "cuda",
        )
        self._tracks: Iterator[Track] = iter(loader)
        self._kept, self._device, self._owed = _BATCHES_KEPT * batch_size, device, 0.0
        self.shelves: dict[str, Shelf] = {}
        while len(self.shelves) < len(self._sources):
            self.refill(1)

    def refill(self, mixes: float) -> None:
        """Add as many new tracks as this many mixes would use up."""
        self._owed += mixes * sum(source.per_mix for source in self._sources.values())
        count, self._owed = divmod(self._owed, 1)
        for kind, spectra, partials in islice(self._tracks, int(count)):
            if kind not in self.shelves:
                size = round(self._kept * self._sources[kind].per_mix)
                self.shelves[kind] = Shelf(size, spectra, partials, self._device)
            self.shelves[kind].add(spectra, partials)

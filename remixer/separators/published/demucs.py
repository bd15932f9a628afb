"""Hybrid Transformer Demucs (Rouard, Massa and Défossez 2023), through its own package."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch
from demucs import apply, hf, pretrained, repo

from remixer.core.errors import InputError
from remixer.separators.catalogue import licence_of
from remixer.separators.protocol import Separator
from remixer.separators.published.loading import Options, reading_weights
from remixer.separators.published.plain_yaml import read_yaml
from remixer.separators.published.separator import PublishedSeparator
from remixer.separators.published.torch_model import on_arrays, torch_device, weights_digest


def load(spec: str, weights: Path | None, options: Options) -> Separator:
    """Load `htdemucs` or `htdemucs_ft`, from a folder or by download."""
    device = torch_device(options.device)
    with reading_weights(spec, weights):
        bag = pretrained.get_model(spec) if weights is None else _from_folder(spec, weights)
        bag.eval().to(device)

    def network(mix: torch.Tensor, stems: Sequence[str]) -> dict[str, torch.Tensor]:
        mean, spread = mix.mean(), mix.mean(dim=1).std() + 1e-8
        found = _run_bag(bag, (mix - mean) / spread, [bag.sources.index(stem) for stem in stems])
        return dict(zip(stems, found * spread + mean, strict=True))

    # A chunk is what the network was trained on, and the overlap is Demucs's own default.
    chunk = int(min(model.segment for model in bag.models) * bag.samplerate)
    return PublishedSeparator(
        name=spec,
        stems=tuple(bag.sources),
        licence=licence_of(spec),
        network=on_arrays(spec, network, device),
        model=f"{spec} {weights_digest(bag)} {bag.weights}",
        cache=options.cache,
        model_rate_hz=bag.samplerate,
        chunk_samples=chunk,
        overlap_samples=chunk // 4,
        gives_all=len(bag.models) == 1,
    )


def _run_bag(bag: Any, mix: torch.Tensor, wanted: list[int]) -> torch.Tensor:
    """The weighted mean of a bag's models, skipping those that add nothing to what is wanted.

    `htdemucs_ft` has a model for each stem, so vocals alone cost a quarter. There are no random
    shifts, so a song gives the same stems twice.
    """
    weights = torch.tensor(bag.weights, dtype=mix.dtype, device=mix.device)[:, wanted]
    total = mix.new_zeros((len(wanted), *mix.shape[1:]))
    for model, shares in zip(bag.models, weights / weights.sum(dim=0), strict=True):
        if shares.any():
            stems = apply.apply_model(model, mix, shifts=0, split=False)[0, wanted]
            total += shares[:, None, None] * stems
    return total


def _from_folder(spec: str, folder: Path) -> Any:
    """Read a copy of the model's hub repository, or of the older `.th` downloads."""
    if not folder.is_dir():
        raise InputError(folder, f"is a file: name the folder that holds the weights of {spec}")
    listing = folder / f"{spec}.yaml"
    bag = read_yaml(listing if listing.exists() else pretrained.REMOTE_ROOT / listing.name)
    pickles = repo.LocalRepo(folder)
    models = []
    for signature in bag["models"]:
        if (tensors := folder / f"{signature}.safetensors").exists():
            models.append(hf.load_safetensors_model(tensors))
        elif pickles.has_model(signature):
            models.append(pickles.get_model(signature))
        else:
            raise InputError(
                folder, f"has no {signature}.safetensors or {signature}*.th for {spec}"
            )
    return apply.BagOfModels(models, bag.get("weights"), bag.get("segment"))

"""Open-Unmix (Stöter, Uhlich, Liutkus and Mitsufuji 2019), through its own package."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import torch

from remixer.core.errors import InputError, RemixError
from remixer.io.stem_names import STEMS
from remixer.separators.catalogue import licence_of
from remixer.separators.protocol import Separator
from remixer.separators.published.inventory import OPEN_UNMIX_FILES
from remixer.separators.published.loading import Options, reading_weights
from remixer.separators.published.separator import PublishedSeparator
from remixer.separators.published.torch_model import on_arrays, torch_device, weights_digest

_RATE_HZ = 44100
_HOP = 1024
# Whole frames, so that chunks see the frames that the whole song would. About 28 s and 2 s.
_CHUNK_SAMPLES = 1199 * _HOP
_OVERLAP_SAMPLES = 86 * _HOP


def load(spec: str, weights: Path | None, options: Options) -> Separator:
    """Load `umxhq` or `umxl`, from a folder with `vocals*.pth` and so on, or by download."""
    try:
        import openunmix
    except (ImportError, OSError) as error:
        advice = "install the torchaudio that was built for your torch"
        raise RemixError(f"{spec}: openunmix cannot be imported ({error}): {advice}") from error

    device = torch_device(options.device)
    with reading_weights(spec, weights):
        model = getattr(openunmix, spec)() if weights is None else _from_folder(spec, weights)
        model.freeze()
        model.to(device)

    def network(mix: torch.Tensor, _: Sequence[str]) -> dict[str, torch.Tensor]:
        # All four networks run whatever is asked for: the Wiener filter needs them.
        return dict(zip(model.target_models, model(mix)[0], strict=True))

    return PublishedSeparator(
        name=spec,
        stems=STEMS,
        licence=licence_of(spec),
        network=on_arrays(spec, network, device),
        model=f"{spec} {weights_digest(model)}",
        cache=options.cache,
        model_rate_hz=_RATE_HZ,
        chunk_samples=_CHUNK_SAMPLES,
        overlap_samples=_OVERLAP_SAMPLES,
        left_over="other",
    )


def _from_folder(spec: str, folder: Path) -> Any:
    """The package's own loader wants JSON files that its downloads lack; shapes say as much."""
    from openunmix import model

    networks = {}
    for stem in STEMS:
        state = torch.load(_weights_file(spec, folder, stem), "cpu", weights_only=True)
        networks[stem] = model.OpenUnmix(
            nb_bins=2049,
            hidden_size=len(state["fc1.weight"]),
            max_bin=len(state["input_mean"]),
        )
        # Not strict, because the published files also hold buffers of an older STFT.
        if missing := networks[stem].load_state_dict(state, strict=False).missing_keys:
            raise InputError(folder, f"the weights for {stem} lack {missing[0]}")
    return model.Separator(networks, niter=1, n_hop=_HOP, sample_rate=float(_RATE_HZ))


def _weights_file(spec: str, folder: Path, stem: str) -> Path:
    others = tuple(end for name, ends in OPEN_UNMIX_FILES.items() if name != spec for end in ends)
    found = [path for path in folder.glob(f"{stem}*.pth") if not path.stem.endswith(others)]
    if len(found) != 1:
        raise InputError(folder, f"must hold one {stem}*.pth for {spec}, but has {len(found)}")
    return found[0]

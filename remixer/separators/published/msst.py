"""MSST's checkpoints, on the architectures of `pymss-core`. Only tensors are read from one."""

import pickle
import re
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from remixer.core.audio import Samples
from remixer.core.errors import InputError
from remixer.io.text import write_text
from remixer.separators.devices import Device
from remixer.separators.protocol import Separator
from remixer.separators.published.cache import sha256_of
from remixer.separators.published.loading import Options, first_line, opened_when_needed
from remixer.separators.published.msst_config import Config, find_config, read_config
from remixer.separators.published.msst_stems import outputs_of
from remixer.separators.published.naming import Outputs
from remixer.separators.published.separator import Network, PublishedSeparator

if TYPE_CHECKING:  # torch takes seconds to import, and cached stems do without it.
    import torch

_ARCHITECTURES = ("bs_roformer", "mel_band_roformer", "scnet", "mdx23c", "bandit", "bandit_v2")
_WRAPPERS = ("model.", "module.")
_MASK_LAYER = re.compile(r"mask_estimators\.0\.to_freqs\.0\.0\.\d+\.weight")


def load(spec: str, weights: Path | None, options: Options) -> Separator:
    """Load a checkpoint. `weights` may name its YAML."""
    path = Path(spec)
    config = read_config(weights or find_config(path))
    sha256 = sha256_of(path, options.cache)
    outputs = outputs_of(path, sha256, config)
    identity = f"{sha256} {config.text} {outputs}"
    return PublishedSeparator(
        name=spec,
        stems=outputs.stems,
        licence="its trainer's",
        network=opened_when_needed(
            lambda: _open(path, config, outputs, options.device), identity, options
        ),
        model=identity,
        cache=options.cache,
        model_rate_hz=config.rate_hz,
        chunk_samples=config.chunk_samples,
        overlap_samples=config.chunk_samples // 4,
        left_over=outputs.left_over,
        standardised=config.standardised,
    )


def _open(path: Path, config: Config, outputs: Outputs, asked: Device) -> Network:
    import torch

    from remixer.separators.published.torch_model import on_arrays, torch_device

    device = torch_device(asked)
    state = _tensors(path)
    model = _architecture(config, state)
    if misfit := _misfit(model.state_dict(), state):
        raise InputError(path, f"does not fit {config.path.name}: {misfit}")
    model.load_state_dict(state)
    model.eval().to(device)
    level = _level_as_in_msst(model)

    def network(mix: torch.Tensor, _: Sequence[str]) -> dict[str, torch.Tensor]:
        batch = mix.transpose(0, 1) if config.is_mono else mix
        try:
            with warnings.catch_warnings(action="ignore"):  # About SCNet's lack of a window.
                found = model(batch * level) / level
        except torch.cuda.OutOfMemoryError:
            raise
        except (RuntimeError, AssertionError) as error:
            raise InputError(path, f"fails with {config.path.name}: {first_line(error)}") from error
        found = found.reshape(len(batch), -1, batch.shape[1], found.shape[-1])
        found = found[:, :, 0].transpose(0, 1) if config.is_mono else found[0]
        if config.target and len(found) == len(config.instruments):
            found = found[config.instruments.index(config.target)][None]
        if len(found) != len(outputs.names):
            cause = f"names {len(outputs.names)} stems, but the model gives {len(found)}"
            raise InputError(config.path, cause)
        return dict(zip(outputs.names, found, strict=True))

    run = on_arrays(path.name, network, device, config.chunk_samples)

    def named(chunk: Samples, _: Sequence[str]) -> Mapping[str, Samples]:
        return outputs.named(chunk, list(run(chunk, outputs.names).values()))

    return named


def _tensors(path: Path) -> dict[str, "torch.Tensor"]:
    import torch
    from pymss_core import unwrap_state_dict

    try:
        with warnings.catch_warnings(action="ignore"):
            state = unwrap_state_dict(torch.load(path, "cpu", weights_only=True))
    except MemoryError:
        raise
    except Exception as error:  # A damaged file can fail in any way.
        if isinstance(error, pickle.UnpicklingError) and "GLOBAL" in str(error):
            cause = "holds Python objects as well as weights, and loading those could run code"
            raise InputError(path, cause) from error
        raise InputError(path, "not a checkpoint, or a damaged one") from error
    state = _network_alone(state) if isinstance(state, dict) else {}
    if not state or not all(map(torch.is_tensor, state.values())):
        raise InputError(path, "holds no table of weights")
    return state


def _network_alone(saved: Mapping[Any, Any]) -> dict[str, Any]:
    """Unwrap a network from what trained it, which may have saved its loss and more beside it."""
    # `torch.compile` leaves its mark wherever the compiled part lies.
    state = {str(key).replace("_orig_mod.", ""): value for key, value in saved.items()}
    while wrapper := next((w for w in _WRAPPERS for key in state if key.startswith(w)), None):
        state = {k.removeprefix(wrapper): v for k, v in state.items() if k.startswith(wrapper)}
    return state


def _architecture(config: Config, state: Mapping[str, Any]) -> Any:
    import pymss_core

    with tempfile.TemporaryDirectory(prefix="remix-") as folder:
        # pymss-core's own loader would resolve Python names, so it sees only the checked copy.
        write_text(checked := Path(folder, "config.yaml"), config.text)
        content = pymss_core.load_config(checked)
        try:
            kind = pymss_core.detect_model_type(content)
        except pymss_core.ModelTypeDetectionError:
            kind = None
        if kind not in _ARCHITECTURES:
            cause = f"is for {kind or 'an unknown architecture'}: its model_type must be one of"
            raise InputError(config.path, f"{cause} {', '.join(_ARCHITECTURES)}")
        try:
            settings = _as_in_msst(kind, content.get("model", {}), state)
            return pymss_core.get_model_from_config(kind, checked, settings)[0]
        except MemoryError:
            raise
        except Exception as error:  # Any setting may be missing or wrong.
            cause = f"does not describe a {kind} that pymss-core can build"
            raise InputError(config.path, f"{cause}: {first_line(error)}") from error


def _as_in_msst(kind: str, stated: Mapping[str, Any], state: Mapping[str, Any]) -> dict[str, Any]:
    """Settings whose defaults in pymss-core are not those that the checkpoint was trained with."""
    if kind == "bs_roformer":
        return {"zero_dc": stated.get("zero_dc", True)}
    if kind == "mel_band_roformer":
        layers = sum(bool(_MASK_LAYER.fullmatch(key)) for key in state)
        return {"mlp_hidden_layers": max(layers - 1, 0), "match_input_audio_length": True}
    return {}


def _level_as_in_msst(model: Any) -> float:
    """MSST's Bandit scales its STFT by the window's norm, but pymss-core's by its length."""
    stft: Any = getattr(model, "stft", None)
    if not getattr(stft, "normalized", False):
        return 1.0
    return float((stft.n_fft / stft.window.square().sum()).sqrt())


def _misfit(expected: Mapping[str, Any], state: Mapping[str, Any]) -> str | None:
    for key, tensor in expected.items():
        if key not in state:
            return f"it lacks {key}"
        if state[key].shape != tensor.shape:
            return f"its {key} is {list(state[key].shape)}, not {list(tensor.shape)}"
    return next((f"it also has {key}" for key in state if key not in expected), None)

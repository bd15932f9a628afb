"""Turns an exported `.onnx` file back into a network that can be trained, and can be larger."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import onnx
import torch
from torch import Tensor

from remixer.separators.features import SHARPENING
from remixer.separators.network import Network
from training.network import MaskNetwork

Weights = dict[str, Tensor]

_TRANSPOSED = ("up.", "low_end.from_trunk.")  # These convolutions have their inputs first.


def restored(
    path: Path,
    stems: Sequence[str],
    widths: Sequence[int] = (0, 0, 0, 0),
    depth: int = 0,
    *,
    low_end: bool = False,
) -> MaskNetwork:
    """A network that gives the file's stems, grown to at least `widths`, `depth` and `low_end`.

    The bottleneck keeps its width. For other stems than the file's, the last layers start afresh.

    Raises:
        InputError: The file is not a network made by this training.
    """
    own_stems = Network(path).stems
    weights = _weights(onnx.load_from_string(path.read_bytes()))
    if own_stems != tuple(stems):
        weights = {n: w for n, w in weights.items() if not n.startswith(("leave", "low_end"))}
    own = [len(weights[f"places.{level}"]) for level in range(len(widths))]
    own_depth = sum(name.endswith("project.bias") for name in weights)
    network = MaskNetwork(
        len(stems),
        [*map(max, own[:-1], widths), own[-1]],
        max(depth, own_depth),
        low_end=low_end or "low_end.leave.bias" in weights,
    )
    state = network.state_dict()
    for name, old in weights.items():
        new = state[name]
        if name.startswith(_TRANSPOSED) and new.ndim > 1:
            new, old = new.transpose(0, 1), old.transpose(0, 1)
        new[: len(old)] = 0  # The old channels do not listen to the new ones yet.
        new[tuple(map(slice, old.shape))] = old
    return network.eval()


def _weights(model: Any) -> Weights:
    """The graph's constants under torch's names, and in its order of axes and gates."""
    weights: Weights = {}
    for kind, module, (first, *rest) in _layers(model.graph):
        match kind:
            case "Add" if not module:
                weights[f"places.{sum(name.startswith('places') for name in weights)}"] = first[0]
            case "Add":
                weights[f"{module}.bias"] = first
            case "MatMul":
                weights[f"{module}.weight"] = first.T
            case "Conv" | "ConvTranspose" | "LayerNormalization":
                weights[f"{module}.weight"] = first
                weights.update({f"{module}.bias": bias for bias in rest})
            case "BatchNormalization":  # Only in older files, after a transposed convolution.
                (bias, mean, variance), before = rest, module.removesuffix("1") + "0"
                scale = first / (variance + 1e-5).sqrt()
                weights[f"{before}.weight"] *= scale[:, None, None]
                weights[f"{before}.bias"] = bias - mean * scale
            case "GRU":
                weights.update(_gru_weights(module, first, *rest[:2]))
    if not any(entry.key == "remix_masks" for entry in model.metadata_props):
        steepness, shift = SHARPENING
        weights["leave.weight"] /= steepness
        weights["leave.bias"] = (weights["leave.bias"] - shift) / steepness
    return weights


def _layers(graph: Any) -> Iterator[tuple[str, str, list[Tensor]]]:
    """Each node that has weights: its operator, the module that it was traced from, and those."""
    constants = {one.name: onnx.numpy_helper.to_array(one) for one in graph.initializer}
    for node in graph.node:
        found = [constants[name] for name in node.input if name in constants]
        if found and node.op_type == "Identity":  # Equal weights are stored once.
            constants[node.output[0]] = found[0]
        elif found:
            # "/encode.0/local/local.0/Conv" is the module "encode.0.local.0".
            scopes = re.sub(r"/([^/]+)(?=/\1\.)", "", node.name).split("/")[1:-1]
            yield node.op_type, ".".join(scopes), list(map(torch.tensor, found))


def _gru_weights(module: str, inputs: Tensor, hidden: Tensor, biases: Tensor) -> Weights:
    input_biases, hidden_biases = biases.chunk(2, dim=1)
    parts = {
        "weight_ih": inputs,
        "weight_hh": hidden,
        "bias_ih": input_biases,
        "bias_hh": hidden_biases,
    }
    return {
        # ONNX orders the gates update, reset, new; torch has reset first.
        f"{module}.{name}_l0{suffix}": gates.unflatten(0, (3, -1))[[1, 0, 2]].flatten(0, 1)
        for name, both_ways in parts.items()
        for suffix, gates in zip(("", "_reverse"), both_ways, strict=True)
    }

"""Writes a trained network as the ONNX file that `remix --separator` reads."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch

from remixer.io.atomic import atomic_path
from remixer.separators.features import BAND_COUNT, FEATURES_VERSION, PLANE_COUNT
from remixer.separators.low_end import LOW_BINS, RELATION_COUNT
from training.network import MaskNetwork

_BOTTLENECK_BANDS = BAND_COUNT // 16


def expose_memory(graph: Any) -> None:
    """Let a caller set the first state of each GRU and read all the others, as live use needs."""
    for number, node in enumerate(node for node in graph.node if node.op_type == "GRU"):
        (size,) = (each.i for each in node.attribute if each.name == "hidden_size")
        node.input[5], states = f"memory.{number}", f"states.{number}"
        empty = np.zeros((2, _BOTTLENECK_BANDS, size), np.float32)
        graph.initializer.append(onnx.numpy_helper.from_array(empty, node.input[5]))  # The default.
        graph.node.append(onnx.helper.make_node("Identity", node.output[:1], [states]))
        described = onnx.helper.make_tensor_value_info
        graph.input.append(described(node.input[5], onnx.TensorProto.FLOAT, empty.shape))
        graph.output.append(described(states, onnx.TensorProto.FLOAT, ("steps", *empty.shape)))


def export(network: MaskNetwork, stems: tuple[str, ...], path: Path) -> None:
    traced = io.BytesIO()
    outputs = {"masks": {3: "frames"}} | ({"taps": {4: "frames"}} if network.low_end else {})
    inputs = {"features": {2: "frames"}, "relations": {2: "frames"}}  # Unused, it is left out.
    with warnings.catch_warnings():
        # The tracing exporter is deprecated, but only it keeps a GRU's length variable.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            network.eval(),
            (
                torch.zeros(1, PLANE_COUNT, 64, BAND_COUNT),
                torch.zeros(1, RELATION_COUNT, 64, LOW_BINS),
            ),
            traced,  # type: ignore[arg-type]
            dynamo=False,
            opset_version=17,
            input_names=list(inputs),
            output_names=list(outputs),
            dynamic_axes=inputs | outputs,
        )
    model = onnx.load_from_string(traced.getvalue())
    expose_memory(model.graph)
    onnx.helper.set_model_props(
        model,
        {
            "remix_features_version": str(FEATURES_VERSION),
            "remix_stems": ",".join(stems),
            "remix_masks": "soft",
        },
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as temporary:
        temporary.write_bytes(model.SerializeToString())

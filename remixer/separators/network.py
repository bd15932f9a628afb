"""One of the project's own networks, on ONNX Runtime."""

import math
from functools import cached_property
from pathlib import Path

import numpy as np
import onnxruntime

from remixer.core.errors import InputError
from remixer.separators import features, low_end

_USUAL_FRAMES = 128  # About how far back the usual level and spectrum go.


class Memory:
    """What a network keeps of the sound before its window, as that slides on."""

    def __init__(self) -> None:
        self.first_states: dict[str, features.Planes] = {}
        self._states: dict[str, features.Planes] = {}
        self._means: dict[str, features.Planes] = {}
        self._frames = self._moved = self._unremembered = 0.0

    def slide(self, new_frames: float, lost_frames: float) -> None:
        """Before each window: how much has come in at its end, and gone out at its start."""
        self._frames, self._moved = self._frames + new_frames, new_frames
        self._unremembered += lost_frames
        steps, self._unremembered = divmod(self._unremembered, features.FRAME_MULTIPLE)
        for name, states in self._states.items() if steps else ():
            forward = states[min(int(steps), len(states)) - 1, 0]
            self.first_states[name] = np.stack([forward, np.zeros_like(forward)])

    def keep(self, states: dict[str, features.Planes]) -> None:
        """Each GRU's (steps, directions, bands, size), by the name of its input."""
        self._states = states

    def usual(self, name: str, mean: features.Planes) -> features.Planes:
        share = min(self._moved / min(self._frames, _USUAL_FRAMES), 1)
        before = self._means.get(name, mean)
        self._means[name] = before + share * (mean - before)
        return self._means[name]


class Network:
    """One ONNX file, opened when it is first needed."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @cached_property
    def _session(self) -> onnxruntime.InferenceSession:
        onnxruntime.disable_telemetry_events()  # Older Windows builds ignore the variable.
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1  # Chunks run side by side, which scales better.
        options.log_severity_level = 4
        try:
            return onnxruntime.InferenceSession(
                self.path.read_bytes(), options, providers=["CPUExecutionProvider"]
            )
        except OSError:
            raise
        except Exception as error:  # ONNX Runtime's errors have no common class.
            raise InputError(self.path, "not an ONNX model, or a damaged one") from error

    @cached_property
    def stems(self) -> tuple[str, ...]:
        properties = self._session.get_modelmeta().custom_metadata_map
        version = properties.get("remix_features_version")
        if version is None:
            raise InputError(self.path, "an ONNX model, but not one made by remix's training")
        if version not in map(str, range(1, features.FEATURES_VERSION + 1)):
            raise InputError(self.path, f"a network of version {version}: upgrade remix to use it")
        return tuple(properties["remix_stems"].split(","))

    @cached_property
    def _has_taps(self) -> bool:
        return any(output.name == "taps" for output in self._session.get_outputs())

    @cached_property
    def can_remember(self) -> bool:
        return any(output.name == "states.0" for output in self._session.get_outputs())

    def split(
        self, spectra: features.Spectra, memory: Memory | None = None
    ) -> dict[str, features.Spectra]:
        """Each stem's part of a mix's (mid and side, frames, bins)."""
        inputs = {"features": features.features(spectra, memory.usual if memory else None)}
        if self._has_taps:
            near = low_end.neighbours(spectra[0])
            inputs["relations"] = low_end.relations(near)
        masks, *taps = self._run(inputs, memory)
        parts = [features.masked(spectra, share) for share in masks / masks.sum(axis=0).clip(1)]
        if self._has_taps:
            for part, own_taps in zip(parts, taps[0], strict=True):
                part[0, :, : low_end.LOW_BINS] = low_end.filtered(near, own_taps)
        return dict(zip(self.stems, parts, strict=True))

    def _run(
        self, inputs: dict[str, features.Planes], memory: Memory | None = None
    ) -> list[features.Planes]:
        """The stems' soft masks, and then their taps if this network gives any."""
        batch = {name: planes[None] for name, planes in inputs.items()}
        names = [output.name for output in self._session.get_outputs()]
        given = self._session.run(names, batch | (memory.first_states if memory else {}))
        outputs = dict(zip(names, given, strict=True))
        masks, *taps = (outputs.pop(name)[0] for name in names[: 1 + self._has_taps])
        if memory:
            memory.keep({name.replace("states", "memory"): x for name, x in outputs.items()})
        if "remix_masks" not in self._session.get_modelmeta().custom_metadata_map:
            masks = _softened(masks)
        return [masks.clip(0, 1), *taps]


def _softened(masks: features.Planes) -> features.Planes:
    """Undo an older file's sharpening, which makes stems worse and a boost no better."""
    steepness, shift = features.SHARPENING
    odds = np.maximum(1.02 - masks, 1e-7) / np.maximum(masks + 0.02, 1e-7)
    soft = 1.04 / (1 + (odds * math.exp(shift)) ** (1 / steepness)) - 0.02
    return np.asarray(soft, dtype=np.float32)

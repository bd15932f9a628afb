"""The project's own networks, on ONNX Runtime: one for vocals, one for drums and bass."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import onnxruntime

from remixer.core.audio import Samples, sample_peak, without_offset
from remixer.core.blocks import pad_to
from remixer.core.errors import InputError
from remixer.core.threads import usable_cores
from remixer.separators import centring, features, low_end
from remixer.separators.chunked import separate_in_chunks
from remixer.separators.protocol import Separator
from remixer.separators.refining import refine
from remixer.separators.stereo import hear_straightened

SHIPPED = Path(__file__).with_name("weights")
_FILES = {"vocals.onnx": ("vocals",), "rhythm.onnx": ("drums", "bass")}

# For `mixing.compensation`, fitted on the model card's clips. Drums and bass need none.
_ERROR_SCALES = {"vocals": (1.0, 0.9)}
_RESIDUE_WEIGHTS = {"vocals": 1.0}

_RUMBLE_BINS = 3  # Up to 27 Hz.
_CHUNK_FRAMES = 288  # 10 s.
_OVERLAP_FRAMES = 32
_MOST_WORKERS = 4  # Shared among the networks. Each takes about 50 MB, and 500 MB is the budget.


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

    def split(self, spectra: features.Spectra) -> dict[str, features.Spectra]:
        """Each stem's part of a mix's (mid and side, frames, bins)."""
        power = features.band_products(spectra, spectra)
        # Rumble would pass for the level of the whole song, and make all else seem faint.
        np.minimum(power[..., :_RUMBLE_BINS], _most_rumble(power), out=power[..., :_RUMBLE_BINS])
        inputs = {"features": features.features(spectra, power)}
        if self._has_taps:
            near = low_end.neighbours(spectra[0])
            inputs["relations"] = low_end.relations(near)
        masks, *taps = self._run(inputs)
        parts = [features.masked(spectra, share) for share in masks / masks.sum(axis=0).clip(1)]
        if self._has_taps:
            for part, own_taps in zip(parts, taps[0], strict=True):
                part[0, :, : low_end.LOW_BINS] = low_end.filtered(near, own_taps)
        return dict(zip(self.stems, parts, strict=True))

    def _run(self, inputs: dict[str, features.Planes]) -> list[features.Planes]:
        """The stems' soft masks, and then their taps if this network gives any."""
        batch = {name: planes[None] for name, planes in inputs.items()}
        masks, *taps = (output[0] for output in self._session.run(None, batch))
        if "remix_masks" not in self._session.get_modelmeta().custom_metadata_map:
            masks = _softened(masks)
        return [masks.clip(0, 1), *taps]


def _most_rumble(power: features.Planes) -> features.Planes:
    """In each frame, the highest power in the bins of the bass."""
    return np.asarray(power[..., _RUMBLE_BINS:24].max(axis=-1, keepdims=True))


def _softened(masks: features.Planes) -> features.Planes:
    """Undo an older file's sharpening, which makes stems worse and a boost no better."""
    steepness, shift = features.SHARPENING
    odds = np.maximum(1.02 - masks, 1e-7) / np.maximum(masks + 0.02, 1e-7)
    soft = 1.04 / (1 + (odds * math.exp(shift)) ** (1 / steepness)) - 0.02
    return np.asarray(soft, dtype=np.float32)


def estimate(networks: Sequence[Network], stereo: Samples) -> dict[str, Samples]:
    """The stems that these networks give for one chunk at their rate.

    Each network hears what those before it left, so no sound is claimed twice.
    """
    frames = -(-(len(stereo) // features.HOP + 2) // features.FRAME_MULTIPLE)
    length = (frames * features.FRAME_MULTIPLE - 1) * features.HOP
    stereo = without_offset(stereo)  # An offset is in no stem.
    level = np.float32(max(sample_peak(stereo), 1e-20))  # Keeps squares within float32's range.
    spectra = features.mid_side_spectra(pad_to(stereo, length) / level)
    stems = {}
    for network in networks:
        parts = _refined_parts(network, spectra)
        for stem in network.stems:
            stems[stem] = features.stereo_samples(parts[stem], len(stereo)) * level
            spectra -= parts.pop(stem)
    return stems


def _refined_parts(network: Network, spectra: features.Spectra) -> dict[str, features.Spectra]:
    """A voice that is found off the centre is looked for again, with the image turned to it."""
    parts = network.split(spectra)
    if angle := "vocals" in parts and centring.direction(parts["vocals"], spectra):
        spectra = centring.turned(spectra, angle)
        parts = network.split(spectra)
    refine(parts, spectra)
    return {stem: centring.turned(part, -angle) for stem, part in parts.items()} if angle else parts


class _Builtin:
    error_scales = _ERROR_SCALES
    residue_weights = _RESIDUE_WEIGHTS

    def __init__(self, name: str, licence: str, networks: dict[str, Network]) -> None:
        self.name, self.licence, self._networks = name, licence, networks
        self.stems = tuple(networks)

    def separate(
        self, blocks: Iterable[Samples], rate_hz: int, stems: Sequence[str]
    ) -> Iterator[dict[str, Samples]]:
        # The voice is always taken out first, so a stem is the same whatever is asked with it.
        first = ["vocals"] if "vocals" in self._networks else []
        needed = list(dict.fromkeys(self._networks[stem] for stem in (*first, *stems)))
        return separate_in_chunks(
            blocks,
            rate_hz,
            partial(hear_straightened, partial(estimate, needed)),
            model_rate_hz=features.RATE_HZ,
            chunk_samples=(_CHUNK_FRAMES - 2) * features.HOP,
            overlap_samples=_OVERLAP_FRAMES * features.HOP,
            workers=min(usable_cores(), max(_MOST_WORKERS // len(needed), 1)),
        )


def load(spec: str, weights: Path | None) -> Separator:
    """The shipped networks, or a user's own: one `.onnx` file, or a folder of them."""
    if spec == "builtin" and weights is None:
        shipped = {Network(SHIPPED / file): stems for file, stems in _FILES.items()}
        return _Builtin(spec, "MIT", {s: net for net, stems in shipped.items() for s in stems})
    place = weights or Path(spec)
    networks = list(map(Network, sorted(place.glob("*.onnx")) if place.is_dir() else [place]))
    if not networks:
        raise InputError(place, "holds no .onnx file")
    return _Builtin(spec, "its trainer's", {s: net for net in networks for s in net.stems})

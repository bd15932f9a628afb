"""The project's own networks, on ONNX Runtime: one for vocals, one for drums and bass."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from remixer.core.audio import Samples, sample_peak, without_offset
from remixer.core.blocks import pad_to
from remixer.core.errors import InputError
from remixer.core.threads import usable_cores
from remixer.dsp.steps import kept_over
from remixer.separators import centring, features
from remixer.separators.chunked import separate_in_chunks
from remixer.separators.network import Memory, Network
from remixer.separators.protocol import Separator
from remixer.separators.refining import refine
from remixer.separators.stereo import Straightening, hear_straightened

SHIPPED = Path(__file__).with_name("weights")
_FILES = {"vocals.onnx": ("vocals",), "rhythm.onnx": ("drums", "bass")}

# For `mixing.compensation`, fitted on the model card's clips. Drums and bass need none.
_ERROR_SCALES = {"vocals": (1.0, 0.9)}
_RESIDUE_WEIGHTS = {"vocals": 0.4}

_DIRECTION_S = 2.0
_CHUNK_FRAMES = 288  # 10 s.
_OVERLAP_FRAMES = 32
_MOST_WORKERS = 4  # Shared among the networks. Each takes about 50 MB, and 500 MB is the budget.


def estimate(networks: Sequence[Network], stereo: Samples) -> dict[str, Samples]:
    """The stems that these networks give for one chunk at their rate."""
    level = np.float32(max(sample_peak(stereo), 1e-20))  # Keeps squares within float32's range.
    stems = _in_turn(networks, stereo / level, _refined_parts)
    return {name: stem * level for name, stem in stems.items()}


def _in_turn(
    networks: Sequence[Network],
    stereo: Samples,
    split: Callable[[Network, features.Spectra], dict[str, features.Spectra]],
) -> dict[str, Samples]:
    """Each network hears what those before it left, so no sound is claimed twice."""
    frames = -(-(len(stereo) // features.HOP + 2) // features.FRAME_MULTIPLE)
    length = (frames * features.FRAME_MULTIPLE - 1) * features.HOP
    # An offset is in no stem.
    spectra = features.mid_side_spectra(pad_to(without_offset(stereo), length))
    stems = {}
    for network in networks:
        parts = split(network, spectra)
        for stem in network.stems:
            stems[stem] = features.stereo_samples(parts[stem], len(stereo))
            spectra -= parts.pop(stem)
    return stems


def _refined_parts(network: Network, spectra: features.Spectra) -> dict[str, features.Spectra]:
    """A voice that is found off the centre is looked for again, with the image turned to it."""
    parts = network.split(spectra)
    if angle := "vocals" in parts and centring.direction(
        centring.moments(parts["vocals"], spectra)
    ):
        spectra = centring.turned(spectra, angle)
        parts = network.split(spectra)
    refine(parts, spectra)
    return {stem: centring.turned(part, -angle) for stem, part in parts.items()} if angle else parts


class _Remembering:
    """`estimate` for a short window that slides on by `step_s` between calls.

    It remembers what has left the window, and so does better than one of twice the length. It
    never runs a network twice: the image is turned to where the voice has lately been.
    """

    def __init__(self, step_s: float) -> None:
        self._step = step_s * features.RATE_HZ
        self._kept = kept_over(step_s, _DIRECTION_S)
        self._memories: dict[Network, Memory] = defaultdict(Memory)
        self._length, self._voice_moments = 0, np.zeros(4)
        self._channels = Straightening(step_s)

    def __call__(self, networks: Sequence[Network], stereo: Samples) -> Mapping[str, Samples]:
        lost = max(self._length + self._step - len(stereo), 0)
        self._length = len(stereo)
        for network in networks:
            self._memories[network].slide(self._step / features.HOP, lost / features.HOP)
        return self._channels.hear(partial(_in_turn, networks, split=self._parts), stereo)

    def _parts(self, network: Network, spectra: features.Spectra) -> dict[str, features.Spectra]:
        memory = self._memories[network]
        if "vocals" not in network.stems:
            return network.split(spectra, memory)
        if angle := centring.direction(self._voice_moments):
            parts = network.split(centring.turned(spectra, angle), memory)
            parts = {stem: centring.turned(part, -angle) for stem, part in parts.items()}
        else:
            parts = network.split(spectra, memory)
        heard = centring.moments(parts["vocals"], spectra)
        self._voice_moments = self._kept * self._voice_moments + heard
        return parts


def _straightened(networks: Sequence[Network], stereo: Samples) -> Mapping[str, Samples]:
    return hear_straightened(partial(estimate, networks), stereo)


@dataclass(frozen=True, eq=False)
class _Builtin:
    name: str
    licence: str
    networks: Mapping[str, Network]
    hear: Callable[[Sequence[Network], Samples], Mapping[str, Samples]] = _straightened
    most_workers: int = _MOST_WORKERS

    error_scales = _ERROR_SCALES
    residue_weights = _RESIDUE_WEIGHTS
    is_quick = True

    @property
    def stems(self) -> tuple[str, ...]:
        return tuple(self.networks)

    def remembering(self, step_s: float) -> Separator | None:
        """See `Traits`. Older files cannot be told what came before."""
        can_remember = all(n.can_remember for n in self.networks.values())
        return replace(self, hear=_Remembering(step_s), most_workers=1) if can_remember else None

    def separate(
        self, blocks: Iterable[Samples], rate_hz: int, stems: Sequence[str]
    ) -> Iterator[dict[str, Samples]]:
        # The voice is always taken out first, so a stem is the same whatever is asked with it.
        first = ["vocals"] if "vocals" in self.networks else []
        needed = list(dict.fromkeys(self.networks[stem] for stem in (*first, *stems)))
        return separate_in_chunks(
            blocks,
            rate_hz,
            partial(self.hear, needed),
            model_rate_hz=features.RATE_HZ,
            chunk_samples=(_CHUNK_FRAMES - 2) * features.HOP,
            overlap_samples=_OVERLAP_FRAMES * features.HOP,
            workers=min(usable_cores(), max(self.most_workers // len(needed), 1)),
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

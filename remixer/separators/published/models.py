"""Spectrogram models as rows of data: where each file is, and what its graph takes and gives."""

from dataclasses import dataclass

from remixer.separators.published.naming import Outputs

RATE_HZ = 44100


@dataclass(frozen=True)
class HubFile:
    """One exact file on the Hugging Face hub."""

    repository: str
    name: str
    revision: str
    sha256: str
    size_bytes: int


@dataclass(frozen=True)
class SpectrogramModel:
    """An ONNX graph between an STFT and its inverse, for stereo at 44.1 kHz.

    Frames are centred, and the chunk is reflected at its ends, as by `torch.stft`. With one
    input and one output, both are (1, planes, bins, frames), where the planes of each stem are
    left real, left imaginary, right real and right imaginary. With two of each, these are the
    real and imaginary parts: (1, 2, bins, frames) in, and (1, stems, 2, bins, frames) out.

    Attributes:
        outputs: Which stems come out.
        input_names: The graph's inputs.
        output_names: Its outputs; none are named where any name will do for the only one.
        fft_size: Samples in a frame.
        hop: Samples from one frame to the next.
        bins: How many of the lowest bins the graph sees; the others come back silent.
        frames: How many frames it sees. The chunk is padded with zeros to give that many.
        chunk_samples: How much of the song it sees at a time.
        overlap_samples: How much of that the next chunk repeats.
        window: `hann` (periodic) or `rectangular`.
        scale: What the spectrogram is multiplied by.
        silenced_bins: How many of the lowest bins are zeroed first.
        gain: What the outputs are multiplied by.
        standardised: Whether the song is first given zero mean and unit variance.
        licence: The terms of the weights.
        file: Where to get them.
    """

    outputs: Outputs
    input_names: tuple[str, ...]
    output_names: tuple[str, ...]
    fft_size: int
    hop: int
    bins: int
    frames: int
    chunk_samples: int
    overlap_samples: int
    window: str = "hann"
    scale: float = 1.0
    silenced_bins: int = 0
    gain: float = 1.0
    standardised: bool = False
    licence: str = "its trainer's"
    file: HubFile | None = None

    @property
    def has_planes(self) -> bool:
        return len(self.input_names) == 1

    @property
    def input_shape(self) -> tuple[int, ...]:
        return 1, 4 if self.has_planes else 2, self.bins, self.frames

    @property
    def output_shape(self) -> tuple[int, ...]:
        stems = len(self.outputs.names)
        return 1, *((4 * stems,) if self.has_planes else (stems, 2)), self.bins, self.frames


MODELS = {
    # Kimberley Jensen's weights, exported by the unblend project.
    "roformer": SpectrogramModel(
        Outputs(("vocals",)),
        input_names=("spec_real", "spec_imag"),
        output_names=("out_spec_real", "out_spec_imag"),
        fft_size=2048,
        hop=441,
        bins=1025,
        frames=801,
        chunk_samples=352800,
        overlap_samples=88200,
        licence="MIT",
        file=HubFile(
            "Ryan5453/unblend",
            "melband_roformer_kim_fp32.onnx",
            "a80a71b41face40edc91178c07edfedeca4cbb19",
            "fab1113cdfee5c8ab724223e8329d91b6a76767d58df36d1e2ab245c3413af9f",
            951444823,
        ),
    ),
    # starrytong's weights, exported by audiojs. They are stored in 8 bits, and computed in 32.
    "scnet": SpectrogramModel(
        Outputs(("drums", "bass", "other", "vocals"), "other"),
        input_names=("mix_spec",),
        output_names=("stems_spec",),
        fft_size=4096,
        hop=1024,
        bins=2049,
        frames=476,
        chunk_samples=485100,
        overlap_samples=121275,
        window="rectangular",
        scale=1 / 64,
        standardised=True,
        licence="MIT",
        file=HubFile(
            "audiojs/scnet-large",
            "scnet-large.int8.onnx",
            "95f22d9e68f6cab78aef358f1a0de248d4edf805",
            "b2dc586a1e0e6c0afe4915e9057ea29111397b7bbf589edc3d85de91de79cd72",
            45082486,
        ),
    ),
}

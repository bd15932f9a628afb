"""The separators that can be named. Each one's module is imported only when it is loaded."""

import importlib
import importlib.util
import logging
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from remixer.core.errors import InputError, MissingExtraError, UsageError
from remixer.core.progress import Progress
from remixer.io.atomic import StrPath
from remixer.io.guard import protect
from remixer.io.stem_names import STEMS
from remixer.separators.devices import Device
from remixer.separators.protocol import Separator, SeparatorLike
from remixer.separators.published.models import MODELS
from remixer.separators.quiet import stdout_to_stderr

if TYPE_CHECKING:
    from importlib.metadata import EntryPoints

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class SeparatorInfo:
    """What is known of a separator without loading it. None stands for unknown.

    Attributes:
        extra: The optional packages that it needs.
        installed: Whether they are there.
        vocal_sdr_db: Its published score for vocals, on the test songs of MUSDB18.
        mean_sdr_db: The same, as the mean of four stems.
        times_builtin: How many times as long as with `builtin` a remix was measured to take.
        size_mb: The size of its weights.
        downloaded: Whether they are on this computer.
    """

    name: str
    description: str
    stems: tuple[str, ...]
    licence: str
    extra: str | None = None
    installed: bool = True
    vocal_sdr_db: float | None = None
    mean_sdr_db: float | None = None
    times_builtin: float | None = None
    size_mb: float | None = None
    downloaded: bool | None = None


# Name: the module that loads it, what it is, the terms of its weights.
_KNOWN = {
    "builtin": ("builtin", "the project's own network", "MIT"),
    "roformer": (
        "spectrogram",
        "Mel-Band RoFormer, by Kimberley Jensen",
        MODELS["roformer"].licence,
    ),
    "scnet": ("spectrogram", "SCNet Large, by starrytong", MODELS["scnet"].licence),
    "umxhq": ("openunmix", "Open-Unmix, trained on MUSDB18-HQ", "MIT"),
    "umxl": ("openunmix", "Open-Unmix, large", "CC BY-NC-SA 4.0: non-commercial"),
    "htdemucs": ("demucs", "Hybrid Transformer Demucs", "research only"),
    "htdemucs_ft": ("demucs", "Hybrid Transformer Demucs, fine-tuned", "research only"),
}
# Name: vocal SDR, mean SDR, times builtin. `docs/separators.md` gives the sources and the method.
_FIGURES = {
    "builtin": (None, None, 1),
    "roformer": (12.01, None, 240),
    "scnet": (10.94, 9.70, 120),
    "umxhq": (6.25, 5.41, 11),
    "umxl": (7.21, 6.32, None),
    "htdemucs": (None, None, 36),
    "htdemucs_ft": (None, 9.0, None),
}
# Module: its extra, and the package that shows whether that is installed.
_EXTRAS = {
    "openunmix": ("umx", "openunmix"),
    "demucs": ("demucs", "demucs"),
    "msst": ("msst", "pymss_core"),
}
_CHECKPOINTS = (".ckpt", ".chpt", ".pth", ".pt")
_SETTINGS = {"spectrogram": (".json",), "msst": (".yaml", ".yml")}


def list_separators() -> list[SeparatorInfo]:
    """Every separator that has a name, plug-ins included. This needs no network."""
    from remixer.separators.published.inventory import weights_on_disk

    found = []
    for name, (module, description, licence) in _KNOWN.items():
        stems = MODELS[name].outputs.stems if name in MODELS else STEMS
        extra = _EXTRAS[module][0] if module in _EXTRAS else None
        facts = *_FIGURES[name], *weights_on_disk(name)
        found.append(SeparatorInfo(name, description, stems, licence, extra, _has(module), *facts))
    return found + [
        SeparatorInfo(entry.name, f"plug-in from {entry.module}", (), "see the plug-in")
        for entry in _plug_ins()
        if entry.name not in _KNOWN
    ]


def separator_names() -> list[str]:
    """The names in `list_separators`, found more quickly."""
    return list(dict.fromkeys([*_KNOWN, *sorted(_plug_ins().names)]))


def is_published(name: str) -> bool:
    """Whether it names another project's model. Each of those works on seconds at a time."""
    return name in _KNOWN and name != "builtin"


def name_for_recipe(spec: object) -> str | None:
    """None for the default, and for a file, program or function, which no recipe may name."""
    return (
        spec if isinstance(spec, str) and spec != "builtin" and spec in separator_names() else None
    )


def licence_of(name: str) -> str:
    return _KNOWN[name][2]


def load_separator(
    spec: SeparatorLike = "builtin",
    *,
    weights: StrPath | None = None,
    device: str | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> Separator:
    """Load a separator; one that is loaded already is returned as it is.

    Args:
        spec: A name from `list_separators`, `cmd:TEMPLATE`, an `.onnx` file (made by the project's
            training, or an MDX-Net of UVR's), or a `.ckpt` file of MSST's. A plug-in is an entry
            point in `remixer.separators` that names a function `load(spec, weights)`, or a class
            or function without arguments. Or a `function(samples, rate_hz)` that returns
            `{stem: samples}`, all shaped (samples, channels), or its name as `py:MODULE:FUNCTION`.
        weights: A local file or folder to use in place of the separator's own weights. For an
            MDX-Net or a checkpoint, its JSON or YAML, if that does not lie beside it.
        device: Where a published model runs: `cpu`, `gpu`, `cuda`, `cuda:1`, `mps` or `directml`.
            By default, on a GPU if its runtime has one.
        cache: Whether a published model's stems are kept on disk and reused.
        progress: Told how far a download has come.

    Raises:
        UsageError: There is no such separator or device.
        MissingExtraError: Its packages are not installed.
        InputError: The weights cannot be fetched or read.
    """
    place = Device.named(device)
    if not isinstance(spec, str | os.PathLike):
        from remixer.separators.function import as_separator

        return as_separator(spec)
    name = os.fspath(spec)
    weights_path = None if weights is None else Path(weights)
    if weights_path and not weights_path.exists():
        raise InputError(weights_path, "no such file or directory")
    module = _module_for(name)
    if name not in _KNOWN:
        protect(name)
    if weights_path:
        protect(*(weights_path.iterdir() if weights_path.is_dir() else [weights_path]))
    with stdout_to_stderr():
        if module not in ("builtin", "command", "function", None):
            return _load_published(module, name, weights_path, place, cache, progress)
        if module is None:
            separator = _load_plug_in(name, weights_path)
        else:
            separator = importlib.import_module(f"{__package__}.{module}").load(name, weights_path)
    if place.kind not in ("auto", "cpu"):
        logger.warning("%s: --device has no effect on this separator", separator.name)
    return separator


def _module_for(spec: str) -> str | None:
    if spec.startswith("cmd:"):
        return "command"
    if spec.startswith("py:"):
        return "function"
    if spec in _KNOWN:
        return _KNOWN[spec][0]
    if not spec.lower().endswith((".onnx", *_CHECKPOINTS)):
        return None
    if not Path(spec).is_file():
        raise InputError(spec, "no such file or directory")
    if spec.lower().endswith(_CHECKPOINTS):
        return "msst"
    from remixer.separators.published.uvr import tail

    return "builtin" if b"remix_features_version" in tail(Path(spec)) else "spectrogram"


def _load_published(
    module: str,
    spec: str,
    weights: Path | None,
    device: Device,
    cache: bool,
    progress: Progress | None,
) -> Separator:
    from remixer.separators.published.cache import Entries
    from remixer.separators.published.loading import Options

    if not _has(module):
        raise MissingExtraError(_EXTRAS[module][0])
    if weights and spec not in _KNOWN and weights.suffix.lower() not in _SETTINGS[module]:
        suffix = _SETTINGS[module][0]
        raise UsageError(f"{spec} holds its own weights: --weights can only name its {suffix} file")
    entries = Entries() if cache else None
    options = Options(device, entries if entries and entries.limit_bytes else None, progress)
    load = importlib.import_module(f"{__package__}.published.{module}").load
    separator: Separator = load(spec, weights, options)
    return separator


def _has(module: str) -> bool:
    return module not in _EXTRAS or importlib.util.find_spec(_EXTRAS[module][1]) is not None


def _plug_ins() -> "EntryPoints":
    from importlib.metadata import entry_points  # Late: it is slow to import.

    return entry_points(group="remixer.separators")


def _load_plug_in(name: str, weights: Path | None) -> Separator:
    import inspect

    if name not in _plug_ins().names:
        choices = f"{', '.join(separator_names())}, FILE.onnx, FILE.ckpt, cmd:TEMPLATE"
        raise UsageError(f"no separator {name!r}: choose {choices} or py:MODULE:FUNCTION")
    try:
        load = _plug_ins()[name].load()
    except (ImportError, AttributeError) as error:
        raise InputError(name, f"the plug-in cannot be loaded: {error}") from error
    separator = load(name, weights) if inspect.signature(load).parameters else load()
    if not isinstance(separator, Separator):
        raise InputError(name, "the plug-in lacks one of name, stems, licence and separate")
    return separator

"""The separators that can be named. Each one's module is imported only when it is loaded."""

import importlib
import importlib.util
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from remixer.core.errors import InputError, MissingExtraError, UsageError
from remixer.core.progress import Progress
from remixer.io.atomic import StrPath
from remixer.io.stem_names import STEMS
from remixer.separators.devices import Device
from remixer.separators.protocol import Separator

if TYPE_CHECKING:
    from importlib.metadata import EntryPoints


@dataclass(frozen=True)
class SeparatorInfo:
    """What is known of a separator without loading it."""

    name: str
    description: str
    stems: tuple[str, ...]
    licence: str
    extra: str | None = None
    installed: bool = True


# Name: module, description, terms of the weights.
_KNOWN = {
    "builtin": ("builtin", "the project's own network", "MIT"),
    "umxhq": ("openunmix", "Open-Unmix, trained on MUSDB18-HQ", "MIT"),
    "umxl": ("openunmix", "Open-Unmix, large", "CC BY-NC-SA 4.0: non-commercial"),
    "htdemucs": ("demucs", "Hybrid Transformer Demucs", "research only"),
    "htdemucs_ft": ("demucs", "Hybrid Transformer Demucs, fine-tuned", "research only"),
}
# Each of these modules adapts the package of its own name.
_EXTRAS = {"openunmix": "umx", "demucs": "demucs"}


def list_separators() -> list[SeparatorInfo]:
    """Every separator that has a name, plug-ins included."""
    known = [
        SeparatorInfo(name, description, STEMS, licence, _EXTRAS.get(module), _installed(module))
        for name, (module, description, licence) in _KNOWN.items()
    ]
    return known + [
        SeparatorInfo(entry.name, f"plug-in from {entry.module}", (), "see the plug-in")
        for entry in _plug_ins()
        if entry.name not in _KNOWN
    ]


def load_separator(
    spec: StrPath | Separator = "builtin",
    *,
    weights: StrPath | None = None,
    device: str | None = None,
    cache: bool = True,
    progress: Progress | None = None,
) -> Separator:
    """Load a separator; one that is loaded already is returned as it is.

    Args:
        spec: A name from `list_separators`, `cmd:TEMPLATE`, or the path of an `.onnx` file made
            by the project's training. A plug-in is an entry point in `remixer.separators` that
            names a function `load(spec, weights)`, or a class or function without arguments.
        weights: A local file or folder to use in place of the separator's own weights.
        device: Where a published model runs: `cpu`, `gpu`, `cuda`, `cuda:1`, `mps` or `directml`.
            By default, on a GPU if its runtime has one.
        cache: Whether a published model's stems are kept on disk and reused.
        progress: Told how far a download has come.

    Raises:
        UsageError: There is no such separator.
        MissingExtraError: Its packages are not installed.
        InputError: The weights cannot be read.
    """
    place = Device.named(device)
    if not isinstance(spec, str | os.PathLike):
        return spec
    name = os.fspath(spec)
    weights_path = None if weights is None else Path(weights)
    if weights_path and not weights_path.exists():
        raise InputError(weights_path, "no such file or directory")
    if name.startswith("cmd:"):
        module = "command"
    elif name.lower().endswith(".onnx"):
        if not Path(name).is_file():
            raise InputError(name, "no such file or directory")
        module = "builtin"
    elif name in _KNOWN:
        module = _KNOWN[name][0]
    else:
        return _load_plug_in(name, weights_path)
    if not _installed(module):
        raise MissingExtraError(_EXTRAS[module])
    load = importlib.import_module(f"{__package__}.{module}").load
    separator: Separator = (
        load(name, weights_path, place) if module in _EXTRAS else load(name, weights_path)
    )
    return separator


def _installed(module: str) -> bool:
    return module not in _EXTRAS or importlib.util.find_spec(module) is not None


def _plug_ins() -> "EntryPoints":
    from importlib.metadata import entry_points  # Late: it is slow to import.

    return entry_points(group="remixer.separators")


def _load_plug_in(name: str, weights: Path | None) -> Separator:
    import inspect

    if name not in _plug_ins().names:
        names = ", ".join(info.name for info in list_separators())
        raise UsageError(f"no separator {name!r}: choose {names}, cmd:TEMPLATE or FILE.onnx")
    try:
        load = _plug_ins()[name].load()
    except (ImportError, AttributeError) as error:
        raise InputError(name, f"the plug-in cannot be loaded: {error}") from error
    separator = load(name, weights) if inspect.signature(load).parameters else load()
    if not isinstance(separator, Separator):
        raise InputError(name, "the plug-in lacks one of name, stems, licence and separate")
    return separator

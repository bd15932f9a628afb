"""The YAML that describes a checkpoint of MSST (ZFTurbo's Music-Source-Separation-Training)."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from remixer.core.errors import InputError
from remixer.separators.published.naming import plain_name
from remixer.separators.published.plain_yaml import read_yaml

_SECTIONS = ("audio", "model", "kwargs", "training", "inference")
# Bandit looks these up among all that torch has, and calls what it finds.
_LOOKED_UP = {
    "window_fn": r"(hann|hamming|blackman|bartlett|kaiser)_window",
    "rnn_type": r"LSTM|GRU|RNN",
    "hidden_activation": r"Tanh|Sigmoid|SiLU|Mish|(G|S|C)?ELU|(P|Leaky)?ReLU",
}


@dataclass(frozen=True)
class Config:
    """A checked configuration.

    Attributes:
        content: All of it.
        text: It, as YAML without tags, which is safe to hand to any loader.
        instruments: The stems that the model was trained on.
        target: The one among them that it gives, if it gives only one.
        is_mono: Whether it takes one channel at a time.
    """

    path: Path
    content: dict[str, Any]
    text: str
    instruments: tuple[str, ...]
    target: str | None
    rate_hz: int
    chunk_samples: int
    is_mono: bool
    standardised: bool


def find_config(checkpoint: Path) -> Path:
    """The YAML of the same name, or the only one in a folder with only this checkpoint."""
    folder = checkpoint.parent
    for name in (checkpoint.stem, checkpoint.name):
        for suffix in (".yaml", ".yml"):
            if (path := folder / f"{name}{suffix}").is_file():
                return path
    configs = [path for path in folder.iterdir() if path.suffix.lower() in (".yaml", ".yml")]
    if len(configs) == 1 and len(list(folder.glob(f"*{checkpoint.suffix}"))) == 1:
        return configs[0]
    advice = f"put it beside it as {checkpoint.stem}.yaml, or name it with --weights"
    raise InputError(checkpoint, f"needs its YAML configuration: {advice}")


def read_config(path: Path) -> Config:
    """Read a configuration without running anything that it names.

    Raises:
        InputError: It is not plain YAML, or lacks what separation needs.
    """
    if not isinstance(content := read_yaml(path), dict):
        raise InputError(path, "is not an MSST configuration")
    sections: list[dict[str, Any]] = [
        content[name] if isinstance(content.get(name), dict) else {} for name in _SECTIONS
    ]
    audio, model, kwargs, training, inference = sections
    for key, allowed in _LOOKED_UP.items():
        for section in (model, kwargs):
            if key in section and not re.fullmatch(allowed, str(section[key])):
                raise InputError(path, f"{key} {section[key]!r} is refused, as it could run code")

    def whole(name: str, value: Any, least: int, most: int) -> int:
        if not isinstance(value, int) or not least <= value <= most:
            raise InputError(path, f"{name} must be a whole number from {least} to {most}")
        return value

    listed = training.get("instruments")
    instruments = tuple(map(str, listed)) if isinstance(listed, list) else ()
    if not instruments or len(set(map(plain_name, instruments)) - {""}) < len(instruments):
        raise InputError(path, "training.instruments must list the stems, each with its own name")
    target = training.get("target_instrument") or None
    if target is not None and str(target) not in instruments:
        raise InputError(path, f"target_instrument {target!r} is not in training.instruments")
    if len(instruments) == 1:
        target = instruments[0]
    training["target_instrument"] = target
    chunk = inference.get("chunk_size", audio.get("chunk_size"))
    return Config(
        path,
        content,
        yaml.safe_dump(content),
        instruments,
        None if target is None else str(target),
        rate_hz=whole("audio.sample_rate", audio.get("sample_rate", 44100), 8000, 192000),
        chunk_samples=whole("audio.chunk_size", chunk, 1024, 1 << 23),
        is_mono=1 in (audio.get("num_channels"), model.get("in_channel"))
        or model.get("stereo") is False,
        standardised=bool(inference.get("normalize")),
    )

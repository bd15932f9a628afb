"""The settings that Ultimate Vocal Remover keeps for a model, which its file does not hold.

`uvr_models.csv` has the MDX-Net entries of UVR's own table, `mdx_model_data/model_data_new.json`
in TRvlvr/application_data.
"""

import csv
import hashlib
import json
import math
import os
from pathlib import Path
from typing import Any

from remixer.core.errors import InputError, system_cause
from remixer.io.nesting import refuse_deep_json
from remixer.io.text import read_text
from remixer.separators.published.models import SpectrogramModel
from remixer.separators.published.naming import Outputs, plain_name

_HOP = 1024
_HASHED_BYTES = 10_240_000
_MOST_JSON_BYTES = 1_000_000
_TABLE = Path(__file__).with_name("uvr_models.csv")
# Where UVR and audio-separator keep their tables, from the folder of the models.
_USERS_TABLES = ("model_data/model_data.json", "model_data.json", "mdx_model_data.json")

Settings = dict[str, Any]


def tail(path: Path) -> bytes:
    """The end of a file: what UVR hashes, and where an ONNX file has its metadata."""
    try:
        with path.open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - _HASHED_BYTES, 0))
            return file.read()
    except OSError as error:
        raise InputError(path, system_cause(error)) from error


def hash_of(path: Path) -> str:
    """What UVR knows a model by."""
    return hashlib.md5(tail(path), usedforsecurity=False).hexdigest()


def find_model(path: Path, settings: Path | None = None) -> SpectrogramModel | None:
    """The row for an MDX-Net file, if it has settings."""
    found = find_settings(path, hash_of(path), settings)
    return _row(*found) if found else None


def find_settings(path: Path, key: str, named: Path | None = None) -> tuple[Settings, Path] | None:
    """A model's settings and their file: the JSON named or beside it, or else a table of hashes."""
    folder = path.parent
    own = (f"{path.stem}.json", f"{path.name}.json", f"{key}.json", f"model_data/{key}.json")
    if found := named or next(filter(Path.is_file, map(folder.joinpath, own)), None):
        entry = _read_json(found)
        return _in_lower_case(entry.get(key, entry)), found
    for row in csv.DictReader(read_text(_TABLE).splitlines()):
        if row["key"] == key:
            return row, _TABLE
    for table in filter(Path.is_file, map(folder.joinpath, _USERS_TABLES)):
        if listed := _read_json(table).get(key):
            return _in_lower_case(listed), table
    return None


def unknown(path: Path, input_shape: list[Any]) -> InputError:
    """The refusal of a file without settings, with as much filled in as its graph shows."""
    bins, frames = (size if isinstance(size, int) and size > 0 else 0 for size in input_shape[2:])
    example = (
        f'{{"mdx_n_fft_scale_set": N_FFT, "mdx_dim_f_set": {bins or "DIM_F"}, '
        f'"mdx_dim_t_set": {frames.bit_length() - 1 if frames else 8}, '
        '"compensate": 1.0, "primary_stem": "Vocals"}'
    )
    advice = f"write them in {path.stem}.json beside it, in UVR's keys: {example}"
    return InputError(path, f"an MDX-Net model whose settings are unknown: {advice}")


def _read_json(path: Path) -> dict[str, Any]:
    refuse_deep_json(path, text := read_text(path, max_bytes=_MOST_JSON_BYTES))
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(path, f"is not JSON: line {error.lineno}: {error.msg}") from error
    if not isinstance(content, dict):
        raise InputError(path, "must hold a JSON object, with UVR's keys")
    return content


def _in_lower_case(entry: Any) -> Settings:
    given = entry.items() if isinstance(entry, dict) else ()
    return {key.strip().lower(): value for key, value in given}


def _row(given: Settings, source: Path) -> SpectrogramModel:
    settings: Settings = {"compensate": 1} | given

    def number(key: str, least: float, most: float, *, whole: bool = True) -> float:
        if key not in settings:
            raise InputError(source, f"lacks {key}")
        try:
            value = float(str(settings[key]))
        except ValueError:
            value = math.nan
        if not least <= value <= most or (whole and value % 1):
            wanted = f"a {'whole ' * whole}number from {least:g} to {most:g}"
            raise InputError(source, f"{key} must be {wanted}, not {settings[key]!r}")
        return value

    fft_size = int(number("mdx_n_fft_scale_set", 2 * _HOP, 65536))
    if fft_size % 2:
        raise InputError(source, f"mdx_n_fft_scale_set must be even, not {fft_size}")
    frames = 2 ** int(number("mdx_dim_t_set", 3, 12))
    primary = settings.get("primary_stem")
    if not isinstance(primary, str) or not plain_name(primary):
        raise InputError(source, 'lacks primary_stem, such as "Vocals" or "Instrumental"')
    return SpectrogramModel(
        Outputs.of_one(primary).as_named_in(settings, source),
        input_names=("input",),
        output_names=(),
        fft_size=fft_size,
        hop=_HOP,
        bins=int(number("mdx_dim_f_set", 4, fft_size // 2 + 1)),
        frames=frames,
        chunk_samples=(frames - 1) * _HOP,
        overlap_samples=frames // 4 * _HOP,
        silenced_bins=3,
        gain=number("compensate", 0.1, 10, whole=False),
    )

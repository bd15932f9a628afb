"""What a listening test consists of, and its file, `test.json`."""

import dataclasses
import json
import math
import types
import typing
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

from remixer.core.errors import InputError, UsageError
from remixer.core.input_limits import MAX_SCALES
from remixer.io.atomic import StrPath
from remixer.io.format_versions import refuse_newer
from remixer.io.nesting import refuse_deep_json
from remixer.io.text import read_text, write_text

FILE_NAME = "test.json"
VERSION = 1
MAX_SOUNDS = 30
MAX_REPEATS = 100
MAX_PAGES = 100_000
_MAX_BYTES = 50_000_000


@dataclass(frozen=True)
class Scale:
    """One question and its slider. Two or three labels mark points; more name equal parts."""

    name: str
    question: str
    labels: list[str]
    minimum: float = 0
    maximum: float = 100
    step: float = 1

    def __post_init__(self) -> None:
        _require(bool(self.name.strip()), "a scale needs a name")
        _require(len(self.labels) >= 2, "a scale needs at least two labels")
        _require(
            0 < self.step <= self.maximum - self.minimum,
            "a scale needs a maximum above its minimum, and a step that fits between them",
        )

    @property
    def outer_fifths(self) -> tuple[float, float]:
        """The ratings to get below and above under Hafezi and Reiss's use-the-scale rule."""
        fifth = (self.maximum - self.minimum) / 5
        return round(self.minimum + fifth, 9), round(self.maximum - fifth, 9)


@dataclass(frozen=True)
class Page:
    """Sounds that are rated together, as files by condition, and the reference to judge them by."""

    song: str
    sounds: dict[str, str]
    reference: str | None = None
    offset_db: float | None = None

    def __post_init__(self) -> None:
        count = len(self.sounds)
        _require(1 <= count <= MAX_SOUNDS, f"a page holds 1 to {MAX_SOUNDS} sounds, not {count}")
        _require(all(name.strip() for name in self.sounds), "every sound needs a name")

    def is_hidden_reference(self, condition: str) -> bool:
        return len(self.sounds) > 1 and self.sounds[condition] == self.reference

    @property
    def files(self) -> list[str]:
        return [*([self.reference] if self.reference else []), *self.sounds.values()]


@dataclass(frozen=True)
class Task:
    """Pages that share their instructions and scales."""

    title: str
    instructions: str
    scales: list[Scale]
    pages: list[Page]
    training: list[Page] = field(default_factory=list)
    examples: dict[str, str] = field(default_factory=dict)
    repeats: int = 1
    use_the_scale: bool = False
    restart: bool = False

    def __post_init__(self) -> None:
        _require(bool(self.scales and self.pages), "a task needs a scale and a page")
        _require(1 <= self.repeats <= MAX_REPEATS, f"repeats must be from 1 to {MAX_REPEATS}")
        _require(
            not self.use_the_scale or all(len(p.sounds) > 1 for p in self.training + self.pages),
            "the use-the-scale rule needs two or more sounds on every page",
        )


@dataclass(frozen=True)
class Study:
    """A whole test. Its files are named relative to its folder."""

    title: str
    instructions: str
    tasks: list[Task]
    min_listen_s: float = 1.0

    def __post_init__(self) -> None:
        _require(bool(self.tasks), "a test needs a task")
        _require(self.min_listen_s >= 0, "min_listen_s cannot be negative")
        names = [scale.name.casefold() for task in self.tasks for scale in task.scales]
        _require(len(set(names)) == len(names), "two scales have the same name")
        _require(len(names) <= MAX_SCALES, f"a test has a limit of {MAX_SCALES} scales")
        pages = self.page_count + sum(len(task.training) for task in self.tasks)
        _require(pages <= MAX_PAGES, f"a test has a limit of {MAX_PAGES:,} pages, with repeats")

    @property
    def page_count(self) -> int:
        """The pages that each listener rates, not counting training."""
        return sum(len(task.pages) * task.repeats for task in self.tasks)

    def file_groups(self) -> Iterator[list[str]]:
        """The files that are played side by side, screen by screen."""
        for task in self.tasks:
            yield list(task.examples.values())
            yield from (page.files for page in task.training + task.pages)


def _require(holds: bool, problem: str) -> None:
    if not holds:
        raise UsageError(problem)


def write_study(folder: StrPath, study: Study) -> None:
    content = {"version": VERSION, **dataclasses.asdict(study)}
    write_text(Path(folder, FILE_NAME), json.dumps(content, indent=2, ensure_ascii=False) + "\n")


def read_study(folder: StrPath) -> Study:
    """Read and check a test's definition.

    Raises:
        InputError: It is missing, damaged or newer than this program, or it names a file that is
            missing or lies outside the test's folder.
    """
    path = Path(folder, FILE_NAME)
    if not path.is_file():
        raise InputError(folder, f"is not a listening test: it has no {FILE_NAME}")
    text = read_text(path, max_bytes=_MAX_BYTES)
    refuse_deep_json(path, text)
    try:
        content = json.loads(text, object_pairs_hook=_without_duplicates)
        _require(isinstance(content, dict) and "version" in content, "has no version")
        refuse_newer(path, _convert(content.pop("version"), int, "version"), VERSION)
        study: Study = _convert(content, Study, "")
    except json.JSONDecodeError as error:
        found = error.doc[error.pos :].partition("\n")[0][:20]
        cause = f"is not valid JSON: line {error.lineno}, at {found!r}: {error.msg}"
        raise InputError(path, cause) from error
    except ValueError as error:
        raise InputError(path, str(error)) from error
    for name in sorted({name for group in study.file_groups() for name in group}):
        sound_path(folder, name)
    return study


def sound_path(folder: StrPath, name: str) -> Path:
    """Where a test's sound is. Raises `InputError` unless it is a file inside the folder."""
    root = Path(folder).resolve()
    path = (root / PureWindowsPath(name).as_posix().replace("\0", "")).resolve()
    if not path.is_relative_to(root):
        raise InputError(Path(folder, FILE_NAME), f"{name!r} lies outside the test's folder")
    if not path.is_file():
        raise InputError(Path(folder, FILE_NAME), f"the sound {name!r} is missing")
    return path


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        _require(key not in content, f"the key {key!r} is given twice")
        content[key] = value
    return content


_KINDS = {
    str: "text",
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    list: "a list",
    dict: "an object",
}


def _convert(value: Any, kind: Any, where: str) -> Any:
    """Turn parsed JSON into `kind`, naming the place of whatever does not fit."""
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin is types.UnionType:
        return None if value is None else _convert(value, parts[0], where)
    plain = dict if dataclasses.is_dataclass(kind) else origin or kind
    if type(value) is float and value.is_integer():
        value = int(value)
    fits = type(value) is plain or (plain is float and type(value) is int)
    finite = type(value) is not float or math.isfinite(value)
    _require(fits and finite, f"{where} must be {_KINDS[plain]}, not {value!r:.40}")
    if origin is list:
        return [_convert(item, parts[0], f"{where}[{i}]") for i, item in enumerate(value)]
    if origin is dict:
        return {key: _convert(item, parts[1], f"{where}.{key}") for key, item in value.items()}
    return _convert_object(value, kind, where) if plain is dict else value


def _convert_object(content: dict[str, Any], kind: Any, where: str) -> Any:
    fields = {entry.name: entry for entry in dataclasses.fields(kind)}
    prefix = f"{where}." if where else ""
    for key in content:
        _require(key in fields, f"{prefix}{key} is not a setting; there are {', '.join(fields)}")
    for name, entry in fields.items():
        required = entry.default is entry.default_factory is dataclasses.MISSING
        _require(name in content or not required, f"{prefix}{name} is missing")
    values = {key: _convert(item, fields[key].type, prefix + key) for key, item in content.items()}
    try:
        return kind(**values)
    except UsageError as error:
        raise UsageError(f"{where}: {error}" if where else str(error)) from error

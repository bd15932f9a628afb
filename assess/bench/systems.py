"""The rows of a benchmark: live separators, ready estimates, and two yardsticks."""

import os
import re
import uuid
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import cast

from assess.corpus import Song
from remixer.core.errors import InputError, UsageError
from remixer.core.input_limits import MAX_SYSTEMS
from remixer.io.atomic import StrPath
from remixer.io.finding import audio_files
from remixer.io.stem_folders import find_stems
from remixer.io.stem_names import TWO_STEMS
from remixer.separators.command import split_template
from remixer.separators.function import as_separator
from remixer.separators.protocol import Separator, SeparatorLike

DO_NOTHING = "do-nothing"
IDEAL_MASK = "ideal-ratio-mask"
YARDSTICKS = (DO_NOTHING, IDEAL_MASK)
MODEL_FILES = (".onnx", ".ckpt", ".chpt", ".pth", ".pt")

_LABELLED = re.compile(r"(?!cmd:)([^=/\\]+)=(.+)", re.DOTALL)
_TAKE_WEIGHTS = re.compile(r"(?!builtin$|py:|cmd:(?!.*\{weights\}))", re.I | re.DOTALL)

Separators = SeparatorLike | Iterable[SeparatorLike] | Mapping[str, SeparatorLike]
Weights = StrPath | Mapping[str, StrPath] | None


@dataclass(frozen=True)
class System:
    """Something that gives estimates.

    Attributes:
        name: What results call it.
        separator: For a live separator, what `load_separator` takes, or a word for `given`.
        weights: That separator's local weights.
        folder: For ready estimates, the folder that holds `<song>/<stem>.*`.
        digest: Changes with the separator's files, so that a worker does not keep an old model.
        device: Where a live separator runs.
        cache: Whether a slow one keeps and reuses its stems.
        given: A separator that came as an object; pickled, on its way to another process.
        home: Where the run began, which is where the module of a `py:` spec may lie.
        has_only_vocals: Whether all its estimates in the corpus are lone files.

    With neither a separator nor a folder it is a yardstick, or else its estimates lie in the
    corpus: `<song>/estimates/<name>/<stem>.*`, or `<song>/estimates/<name>.*` for vocals.
    """

    name: str
    separator: str | None = None
    weights: Path | None = None
    folder: Path | None = None
    digest: str = ""
    device: str | None = None
    cache: bool = True
    given: Separator | bytes | None = field(default=None, compare=False, repr=False)
    home: Path | None = None
    has_only_vocals: bool = False

    @property
    def is_python(self) -> bool:
        """Whether it is the user's own code, which may rest on any file or state."""
        return self.given is not None or (self.separator or "").startswith("py:")

    @property
    def is_ready(self) -> bool:
        """Whether its estimates are files."""
        return self.separator is None and self.name not in YARDSTICKS

    def covers(self, song: Song) -> bool:
        return not self.is_ready or self._location(song) is not None

    def files(self, song: Song) -> dict[str, Path]:
        """Its ready estimates of a song, by stem."""
        location = self._location(song) if self.is_ready else None
        if location is None:
            return {}
        return find_stems(location) if location.is_dir() else {"vocals": location}

    def _location(self, song: Song) -> Path | None:
        return song.find_in(self.folder) if self.folder else _kept_with(song).get(self.name)


def gather_systems(
    songs: Sequence[Song],
    *,
    separators: Separators = (),
    estimates: Mapping[str, StrPath] | None = None,
    weights: Weights = None,
    only: Collection[str] = (),
    targets: Collection[str] = ("vocals",),
    device: str | None = None,
    cache: bool = True,
) -> list[System]:
    """The systems to compare, without the yardsticks.

    Args:
        songs: The corpus.
        separators: Each as `load_separator` takes it, or `NAME=` before that, or all by name.
            By default `builtin`, unless there are `estimates`.
        estimates: Folders of ready estimates by name. Without any, those in the corpus are used.
        weights: Local weights by name, or one folder for every published separator.
        only: If not empty, the names to keep.
        targets: The stems to be moved. The corpus's lone vocal estimates cannot move drums.
        device: Where the separators run.
        cache: Whether slow ones keep and reuse their stems.

    Raises:
        UsageError: A name is used twice, is reserved, or names nothing.
        InputError: A folder of estimates has none of the songs.
    """
    specs = _labelled(separators) or ([] if estimates else [(None, "builtin")])
    _refuse_too_many(len(specs) + len(estimates or {}))
    systems: list[System] = []
    for label, spec in specs:
        if isinstance(spec, str | os.PathLike):
            live = _named(label, os.fspath(spec), weights, {system.name for system in systems})
        else:
            live = _given(label, spec, weights)
        if live.is_python:  # No process may go on with what it loaded for an earlier run.
            live = replace(live, digest=uuid.uuid4().hex, home=Path.cwd())
        systems.append(replace(live, device=device, cache=cache))
    if isinstance(weights, Mapping):
        if unused := weights.keys() - {system.name for system in systems}:
            raise UsageError(f"there are weights for {min(unused)}, but no separator of that name")
    elif weights is not None and not any(system.weights for system in systems):
        raise UsageError("none of these separators takes a folder of weights: write NAME=PATH")

    for name, folder in (estimates or {}).items():
        if not Path(folder).is_dir():
            raise InputError(folder, "no such folder of estimates")
        systems.append(System(name, folder=Path(folder).absolute()))
        if not any(map(systems[-1].covers, songs)):
            raise InputError(folder, f"has no folder named like a song, such as {songs[0].name}")
    if not estimates:
        kept = [pair for song in songs for pair in _kept_with(song).items()]
        with_stems = {name for name, path in kept if path.is_dir()}
        for name in sorted({name for name, _ in kept} - {system.name for system in systems}):
            if name in with_stems or set(targets) & set(TWO_STEMS):
                systems.append(System(name, has_only_vocals=name not in with_stems))

    names = Counter(system.name for system in systems)
    for name, uses in names.items():
        if name in YARDSTICKS or uses > 1:
            raise UsageError(f"the name {name} is taken: give another, as NAME=…")
    if unknown := set(only) - set(names):
        raise UsageError(f"there is no {min(unknown)} to keep, only {', '.join(names)}")
    systems = [system for system in systems if not only or system.name in only]
    _refuse_too_many(len(systems))
    return systems


def _refuse_too_many(count: int) -> None:
    if count > MAX_SYSTEMS:
        raise UsageError(f"{count} separators and estimates are above the limit of {MAX_SYSTEMS}")


def _labelled(separators: Separators) -> list[tuple[str | None, SeparatorLike]]:
    """Each with the name that the user gave it, if any."""
    if isinstance(separators, Mapping):
        if bad := [name for name in separators if not (isinstance(name, str) and name.strip())]:
            raise UsageError(f"a separator's name must be some text, not {bad[0]!r}")
        return list(separators.items())
    is_one = isinstance(separators, str) or callable(separators)
    listed = separators if isinstance(separators, Iterable) and not is_one else [separators]
    pairs: list[tuple[str | None, SeparatorLike]] = []
    for spec in cast(Iterable[SeparatorLike], listed):
        text = os.fspath(spec) if isinstance(spec, str | os.PathLike) else ""
        match = None if Path(text[:255]).is_file() else _LABELLED.fullmatch(text)
        pairs.append((match[1].strip(), match[2]) if match else (None, spec))
    return pairs


def _given(label: str | None, given: object, weights: Weights) -> System:
    separator = as_separator(given, label)
    name = label or separator.name
    if isinstance(weights, Mapping) and name in weights:
        raise UsageError(f"{name} is loaded already, so it cannot be given weights")
    kind = given if hasattr(given, "__qualname__") else type(given)
    return System(name, f"{kind.__module__}.{cast(type, kind).__qualname__}", given=separator)


def _named(label: str | None, spec: str, weights: Weights, taken: set[str]) -> System:
    is_file = not spec.startswith(("cmd:", "py:")) and spec.lower().endswith(MODEL_FILES)
    if label:
        name = label
    elif spec.startswith("cmd:"):
        name = "cmd:" + Path(next(iter(split_template(spec)), "")).name
        name = spec if name in taken else name
    else:
        name = spec
    if isinstance(weights, Mapping):
        own = weights.get(name)
    else:
        own = weights if _TAKE_WEIGHTS.match(spec) and not is_file else None
    located = str(Path(spec).absolute()) if is_file else spec
    return System(name, located, None if own is None else Path(own).absolute())


def _kept_with(song: Song) -> dict[str, Path]:
    folder = song.path / "estimates"
    if not folder.is_dir():
        return {}
    folders = {p.name: p for p in folder.iterdir() if p.is_dir() and not p.name.startswith(".")}
    return {path.stem: path for path in audio_files(folder)} | folders

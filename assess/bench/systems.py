"""The rows of a benchmark: live separators, ready estimates, and two yardsticks."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from assess.corpus import Song
from remixer.core.errors import InputError, UsageError
from remixer.core.input_limits import MAX_SYSTEMS
from remixer.io.atomic import StrPath
from remixer.io.finding import audio_files
from remixer.io.stem_folders import find_stems
from remixer.separators.command import split_template

DO_NOTHING = "do-nothing"
IDEAL_MASK = "ideal-ratio-mask"
YARDSTICKS = (DO_NOTHING, IDEAL_MASK)
MODEL_FILES = (".onnx", ".ckpt", ".chpt", ".pth", ".pt")

_LABELLED = re.compile(r"(?!cmd:)([^=/\\]+)=(.+)", re.DOTALL)
_TAKE_WEIGHTS = re.compile(r"(?!builtin$|cmd:(?!.*\{weights\}))", re.I | re.DOTALL)


@dataclass(frozen=True)
class System:
    """Something that gives estimates.

    Attributes:
        name: What results call it.
        separator: For a live separator, what `load_separator` takes.
        weights: That separator's local weights.
        folder: For ready estimates, the folder that holds `<song>/<stem>.*`.
        digest: Changes with the separator's files, so that a worker does not keep an old model.
        device: Where a live separator runs.
        cache: Whether a slow one keeps and reuses its stems.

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
    separators: Iterable[StrPath] = (),
    estimates: Mapping[str, StrPath] | None = None,
    weights: StrPath | Mapping[str, StrPath] | None = None,
    only: Collection[str] = (),
    target: str = "vocals",
    device: str | None = None,
    cache: bool = True,
) -> list[System]:
    """The systems to compare, without the yardsticks.

    Args:
        songs: The corpus.
        separators: Each as `load_separator` takes it, or `NAME=` before that. By default
            `builtin`, unless there are `estimates`.
        estimates: Folders of ready estimates by name. Without any, those in the corpus are used.
        weights: Local weights by name, or one folder for every published separator.
        only: If not empty, the names to keep.
        target: The stem to be moved. The corpus's lone vocal estimates cannot move drums.
        device: Where the separators run.
        cache: Whether slow ones keep and reuse their stems.

    Raises:
        UsageError: A name is used twice, is reserved, or names nothing.
        InputError: A folder of estimates has none of the songs.
    """
    specs = [os.fspath(spec) for spec in separators] or ([] if estimates else ["builtin"])
    _refuse_too_many(len(specs) + len(estimates or {}))
    systems: list[System] = []
    for spec in specs:
        live = _live(spec, weights, {system.name for system in systems})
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
        moves_voice = target in ("vocals", "accompaniment")
        kept = {
            n for s in songs for n, path in _kept_with(s).items() if moves_voice or path.is_dir()
        }
        systems += [System(name) for name in sorted(kept - {s.name for s in systems})]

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


def _live(text: str, weights: StrPath | Mapping[str, StrPath] | None, taken: set[str]) -> System:
    labelled = None if Path(text[:255]).is_file() else _LABELLED.fullmatch(text)
    spec = labelled[2] if labelled else text
    is_command = spec.startswith("cmd:")
    is_file = not is_command and spec.lower().endswith(MODEL_FILES)
    if labelled:
        name = labelled[1].strip()
    elif is_command:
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

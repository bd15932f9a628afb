"""Finished trials on disk, each under a digest of everything that it rests on."""

import base64
import hashlib
import importlib.util
import json
import os
import shutil
from collections.abc import Iterable
from dataclasses import asdict, replace
from importlib import metadata
from pathlib import Path

import remixer.separators
from assess.bench.settings import Settings
from assess.bench.systems import MODEL_FILES, System
from assess.bench.trial import Outcome, Trial
from assess.corpus import Song
from remixer.io.guard import unguarded
from remixer.io.text import to_json, write_text
from remixer.separators.command import split_template

_VERSION = 2
_PACKAGES = {"umx": "openunmix", "htdemucs": "demucs"}


class Cache:
    """One file for each song and system. Anything unreadable or out of date is just a miss."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.outdated: set[str] = set()
        """The keys of trials whose stored outcome is from a version that measured otherwise."""
        self._file_digests: dict[Path, str] = {}
        self._separator_digests: dict[System, str] = {}

    def plan(self, song: Song, system: System, settings: Settings) -> Trial:
        """A trial with its keys. They come from contents, so a corpus may be moved or copied."""
        song_key = _digest(self._contents(song.files()))
        if system not in self._separator_digests:
            self._separator_digests[system] = _digest(self._separator_identity(system))
        estimates = self._contents(system.files(song).values())
        made_by = (_VERSION, _package_version("remix"), self._separator_digests[system])
        measured = asdict(replace(settings, rank_by=None))
        key = _digest([made_by, song_key, system.name, estimates, measured])
        system = replace(system, digest=self._separator_digests[system])
        return Trial(song, system, settings, song_key, key)

    def get(self, trial: Trial, *, excerpts: bool = False) -> Outcome | None:
        """A trial's outcome. Excerpts are large, and left out unless asked for."""
        try:
            stored = json.loads(self._path(trial).read_bytes())
            if stored["version"] != _VERSION:
                self.outdated.add(trial.key)
            if (stored["version"], stored["key"]) != (_VERSION, trial.key):
                return None
            outcome = Outcome(**stored["outcome"])
            outcome.scores = [(offset, metric, value) for offset, metric, value in outcome.scores]
            coded = outcome.excerpts if excerpts else {}
            outcome.excerpts = {name: base64.b64decode(audio) for name, audio in coded.items()}
        except (OSError, ValueError, KeyError, TypeError):
            return None
        return outcome

    @unguarded()
    def put(self, trial: Trial, outcome: Outcome) -> None:
        coded = {name: base64.b64encode(audio).decode() for name, audio in outcome.excerpts.items()}
        stored = {
            "version": _VERSION,
            "key": trial.key,
            "outcome": asdict(outcome) | {"excerpts": coded},
        }
        write_text(self._path(trial), to_json(stored))

    def _path(self, trial: Trial) -> Path:
        return self._folder / f"{_digest([trial.song.name, trial.system.name])[:32]}.json"

    def _contents(self, files: Iterable[Path]) -> list[tuple[str, str]]:
        files = list(files)
        for path in files:
            if path not in self._file_digests:
                with path.open("rb") as file:
                    self._file_digests[path] = hashlib.file_digest(file, "sha256").hexdigest()
        return [(path.name, self._file_digests[path]) for path in files]

    def _separator_identity(self, system: System) -> object:
        """Its weights, its package's version, and the program and files that a command names."""
        spec = system.separator
        if spec is None:
            return None
        paths = [system.weights] if system.weights else []
        versions = [_package_version(p) for start, p in _PACKAGES.items() if spec.startswith(start)]
        if spec.startswith("cmd:"):
            program, *arguments = split_template(spec)
            named = [shutil.which(program) or program, *arguments]
            named += [argument.partition("=")[2] for argument in arguments]
            paths += [Path(name) for name in named if os.path.isfile(name)]  # noqa: PTH113
        elif spec == "builtin":
            paths.append(Path(remixer.separators.__file__).parent / "weights")
        elif spec.lower().endswith(MODEL_FILES):
            paths += [Path(spec), *map(Path(spec).with_suffix, (".json", ".yaml", ".yml"))]
        for entry in metadata.entry_points(group="remixer.separators", name=spec):
            versions.append(entry.dist.version if entry.dist else None)
            module = importlib.util.find_spec(entry.module)
            paths += [Path(module.origin)] if module and module.origin else []
        files = [
            f for path in paths for f in (sorted(path.rglob("*")) if path.is_dir() else [path])
        ]
        return spec, versions, self._contents(file for file in files if file.is_file())


def _digest(value: object) -> str:
    return hashlib.sha256(to_json(value).encode()).hexdigest()


def _package_version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None
